// The results as named arrays.
#include "io/arrays.hpp"

#include <bit>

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
  for (const Layout::Variable& variable : layout.variables) {
    ResultArray* array = add(variable.name, Source::variable, variable.column);
    array->dimensions.emplace_back("t");
    array->shape.push_back(layout.rows());
  }
  for (std::size_t i = 0; i < layout.summaries.size(); ++i) add(layout.summaries[i], Source::summary, i);
  for (int i = 0; i < counter_count && layout.options.stats; ++i)
    add(name_of(static_cast<Counter>(i)), Source::counter, i);
  add("t_reached", Source::t_reached, 0);
  add("status", Source::status, 0);
  return arrays;
}

std::string_view ResultArray::bytes(const Chunk& chunk, std::vector<double>& scratch) const {
  const auto column = [](const auto& values, std::size_t number, std::size_t length) {
    return std::string_view(reinterpret_cast<const char*>(values.data() + number * length),
                            length * sizeof(values[0]));
  };
  switch (source) {
    case Source::variable: return column(chunk.values, index, chunk.size * chunk.rows);
    case Source::summary: return column(chunk.summaries, index, chunk.size);
    case Source::counter: return column(chunk.counters, index, chunk.size);
    case Source::t_reached: return column(chunk.t_reached, 0, chunk.size);
    case Source::status: return column(chunk.status, 0, chunk.size);
    default:
      scratch.clear();
      chunk.swept[index].for_each_position(
          chunk.size, [&](std::size_t at) { scratch.push_back(chunk.swept[index].values[at]); });
      return column(scratch, 0, chunk.size);
  }
}

std::string ResultArray::dtype() const {
  return source == Source::label     ? "|O"
         : source == Source::status  ? "|u1"
         : source == Source::counter ? "<i8"
                                     : "<f8";
}

}  // namespace stiffsweep
