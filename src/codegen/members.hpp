// Prints the static members of a generated problem: constants, tables and functions.
#pragma once

#include <fmt/format.h>

#include "codegen/emitter.hpp"
#include "kernels/plan.hpp"
#include "methods/tableau.hpp"

namespace stiffsweep {

class Members {
 public:
  Members(const Graph& graph, const SlotTable& slots, const Exponentials& exponentials, Emitter::Style style)
      : emitter_(graph, slots, exponentials, style) {}

  const std::string& text() const { return text_; }
  void verbatim(std::string_view code) { text_ += code; }

  template <class T>
  void constant(std::string_view name, T value) {
    text_ += fmt::format("static constexpr {} {} = {};\n", type_name<T>(), name, literal(value));
  }

  /// A function of one index, since device code cannot index a static data member.
  template <class T, class Projection = std::identity>
  void table(std::string_view name, const std::vector<T>& items, Projection projection = {}) {
    using Item = std::remove_cvref_t<std::invoke_result_t<Projection, const T&>>;
    text_ += fmt::format("static SS_INLINE {0} {1}(int i) {{ static constexpr {0} table[] = {{",
                         type_name<Item>(), name);
    for (const T& item : items) text_ += literal(std::invoke(projection, item)) + ",";
    text_ += "{}}; return table[i]; }\n";  // one more item, since an array cannot be empty
  }

  /// A function of two indices.
  void table(const std::string& name, const Coefficients& matrix, std::size_t width) {
    std::vector<double> flat;
    for (std::size_t i = 0; i < matrix.size() * width; ++i)
      flat.push_back(entry(matrix, i / width, i % width));
    table(name, flat);
    text_ += fmt::format("static SS_INLINE Scalar {0}(int i, int j) {{ return {0}(i * {1} + j); }}\n", name,
                         width);
  }

  void function(const Emitter::Function& function) { text_ += emitter_.print(function); }

  /// Of the state, with these values in order. Each rounds as its formula is written.
  void exact_function(const std::string& name, const std::vector<NodeId>& values) {
    function({.name = name, .stores = in_order(values)});
  }

  /// The same, for values whose rounding decides nothing.
  void fused_function(const std::string& name, const std::vector<NodeId>& values) {
    function({.name = name, .stores = in_order(values), .fused = true});
  }

  /// The function `hoist`, for all that the functions so far read from `c`. It comes last.
  void hoist_constants() {
    function({.name = "hoist",
              .stores = in_order(emitter_.constants()),
              .signature = Emitter::Signature::of_parameters});
    constant("constants", emitter_.constants().size());
  }

  /// Into out[0], out[1], ...
  static std::vector<Emitter::Store> in_order(const std::vector<NodeId>& values) {
    std::vector<Emitter::Store> stores;
    stores.reserve(values.size());
    for (const NodeId value : values) stores.push_back({stores.size(), value});
    return stores;
  }

 private:
  template <class T>
  static const char* type_name() {
    if (std::is_same_v<T, kernel::SummaryKind>) return "SummaryKind";
    if (std::is_same_v<T, kernel::JumpKind>) return "JumpKind";
    return std::is_floating_point_v<T> ? "Scalar" : std::is_same_v<T, bool> ? "bool" : "int";
  }

  template <class T>
  std::string literal(T value) const {
    if constexpr (std::is_floating_point_v<T>)
      return emitter_.literal(value);
    else if constexpr (std::is_enum_v<T>)
      return fmt::format("{}({})", type_name<T>(), static_cast<int>(value));
    else
      return fmt::format("{}", value);
  }

  Emitter emitter_;
  std::string text_;
};

}  // namespace stiffsweep
