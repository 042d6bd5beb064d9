// Lists the results of a run as named arrays.
#include "io/arrays.hpp"

#include <bit>
#include <cmath>

#include "sweep/dimension.hpp"

namespace stiffsweep {

static_assert(std::endian::native == std::endian::little);

using Source = ResultArray::Source;

std::vector<ResultArray> result_arrays(const Layout& layout) {
  std::vector<ResultArray> arrays;
  std::vector<std::string> dimensions;
  std::vector<std::uint64_t> shape;
  for (const Layout::Extent& extent : layout.extents) {
    if (extent.is_axis)
      arrays.push_back({extent.name, Source::axis, shape.size(), {extent.name}, {extent.size}});
    dimensions.push_back(extent.name);
    shape.push_back(extent.size);
  }
  // If the rows are records, their times differ from system to system. `t` is then an array, and not a
  // dimension.
  const char* const row_dimension = layout.rows_are_records() ? "observation" : "t";
  if (layout.rows_are_records()) {
    ResultArray& times = arrays.emplace_back(ResultArray{"t", Source::row_times, 0, dimensions, shape});
    times.dimensions.emplace_back(row_dimension);
    times.shape.push_back(layout.rows());
    times.layout = std::make_shared<Layout>(layout);
  } else {
    arrays.push_back({"t", Source::times, 0, {"t"}, {layout.rows()}});
  }
  if (!layout.wrt.empty()) arrays.push_back({"wrt", Source::wrt, 0, {"wrt"}, {layout.wrt.size()}});
  const auto add = [&](std::string_view name, Source source, std::size_t index) {
    return &arrays.emplace_back(ResultArray{std::string(name), source, index, dimensions, shape});
  };
  for (std::size_t i = layout.hidden_swept; i < layout.swept.size(); ++i) {
    if (!layout.extents[layout.extent_of_swept[i]].is_axis) add(layout.swept[i], Source::swept, i);
  }
  for (std::size_t i = 0; i < layout.labels.size(); ++i) add(layout.labels[i], Source::label, i);
  for (const ResultField& field : result_fields()) {
    const auto add_result = [&](const std::string& name, std::size_t column, std::size_t derivatives) {
      ResultArray& array = *add(name, Source::result, column);
      array.field = &field;
      array.derivatives = derivatives;
      for (const auto& [dimension, size] :
           {std::pair{row_dimension, field.per_row ? layout.rows() : 0}, {"wrt", derivatives}}) {
        if (size == 0) continue;
        array.dimensions.emplace_back(dimension);
        array.shape.push_back(size);
      }
    };
    const std::vector<Layout::Variable> columns = field.written(layout);
    const std::size_t each = field.has_derivatives ? layout.wrt.size() : 0, own = columns.size() / (1 + each);
    for (std::size_t k = 0; k < own; ++k) add_result(columns[k].name, columns[k].column, 0);
    for (std::size_t k = 0; k < own && each > 0; ++k)
      add_result("d:" + columns[k].name, columns[own + k * each].column, each);
  }
  return arrays;
}

std::string_view ResultArray::bytes(const Chunk& chunk, std::vector<double>& scratch) const {
  if (field) {
    const std::size_t length = chunk.size * field->cell_bytes(chunk.rows), cells = length / sizeof(double);
    const std::byte* const first = field->data(chunk) + index * length;
    if (derivatives == 0) return {reinterpret_cast<const char*>(first), length};
    scratch.resize(derivatives * cells);
    interleave(first, derivatives, cells, reinterpret_cast<std::byte*>(scratch.data()));
  } else if (source == Source::row_times) {
    scratch.assign(chunk.size * chunk.rows, std::nan(""));
    for (std::size_t i = 0; i < chunk.size; ++i)
      std::ranges::copy(layout->rows_of(chunk, i).times, &scratch[i * chunk.rows]);
  } else {
    scratch.resize(chunk.size);
    expand(chunk.swept[index], scratch);
  }
  return {reinterpret_cast<const char*>(scratch.data()), scratch.size() * sizeof(double)};
}

}  // namespace stiffsweep
