// The results as named arrays. A Zarr store and Python's Dataset are both laid out from this list.
#pragma once

#include <algorithm>

#include "job/result_fields.hpp"

namespace stiffsweep {

struct ResultArray {
  enum class Source { axis, times, wrt, swept, label, row_times, result };

  std::string name;
  Source source;
  std::size_t index;  ///< of the extent, or of the column of its kind
  std::vector<std::string> dimensions;
  std::vector<std::uint64_t> shape;
  const ResultField* field = nullptr;    ///< of a result
  std::size_t derivatives = 0;           ///< if it has the dimension wrt: its columns, from `index` on
  std::shared_ptr<const Layout> layout;  ///< Only the times of rows that are records need it.

  bool is_coordinate() const { return source != Source::result; }
  /// Axes, times and wrt lie along one dimension. The others have a value for each system, or for each row.
  bool is_per_system() const {
    return source != Source::axis && source != Source::times && source != Source::wrt;
  }
  bool is_text() const { return source == Source::label || source == Source::wrt; }
  bool is_per_row() const { return source == Source::row_times || (field && field->per_row); }
  /// Unless it is text.
  ResultField::Type type() const { return field ? field->storage.type : ResultField::Type::real; }
  bool is_status() const { return field && field->in_csv == ResultField::InCsv::status; }

  /// The bytes that it has for one system, unless it is text.
  std::size_t bytes_of_system(std::size_t rows) const {
    const std::size_t element = field ? field->storage.element_bytes : sizeof(double);
    return element * (is_per_row() ? rows : 1) * std::max<std::size_t>(derivatives, 1);
  }

  /// The values of an array that is per system and no text, for a chunk, as bytes. They may lie in `scratch`.
  std::string_view bytes(const Chunk& chunk, std::vector<double>& scratch) const;
};

/// The status comes last.
std::vector<ResultArray> result_arrays(const Layout& layout);

}  // namespace stiffsweep
