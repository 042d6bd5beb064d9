// Manages the files of a model that includes other files.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace stiffsweep {

/// Reads further files from the model's own folder, or from below it. A store and a pickled model must not
/// depend on any other file. So bundle() appends the files that were read to the model's text, and the
/// constructor splits such a text into its files again.
class ModelFiles {
 public:
  struct File {
    std::string path;  ///< The path is relative to the model's folder. It is empty for the model itself.
    std::string name;  ///< Messages call the file by this name.
    std::string text;
  };

  ModelFiles(const std::string& text, const std::string& name, std::optional<std::filesystem::path> folder);

  const File& main() const { return main_; }
  /// Returns the file that `includer` calls `path`, or null if there is none. Throws a ModelError that begins
  /// with `place` if the file lies outside the model's folder.
  const File* find(const std::string& path, const File& includer, const std::string& place);
  /// Works like find(), but also throws a ModelError if the file is missing.
  const File& require(const std::string& path, const File& includer, const std::string& place);

  std::string bundle() const;

 private:
  const File& add(const std::string& path, std::string text);

  std::optional<std::filesystem::path> folder_;
  File main_;
  std::map<std::string, File> included_;
  std::size_t bytes_ = 0;
};

}  // namespace stiffsweep
