// Has libSBML flatten the submodels of the comp package.
#pragma once

#include <sbml/SBMLDocument.h>

#include <filesystem>
#include <optional>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

/// Submodels may come from files in `folder`, if there is one. Returns whether any did.
bool flatten(SBMLDocument& document, const std::string& file,
             const std::optional<std::filesystem::path>& folder);

}  // namespace stiffsweep::sbml
