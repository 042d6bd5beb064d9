// Reads the text of a model into one libSBML document, with any submodels flattened.
#pragma once

#include <sbml/SBMLDocument.h>

#include <filesystem>
#include <memory>
#include <optional>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

struct Document {
  std::unique_ptr<SBMLDocument> sbml;  ///< The document always has a model.
  std::string text;                    ///< This is the text of the same model, and needs no other file.
};

/// Reads and flattens a document. Throws a ModelError for a broken file, and for unsupported packages that
/// change what a model means.
Document read_document(const std::string& text, const std::string& file,
                       const std::optional<std::filesystem::path>& folder);

}  // namespace stiffsweep::sbml
