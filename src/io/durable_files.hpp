// Files that are on the disk before they get their names.
#pragma once

#include <deque>
#include <set>

#include "support/files.hpp"

namespace stiffsweep {

/// All are written before the first is waited for, so that the disk takes them together. Those that are never
/// committed are removed.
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
