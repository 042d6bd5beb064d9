// Keeps compiled code between runs, in a cache folder that belongs to the user.
#include "jit/cache.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include "jit/headers.hpp"
#include "stiffsweep/error.hpp"
#include "support/hash.hpp"
#include "support/process.hpp"

namespace stiffsweep {
namespace {

namespace fs = std::filesystem;

/// Creates the folder if it is missing, and returns whether it is the user's own and only the user can write
/// to it. Code from a folder that others can write to must not be run.
bool make_private(const fs::path& folder) {
  std::error_code ignored;
  fs::create_directories(folder.parent_path(), ignored);
  mkdir(folder.c_str(), 0700);
  struct stat status {};
  return stat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
         (status.st_mode & (S_IWGRP | S_IWOTH)) == 0 && access(folder.c_str(), W_OK) == 0;
}

const std::string& headers_digest() {
  static const std::string result = [] {
    std::string all;
    for (const Header& header : embedded_headers()) all += digest(header.text);
    return digest(all);
  }();
  return result;
}

std::string name_of_entry(const std::vector<std::string>& key, const std::string& extension) {
  std::string digests = headers_digest();
  for (const std::string& part : key) digests += digest(part);
  return digest(digests) + extension;
}

/// Reads the entry at `file.path` into `file.bytes`, and returns whether it exists and is intact.
bool load(CachedFile& file) {
  if (access(file.path.c_str(), R_OK) != 0) return false;
  const std::string stored = read_file(file.path);
  file.bytes = stored.substr(0, stored.size() - std::min(stored.size(), headers_digest().size()));
  return stored == file.bytes + digest(file.bytes);
}

}  // namespace

fs::path cache_folder() {
  if (const fs::path chosen = environment("STIFFSWEEP_CACHE_DIR"); !chosen.empty())
    return fs::absolute(chosen);
  if (const fs::path base = environment("XDG_CACHE_HOME"); base.is_absolute()) return base / "stiffsweep";
  if (const fs::path home = environment("HOME"); home.is_absolute()) return home / ".cache" / "stiffsweep";
  return {};
}

std::optional<CachedFile> find_cached(const std::vector<std::string>& key, const std::string& extension) {
  const fs::path folder = cache_folder();
  CachedFile file{.path = folder / name_of_entry(key, extension)};
  if (folder.empty() || !make_private(folder) || !load(file)) return std::nullopt;
  return file;
}

CachedFile cached(const std::vector<std::string>& key, const std::string& extension,
                  const std::function<std::string()>& compile) {
  if (std::optional<CachedFile> file = find_cached(key, extension)) return std::move(*file);
  const std::string bytes = compile();
  const fs::path folder = cache_folder();
  if (folder.empty() || !make_private(folder)) return {.bytes = bytes};
  CachedFile file{.path = folder / name_of_entry(key, extension)};
  try {
    AtomicFile entry(file.path);
    entry.write(bytes + digest(bytes));
    // On NFS, replacing a library that another node has mapped would give that node a stale handle. So the
    // first entry stands, unless it is damaged.
    if (!entry.commit_if_absent() && load(file)) return file;
    entry.commit();
  } catch (const Error&) {
    // The entry could not be written, as on a full disk. The next run then has to compile again.
    file.path.clear();
  }
  file.bytes = bytes;
  return file;
}

}  // namespace stiffsweep
