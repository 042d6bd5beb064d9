// Cuts the grid of a sweep into chunks.
#include "sweep/chunking.hpp"

#include <algorithm>

namespace stiffsweep {
namespace {

std::uint64_t divide_up(std::uint64_t a, std::uint64_t b) { return (a + b - 1) / b; }

}  // namespace

Chunking::Chunking(const Layout& layout) : shape_(layout.extents.size()), pieces_(layout.extents.size()) {
  bool whole = true;
  for (std::size_t i = shape_.size(); i-- > 0;) {
    const std::uint64_t size = layout.extents[i].size;
    const std::uint64_t most = whole ? std::clamp<std::uint64_t>(layout.chunk_size / length_, 1, size) : 1;
    pieces_[i] = divide_up(size, most);
    shape_[i] = divide_up(size, pieces_[i]);
    if (whole) period_ *= size;
    whole = whole && pieces_[i] == 1;
    length_ *= shape_[i];
    count_ *= pieces_[i];
  }
}

std::vector<std::uint64_t> Chunking::coordinates(std::uint64_t index) const {
  std::vector<std::uint64_t> result(pieces_.size());
  for (std::size_t i = result.size(); i-- > 0; index /= pieces_[i]) result[i] = index % pieces_[i];
  return result;
}

void Chunking::place(std::uint64_t index, Chunk& chunk) const {
  const std::uint64_t per_period = divide_up(period_, length_), within = index % per_period * length_;
  chunk.index = index;
  chunk.first = index / per_period * period_ + within;
  chunk.size = std::min(length_, period_ - within);
}

}  // namespace stiffsweep
