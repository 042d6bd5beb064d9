// The files of a model that includes others.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace stiffsweep {

/// Reads further files from the model's own folder, or below it. A store and a pickled model must need no
/// other file, so bundle() appends those that were read to the model's text, and the constructor takes them
/// off again.
class ModelFiles {
 public:
  struct File {
    std::string path;  ///< It is relative to the model's folder, and empty for the model itself.
    std::string name;  ///< This stands for it in messages.
    std::string text;
  };

  ModelFiles(const std::string& text, const std::string& name, std::optional<std::filesystem::path> folder);

  const File& main() const { return main_; }
  /// Returns the file that `includer` calls `path`, or null if there is none. `place` begins an error
  /// message.
  const File* find(const std::string& path, const File& includer, const std::string& place);
  /// The same, but a missing file is a ModelError too.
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
