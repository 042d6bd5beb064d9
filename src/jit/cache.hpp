// Compiled code, kept for each user between runs.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/files.hpp"

namespace stiffsweep {

/// STIFFSWEEP_CACHE_DIR, else XDG_CACHE_HOME/stiffsweep, else ~/.cache/stiffsweep. Empty if none is set.
std::filesystem::path cache_folder();

struct CachedFile {
  std::filesystem::path
      path;  ///< It holds `bytes` and a checksum, or is empty if the cache could not take them.
  std::string bytes;
};

/// The intact entry for this key, if there is one.
std::optional<CachedFile> find_cached(const std::vector<std::string>& key, const std::string& extension);

/// The result of `compile`, which is called only if no intact entry exists. `key` must hold all that the
/// result depends on but the embedded headers. Processes may race: an entry appears whole, and the first one
/// stays.
CachedFile cached(const std::vector<std::string>& key, const std::string& extension,
                  const std::function<std::string()>& compile);

}  // namespace stiffsweep
