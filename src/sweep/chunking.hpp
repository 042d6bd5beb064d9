// Cuts a grid into chunks that are both consecutive systems and boxes, as Zarr needs.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// A chunk has length 1 in the slow dimensions, a part of one dimension, and all of the faster ones.
class Chunking {
 public:
  explicit Chunking(const Layout& layout);

  std::uint64_t count() const { return count_; }
  /// Of a full chunk, in each dimension.
  const std::vector<std::uint64_t>& shape() const { return shape_; }
  /// The systems of a full chunk.
  std::uint64_t length() const { return length_; }
  /// Where a chunk lies in the grid of chunks.
  std::vector<std::uint64_t> coordinates(std::uint64_t index) const;
  /// Sets the chunk's index, first system and size.
  void place(std::uint64_t index, Chunk& chunk) const;

 private:
  std::vector<std::uint64_t> shape_;
  std::vector<std::uint64_t> pieces_;  // in each dimension
  std::uint64_t count_ = 1;
  std::uint64_t length_ = 1;
  std::uint64_t period_ = 1;  // the systems after which the pattern of chunks repeats
};

}  // namespace stiffsweep
