// Holds the table of the fields of a result, and allocates and copies results by means of it.
#include "job/result_fields.hpp"

#include <algorithm>
#include <cstring>

#include "model/definition.hpp"

namespace stiffsweep {
namespace {

using kernel::ResultPointers;
using Columns = std::vector<Layout::Variable>;
using InCsv = ResultField::InCsv;

constexpr ResultField::Type type_of(double /*element*/) { return ResultField::Type::real; }
constexpr ResultField::Type type_of(long long /*element*/) { return ResultField::Type::integer; }
constexpr ResultField::Type type_of(Status /*element*/) { return ResultField::Type::code; }
constexpr ResultField::Type type_of(Doubt /*element*/) { return ResultField::Type::code; }

template <auto in_chunk>
constexpr ResultField::Storage stored_in() {
  using Element = typename std::remove_cvref_t<decltype(Chunk().*in_chunk)>::value_type;
  return {.type = type_of(Element{}),
          .element_bytes = sizeof(Element),
          .data = [](const Chunk& chunk) -> const void* { return (chunk.*in_chunk).data(); },
          .resize = [](Chunk& chunk, std::size_t elements) { (chunk.*in_chunk).resize(elements); }};
}

template <auto in_chunk, auto in_kernel>
constexpr ResultField::Storage stored_in() {
  ResultField::Storage storage = stored_in<in_chunk>();
  storage.point = [](ResultPointers& pointers, void* data) {
    pointers.*in_kernel = static_cast<decltype((Chunk().*in_chunk).data())>(data);
  };
  return storage;
}

template <auto member>
std::span<std::byte> bytes_of(const SolverArrays& arrays) {
  return std::as_writable_bytes(arrays.*member);
}

Columns named(const std::vector<std::string>& names) {
  Columns columns;
  for (const std::string& name : names) columns.push_back({name, columns.size()});
  return columns;
}

Columns counters_if_wanted(const Layout& layout) {
  std::vector<std::string> names;
  for (int i = 0; i < counter_count && layout.options.stats; ++i)
    names.emplace_back(name_of(static_cast<Counter>(i)));
  return named(names);
}

std::size_t one_column(const Layout& /*layout*/) { return 1; }
Columns not_written(const Layout& /*layout*/) { return {}; }

const ResultField fields[] = {
    {.storage = stored_in<&Chunk::values, &ResultPointers::values>(),
     .stored = [](const Layout& layout) { return layout.stored.size(); },
     .written = [](const Layout& layout) { return layout.variables; },
     .per_row = true,
     .has_derivatives = true,
     .name = "y",
     .in_solver = bytes_of<&SolverArrays::y>},
    {.storage = stored_in<&Chunk::summaries, &ResultPointers::summaries>(),
     .stored = [](const Layout& layout) { return layout.summaries.size(); },
     .written = [](const Layout& layout) { return named(layout.summaries); },
     .has_derivatives = true,
     .name = "summaries",
     .in_solver = bytes_of<&SolverArrays::summaries>},
    {.storage = stored_in<&Chunk::errors>(),
     .stored = [](const Layout& layout) -> std::size_t { return layout.options.accuracy ? 1 : 0; },
     .written = [](const Layout& layout) { return layout.options.accuracy ? named({"error"}) : Columns(); },
     .name = "error",
     .in_solver = bytes_of<&SolverArrays::error>},
    {.storage = stored_in<&Chunk::doubts, &ResultPointers::doubts>(),
     .stored = one_column,
     .written = not_written},
    {.storage = stored_in<&Chunk::next_steps, &ResultPointers::next_steps>(),
     .stored = [](const Layout& layout) -> std::size_t {
       return layout.model.definition().has_cells ? 1 : 0;
     },
     .written = not_written},
    {.storage = stored_in<&Chunk::counters, &ResultPointers::counters>(),
     .stored = [](const Layout& layout) -> std::size_t { return layout.options.stats ? counter_count : 0; },
     .written = counters_if_wanted,
     .in_csv = InCsv::after_status,
     .name = "counters",
     .in_solver = bytes_of<&SolverArrays::counters>},
    {.storage = stored_in<&Chunk::t_reached, &ResultPointers::t_reached>(),
     .stored = one_column,
     .written = [](const Layout& /*layout*/) { return named({"t_reached"}); },
     .in_csv = InCsv::nowhere,
     .restored = true,
     .name = "t_reached",
     .in_solver = bytes_of<&SolverArrays::t_reached>},
    {.storage = stored_in<&Chunk::status, &ResultPointers::status>(),
     .stored = one_column,
     .written = [](const Layout& /*layout*/) { return named({"status"}); },
     .in_csv = InCsv::status,
     .restored = true,
     .name = "status",
     .in_solver = bytes_of<&SolverArrays::status>},
};

}  // namespace

std::span<const ResultField> result_fields() { return fields; }

void allocate_results(const Layout& layout, Chunk& chunk) {
  chunk.rows = layout.rows();
  for (const ResultField& field : fields)
    field.storage.resize(chunk, chunk.size * field.bytes_per_system(layout) / field.storage.element_bytes);
  chunk.events.clear();
}

kernel::ResultPointers pointers_into(Chunk& chunk) {
  ResultPointers pointers{};
  for (const ResultField& field : fields) {
    if (field.storage.point) field.storage.point(pointers, field.data(chunk));
  }
  return pointers;
}

void paste_results(const Layout& layout, const ResultField& field, FieldSource source, Chunk& chunk,
                   std::size_t first) {
  const std::size_t cell = field.cell_bytes(chunk.rows), columns = field.stored(layout);
  for (std::size_t column = 0; column < columns; ++column)
    std::copy_n(source.data + column * source.stride * cell, source.systems * cell,
                field.data(chunk) + (column * chunk.size + first) * cell);
}

void interleave(const std::byte* from, std::size_t columns, std::size_t cells, std::byte* to) {
  constexpr std::size_t word = 8;
  for (std::size_t cell = 0; cell < cells; ++cell) {
    for (std::size_t column = 0; column < columns; ++column, to += word)
      std::memcpy(to, from + (column * cells + cell) * word, word);
  }
}

void copy_systems(const Layout& layout, const Chunk& from, Chunk& to, std::span<const SystemCopy> systems) {
  for (const ResultField& field : fields) {
    const std::size_t cell = field.cell_bytes(from.rows), columns = field.stored(layout);
    for (std::size_t column = 0; column < columns; ++column) {
      for (const auto [source, target] : systems)
        std::copy_n(field.data(from) + (column * from.size + source) * cell, cell,
                    field.data(to) + (column * to.size + target) * cell);
    }
  }
}

}  // namespace stiffsweep
