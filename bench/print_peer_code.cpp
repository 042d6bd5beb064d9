// Prints each problem's right-hand side and exact Jacobian as plain C++ for the peers, as a careful user
// would write them by hand, or as Python for the optional peers. Usage: print_peer_code FILE.hpp FILE.py
#include <fmt/format.h>

#include "model/definition.hpp"
#include "model/derivatives.hpp"
#include "support/files.hpp"
#include "traced.hpp"

namespace {

using namespace stiffsweep;

/// One statement for each operation. These problems have only what C++ and Python spell alike.
std::string statements(const Graph& graph, const std::vector<NodeId>& roots, std::string_view form) {
  std::string text;
  for (const NodeId id : graph.needed_by(roots)) {
    const Node node = graph[id];
    const std::string_view name = spelling(node.op);
    const std::string value = node.op == Op::constant ? fmt::format("{:.17e}", node.value)
                              : arity(node.op) == 0   ? fmt::format("{}[{}]", name, node.index())
                              : arity(node.op) == 1
                                  ? fmt::format("{}(v{})", name, node.operand[0])
                                  : fmt::format("v{} {} v{}", node.operand[0], name, node.operand[1]);
    text += fmt::format(fmt::runtime(form), id, value);
  }
  return text;
}

}  // namespace

int main(int count, char** words) try {
  if (count != 3) return 2;
  std::string cpp, python;
  int number = 0;
  bench::for_each_problem([&](auto problem) {
    Definition model = bench::trace(problem).definition();
    const std::vector<Gradient> rows = jacobian(model.graph, model.rhs);
    std::vector<NodeId> entries;
    std::string stores, listed;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (const Partial& entry : rows[i]) {
        entries.push_back(entry.derivative);
        stores += fmt::format("  store({}, {}, v{});\n", i, entry.state, entry.derivative);
        listed += fmt::format("({}, {}, v{}), ", i, entry.state, entry.derivative);
      }
    }
    const std::string name = problem.setup().name;
    cpp += fmt::format(
        "template <class Store>\nvoid jacobian(Numbered<{}>, const double* y, const double* p, const Store& "
        "store) {{\n{}{}}}\n",
        number++, statements(model.graph, entries, "  const double v{} = {};\n"), stores);
    python += fmt::format(
        "def {0}(y, p, sin, cos):\n{1}    return [v{2}]\ndef {0}_jacobian(y, p, sin, cos):\n{3}    return "
        "[{4}]\n",
        name, statements(model.graph, model.rhs, "    v{} = {}\n"), fmt::join(model.rhs, ", v"),
        statements(model.graph, entries, "    v{} = {}\n"), listed);
    const bench::Setup setup = problem.setup();
    std::vector<double> ends;
    for (const bench::Spread& spread : setup.spreads) ends.insert(ends.end(), {spread.low, spread.high});
    python += fmt::format("{}.setup = dict(t_end={}, scale={}, initial=[{}], ends=[{}])\n", name, setup.t_end,
                          setup.scale, fmt::join(setup.initial, ", "), fmt::join(ends, ", "));
  });
  write_file(words[1], cpp);
  write_file(words[2], python);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
