// Writes files so that their content is on the disk before they get their names.
#include "io/durable_files.hpp"

#include <fmt/format.h>
#include <zstd.h>

#include <algorithm>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

std::string compress(std::string_view bytes) {
  std::string packed(ZSTD_compressBound(bytes.size()), '\0');
  const std::size_t size = ZSTD_compress(packed.data(), packed.size(), bytes.data(), bytes.size(), 1);
  if (ZSTD_isError(size) != 0) throw Error(fmt::format("zstd failed: {}", ZSTD_getErrorName(size)));
  packed.resize(size);
  return packed;
}

}  // namespace

void DurableFiles::add(const std::filesystem::path& path, std::string_view bytes) {
  AtomicFile& file = pending_.emplace_back(path);
  file.write(zstd_ ? std::string_view(compress(bytes)) : bytes);
  file.set_aside();
  folders_.insert(path.parent_path());
}

void DurableFiles::commit() {
  for (const AtomicFile& file : pending_) file.sync();
  for (; !pending_.empty(); pending_.pop_front()) pending_.front().commit();
  std::ranges::for_each(std::exchange(folders_, {}), sync_folder);
}

}  // namespace stiffsweep
