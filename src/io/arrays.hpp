// The results as named arrays. A Zarr store and Python's Dataset are both laid out from this list.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

struct ResultArray {
  /// Axes and times are coordinates of one dimension; the others have a value for each system, or each row.
  enum class Source { axis, times, swept, label, variable, summary, t_reached, status, counter };

  std::string name;
  Source source;
  std::size_t index;  ///< of the extent, or of the column of its kind
  std::vector<std::string> dimensions;
  std::vector<std::uint64_t> shape;

  bool is_coordinate() const { return source <= Source::label; }
  /// Its values for a chunk, as bytes. Swept values are expanded into `scratch`. Not for axes, times and
  /// labels.
  std::string_view bytes(const Chunk& chunk, std::vector<double>& scratch) const;
  /// In NumPy's notation.
  std::string dtype() const;
};

/// The status comes last.
std::vector<ResultArray> result_arrays(const Layout& layout);

}  // namespace stiffsweep
