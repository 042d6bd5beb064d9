// Uses libSBML to flatten the submodels of the comp package into one model.
#pragma once

#include <sbml/SBMLDocument.h>

#include <filesystem>
#include <optional>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

/// Flattens the document in place. Submodels may come from files in `folder`, if there is one. Returns
/// whether any submodel came from a file.
bool flatten(SBMLDocument& document, const std::string& file,
             const std::optional<std::filesystem::path>& folder);

}  // namespace stiffsweep::sbml
