// Prints each problem's right-hand side and exact Jacobian as plain C++ for the peers, as a careful user
// would write them by hand, and as Python. Usage: print_peer_code FILE.hpp FILE.py
#include <fmt/ranges.h>

#include "model/definition.hpp"
#include "model/derivatives.hpp"
#include "support/files.hpp"
#include "traced.hpp"

namespace {

using namespace stiffsweep;

struct Language {
  const char* statement;
  const char* functions;  ///< what stands before their names
};
constexpr Language cpp{"    const double v{} = {};\n", "std::"}, python{"    v{} = {}\n", "library."};

/// These problems have only what C++ and Python spell alike.
std::string formula(const Node& node, Language language) {
  const std::string_view name = spelling(node.op);
  if (node.op == Op::constant) return fmt::format("{:.17e}", node.value);
  if (node.op == Op::negate) return fmt::format("-v{}", node.operand[0]);
  if (node.op == Op::finite)
    return fmt::format("v{}", node.operand[0]);  // a guard that a user would not write
  if (arity(node.op) == 0) return fmt::format("{}[{}]", name, node.index());
  if (arity(node.op) == 1) return fmt::format("{}{}(v{})", language.functions, name, node.operand[0]);
  return fmt::format("v{} {} v{}", node.operand[0], name, node.operand[1]);
}

/// One for each operation.
std::string statements(const Graph& graph, const std::vector<NodeId>& roots, Language language) {
  std::string text;
  for (const NodeId id : graph.needed_by(roots))
    text += fmt::format(fmt::runtime(language.statement), id, formula(graph[id], language));
  return text;
}

class PeerCode {
 public:
  PeerCode(bench::Setup setup, const Model& model)
      : setup_(std::move(setup)), model_(model), formulas_(model.definition()) {
    const std::vector<Gradient> rows = jacobian(formulas_.graph, formulas_.rhs);
    for (int i = 0; i < std::ssize(rows); ++i) {
      for (const Partial& entry : rows[i]) {
        entries_.push_back(entry.derivative);
        places_.push_back(fmt::format("({}, {}, v{})", i, entry.state, entry.derivative));
        bandwidth_ = std::max(bandwidth_, std::abs(i - entry.state));
      }
    }
  }

  std::string as_cpp() const {
    std::string rhs = statements(formulas_.graph, formulas_.rhs, cpp);
    for (std::size_t i = 0; i < formulas_.rhs.size(); ++i)
      rhs += fmt::format("    f[{}] = v{};\n", i, formulas_.rhs[i]);
    return fmt::format(
        "struct {0} {{\n  static constexpr const char* name = \"{0}\";\n"
        "  static constexpr int n = {1}, parameters = {2}, bandwidth = {3};\n"
        "  static constexpr double t_end = {4}, initial[] = {{{5}}};\n"
        "  static void rhs(const double* __restrict y, const double* __restrict p, double* __restrict f) "
        "{{\n{6}  }}\n"
        "  template <class Store>\n"
        "  static void jacobian(const double* __restrict y, const double* __restrict p, const Store& store) "
        "{{\n"
        "{7}    store{8};\n  }}\n}};\n",
        setup_.name, formulas_.rhs.size(), setup_.spreads.size(), bandwidth_, setup_.t_end,
        fmt::join(model_.initial_values(), ", "), rhs, statements(formulas_.graph, entries_, cpp),
        fmt::join(places_, ";\n    store"));
  }

  std::string as_python() const {
    std::vector<double> ends;
    for (const bench::Spread& spread : setup_.spreads) ends.insert(ends.end(), {spread.low, spread.high});
    return fmt::format(
        "def {0}(y, p, library):\n{1}    return [v{2}]\n"
        "def {0}_jacobian(y, p, library):\n{3}    return [{4}]\n"
        "{0}.setup = dict(t_end={5}, scale={6}, initial=[{7}], ends=[{8}], text=r'''{9}''')\n",
        setup_.name, statements(formulas_.graph, formulas_.rhs, python), fmt::join(formulas_.rhs, ", v"),
        statements(formulas_.graph, entries_, python), fmt::join(places_, ", "), setup_.t_end, setup_.scale,
        fmt::join(model_.initial_values(), ", "), fmt::join(ends, ", "), model_.text());
  }

 private:
  bench::Setup setup_;
  Model model_;
  Definition formulas_;
  std::vector<NodeId> entries_;
  std::vector<std::string> places_;
  int bandwidth_ = 0;
};

}  // namespace

int main(int count, char** words) try {
  if (count != 3) return 2;
  std::string header, module;
  std::vector<std::string> names;
  bench::for_each_problem([&](auto problem) {
    const PeerCode code(problem.setup(), bench::trace(problem));
    header += code.as_cpp();
    module += code.as_python();
    names.push_back(problem.setup().name);
  });
  write_file(words[1], fmt::format("{}using Problems = std::tuple<{}>;\n", header, fmt::join(names, ", ")));
  write_file(words[2], fmt::format("{}PROBLEMS = [{}]\n", module, fmt::join(names, ", ")));
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
