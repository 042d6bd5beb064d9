// Lists the results of a run as named arrays. A Zarr store and Python's Dataset are both laid out from this
// list.
#pragma once

#include <algorithm>

#include "job/result_fields.hpp"

namespace stiffsweep {

/// Describes one array: its name, its shape, and where its values come from. The dimension "wrt", for "with
/// respect to", runs over the names in --sensitivity.
struct ResultArray {
  enum class Source { axis, times, wrt, swept, label, row_times, result };

  std::string name;
  Source source;
  /// For an axis, the index of its extent. Otherwise, the index of the array's column among those of its
  /// source.
  std::size_t index;
  std::vector<std::string> dimensions;
  std::vector<std::uint64_t> shape;
  const ResultField* field = nullptr;  ///< The field that holds the values, if the source is a result.
  /// The length of the dimension wrt, or 0 without one. The array takes this many columns, from `index` on.
  std::size_t derivatives = 0;
  std::shared_ptr<const Layout> layout;  ///< This is set only for the source row_times.

  bool is_coordinate() const { return source != Source::result; }
  /// Returns whether the array has a value for each system, or for each row of each system. The other arrays,
  /// which are the axes, the times and wrt, lie along one dimension.
  bool is_per_system() const {
    return source != Source::axis && source != Source::times && source != Source::wrt;
  }
  bool is_text() const { return source == Source::label || source == Source::wrt; }
  bool is_per_row() const { return source == Source::row_times || (field && field->per_row); }
  /// Returns the type of the elements. It has no meaning for an array of text.
  ResultField::Type type() const { return field ? field->storage.type : ResultField::Type::real; }
  bool is_status() const { return field && field->in_csv == ResultField::InCsv::status; }

  /// Returns the number of bytes that the array has for one system. It has no meaning for an array of text.
  std::size_t bytes_of_system(std::size_t rows) const {
    const std::size_t element = field ? field->storage.element_bytes : sizeof(double);
    return element * (is_per_row() ? rows : 1) * std::max<std::size_t>(derivatives, 1);
  }

  /// Returns the array's values for a chunk, as bytes. The array must be per system, and must not be text.
  /// The result may point into `scratch`.
  std::string_view bytes(const Chunk& chunk, std::vector<double>& scratch) const;
};

/// Returns the arrays of a run. The status is the last of them.
std::vector<ResultArray> result_arrays(const Layout& layout);

}  // namespace stiffsweep
