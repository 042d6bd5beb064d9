// Has libSBML read the text of one file.
#pragma once

#include <sbml/SBMLDocument.h>

#include <memory>
#include <string>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

/// The result has a model. Throws a ModelError for a broken file, and for packages that change what a model
/// means.
std::unique_ptr<SBMLDocument> parse(const std::string& text, const std::string& file);

/// As a ModelError, if the document's log has one that bears on the equations.
void throw_first_error(const SBMLDocument& document, const std::string& file);

}  // namespace stiffsweep::sbml
