// Prints the functions of a problem with sensitivities.
#include "codegen/copies.hpp"

namespace stiffsweep {

CopiesPrinter::CopiesPrinter(const Equations& equations, Formulas& formulas, Emitter::Style style,
                             Members& members)
    : equations_(equations), formulas_(formulas), style_(style), members_(members) {
  for (std::size_t i = 0; i < equations.order(); ++i)
    rates_.matrix.push_back(formulas.derivatives[equations.place(0, i)]);
  for (Seeds seeds : equations.seeds) {
    std::erase_if(seeds, [&](const auto& seed) { return formulas.graph[seed.first].op == Op::state; });
    rates_.terms.push_back(equations.differentiate_rates(formulas.graph, formulas.rhs, seeds));
  }
}

void CopiesPrinter::print() {
  Graph& graph = formulas_.graph;
  print_function("rhs", formulas_.rhs, rates_);
  if (!formulas_.time_derivative.empty())
    print_function("time_derivative", formulas_.time_derivative, along({{graph.time(), Graph::one}}));
  Seeds by_operand;  // which follows the states
  for (std::size_t i = 0; i < equations_.order() && !formulas_.jacobian.empty(); ++i)
    by_operand[graph.state(equations_.place(0, i))] = graph.state(equations_.states() + i);
  print_function("add_coupled", {}, along(by_operand));
}

CopiesPrinter::Affine CopiesPrinter::along(const Seeds& seeds) const {
  std::vector<NodeId> all;
  for (const Gradient& row : rates_.matrix) {
    for (const Partial& entry : row) all.push_back(entry.derivative);
  }
  for (const std::vector<NodeId>& terms : rates_.terms) all.insert(all.end(), terms.begin(), terms.end());
  const std::vector<NodeId> changes = differentials(formulas_.graph, all, seeds);

  Affine result = rates_;
  auto next = changes.begin();
  for (Gradient& row : result.matrix) {
    for (Partial& entry : row) entry.derivative = *next++;
    std::erase_if(row, [](const Partial& entry) { return entry.derivative == Graph::zero; });
  }
  for (std::vector<NodeId>& terms : result.terms) {
    for (NodeId& term : terms) term = *next++;
  }
  return result;
}

/// Of the copy that the loop's variable k counts.
std::string CopiesPrinter::element(std::string_view vector, std::size_t state) const {
  const std::size_t first = equations_.place(0, state);
  return fmt::format("{}[{} * k + {}]{}", vector, equations_.place(1, state) - first, first,
                     style_.bare ? ".reg[0]" : "");
}

void CopiesPrinter::print_function(const std::string& name, const std::vector<NodeId>& own,
                                   const Affine& affine) {
  const std::string_view suffix = style_.bare ? ".reg[0]" : "";
  std::vector<Emitter::Store> stores;
  for (std::size_t i = 0; i < own.size(); ++i) stores.push_back({equations_.place(0, i), own[i]});
  std::map<NodeId, std::size_t> slots;
  const auto part = [&](NodeId value) {
    const auto [entry, is_new] = slots.try_emplace(value, slots.size());
    if (is_new) stores.push_back({entry->second, value, Emitter::Destination::more});
    return fmt::format("parts[{}]{}", entry->second, suffix);
  };

  std::string products, terms;
  for (std::size_t i = 0; i < affine.matrix.size(); ++i) {
    std::string sum = own.empty() ? element("out", i) : "";
    for (const auto& [place, entry] : affine.matrix[i]) {
      const std::string factor = element("y", *equations_.original(place));
      sum = sum.empty() ? part(entry) + " * " + factor
                        : fmt::format("fma({}, {}, {})", part(entry), factor, sum);
    }
    if (!own.empty() || !affine.matrix[i].empty())
      products +=
          fmt::format("{} = {};\n", element("out", i), sum.empty() ? fmt::format("Real(0){}", suffix) : sum);
    for (std::size_t copy = 1; copy < equations_.copies(); ++copy) {
      if (const NodeId term = affine.terms[copy - 1][i]; term != Graph::zero)
        terms +=
            fmt::format("out[{0}]{1} = out[{0}]{1} + {2};\n", equations_.place(copy, i), suffix, part(term));
    }
  }
  members_.function(
      {.name = name + "_parts", .stores = stores, .signature = Emitter::Signature::jump, .fused = true});
  members_.verbatim(
      fmt::format("static {0} void {1}(Real t, const Real* __restrict y, const Real* __restrict c, Real* "
                  "__restrict out) {{\n"
                  "Real parts[{2}];\n{1}_parts(t, y, c, out, parts);\n"
                  "SS_UNROLL_SMALL\nfor (int k = 1; k < copies; ++k) {{\n{3}}}\n{4}}}\n",
                  style_.inlined ? "SS_INLINE" : "SS_OUTLINE", name, slots.size() + 1, products, terms));
}

}  // namespace stiffsweep
