// The text of a model as one flat document of libSBML.
#pragma once

#include <sbml/SBMLDocument.h>

#include <filesystem>
#include <memory>
#include <optional>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

struct Document {
  std::unique_ptr<SBMLDocument> sbml;  ///< it has a model
  std::string text;                    ///< of the same model, in one file
};

/// Throws a ModelError for a broken file, and for packages that change what a model means.
Document read_document(const std::string& text, const std::string& file,
                       const std::optional<std::filesystem::path>& folder);

}  // namespace stiffsweep::sbml
