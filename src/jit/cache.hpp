// Keeps compiled code between runs, in a cache folder that belongs to the user.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/files.hpp"

namespace stiffsweep {

/// Returns $STIFFSWEEP_CACHE_DIR, or else $XDG_CACHE_HOME/stiffsweep, or else ~/.cache/stiffsweep. The path
/// is empty if the environment gives none of them.
std::filesystem::path cache_folder();

struct CachedFile {
  /// The file that holds `bytes` followed by a checksum. The path is empty if the cache could not store the
  /// file.
  std::filesystem::path path;
  std::string bytes;
};

/// Returns the entry for this key, if it exists and its checksum is right.
std::optional<CachedFile> find_cached(const std::vector<std::string>& key, const std::string& extension);

/// Returns the entry for this key. If there is no intact entry, this calls `compile` and stores its result.
/// `key` must hold everything that the result depends on, except the embedded headers, which are always taken
/// into account.
///
/// Several processes may do this at once. An entry appears atomically, and the first one to be written stays.
CachedFile cached(const std::vector<std::string>& key, const std::string& extension,
                  const std::function<std::string()>& compile);

}  // namespace stiffsweep
