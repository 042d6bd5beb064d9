// Cuts the grid of a sweep into chunks.
//
// A chunk must be a run of consecutive systems, and Zarr also needs it to be a rectangular box of the grid.
// Both hold if the chunk covers the fastest dimensions whole, a part of the next one, and a single index of
// each slower one. For example, a grid of 10 x 100 x 50 with at most 1,000 systems in a chunk gets chunks of
// 1 x 20 x 50.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Maps the index of a chunk to its place in the grid, and to its systems.
class Chunking {
 public:
  explicit Chunking(const Layout& layout);

  std::uint64_t count() const { return count_; }
  /// Returns the extent of a full chunk in each dimension. A chunk at the edge of the grid may be smaller.
  const std::vector<std::uint64_t>& shape() const { return shape_; }
  /// Returns the number of systems in a full chunk.
  std::uint64_t length() const { return length_; }
  /// Returns a chunk's position in each dimension, counted in chunks.
  std::vector<std::uint64_t> coordinates(std::uint64_t index) const;
  /// Sets the chunk's index, first system and size.
  void place(std::uint64_t index, Chunk& chunk) const;

 private:
  std::vector<std::uint64_t> shape_;
  std::vector<std::uint64_t> pieces_;  // The number of chunks along each dimension.
  std::uint64_t count_ = 1;
  std::uint64_t length_ = 1;
  std::uint64_t period_ = 1;  // The number of systems after which the pattern of chunks repeats.
};

}  // namespace stiffsweep
