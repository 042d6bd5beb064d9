// The results as named arrays.
#include "io/arrays.hpp"

#include <bit>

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
  arrays.push_back({"t", Source::times, 0, {"t"}, {layout.rows()}});
  const auto add = [&](std::string_view name, Source source, std::size_t index) {
    return &arrays.emplace_back(ResultArray{std::string(name), source, index, dimensions, shape});
  };
  for (std::size_t i = 0; i < layout.swept.size(); ++i) {
    if (!layout.extents[layout.extent_of_swept[i]].is_axis) add(layout.swept[i], Source::swept, i);
  }
  for (std::size_t i = 0; i < layout.labels.size(); ++i) add(layout.labels[i], Source::label, i);
  for (const ResultField& field : result_fields()) {
    for (const Layout::Variable& column : field.columns(layout).written) {
      ResultArray* array = add(column.name, Source::result, column.column);
      array->field = &field;
      if (!field.per_row) continue;
      array->dimensions.emplace_back("t");
      array->shape.push_back(layout.rows());
    }
  }
  return arrays;
}

std::string_view ResultArray::bytes(const Chunk& chunk, std::vector<double>& scratch) const {
  if (field) {
    const std::size_t length = chunk.size * field->cell_bytes(chunk.rows);
    return {reinterpret_cast<const char*>(field->data(chunk)) + index * length, length};
  }
  scratch.resize(chunk.size);
  expand(chunk.swept[index], scratch);
  return {reinterpret_cast<const char*>(scratch.data()), scratch.size() * sizeof(double)};
}

}  // namespace stiffsweep
