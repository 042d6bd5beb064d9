// Uses libSBML to parse the text of one file.
#pragma once

#include <sbml/SBMLDocument.h>

#include <memory>
#include <string>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

/// Returns a document that has a model. Throws a ModelError for a broken file, and for unsupported packages
/// that change what a model means.
std::unique_ptr<SBMLDocument> parse(const std::string& text, const std::string& file);

/// Throws the first error in the document's log that affects the equations, as a ModelError. It returns if
/// there is none.
void throw_first_error(const SBMLDocument& document, const std::string& file);

}  // namespace stiffsweep::sbml
