// Writes files so that their content is on the disk before they get their names. After a power cut, a file
// that has its name is therefore complete.
#pragma once

#include <deque>
#include <set>

#include "support/files.hpp"

namespace stiffsweep {

/// A group of files that are committed together. All are written before the first is waited for, so that the
/// disk can take them at once. Files that are never committed are removed.
class DurableFiles {
 public:
  explicit DurableFiles(bool zstd = false) : zstd_(zstd) {}

  void add(const std::filesystem::path& path, std::string_view bytes);
  void commit();

 private:
  bool zstd_;
  std::deque<AtomicFile> pending_;
  std::set<std::filesystem::path> folders_;
};

}  // namespace stiffsweep
