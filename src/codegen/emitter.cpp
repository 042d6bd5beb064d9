// Prints parts of a graph as straight-line C++.
#include "codegen/emitter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace stiffsweep {
namespace {

/// Compilers take quadratic time on long basic blocks, so longer functions are cut into parts of this length.
constexpr std::size_t longest_part = 400;

}  // namespace

/// The statements of one function, depth first from each store, which keeps few values alive at a time.
/// A few stores may take turns, so that a processor finds other work while a long sum waits for its last
/// term.
class Emitter::Body {
 public:
  Body(Emitter& emitter, const Function& function)
      : emitter_(emitter), graph_(emitter.graph_), function_(function) {
    std::vector<NodeId> pending;
    const auto use = [&](NodeId id) {
      if (!is_leaf(id) && ++values_[id].uses == 1) pending.push_back(id);
    };
    for (const Store& store : function.stores) use(store.value);
    while (!pending.empty()) {
      const NodeId id = pending.back();
      pending.pop_back();
      for (const NodeId operand : operands(id)) use(operand);
    }
    schedule();
  }

  /// The parts pass values on through an array `s`, of scratch_size() elements.
  std::vector<std::string> parts() {
    std::vector<std::string> texts(1);
    std::vector<std::vector<std::size_t>> freed_after(part_of(statements_.size()) + 1);
    for (std::size_t i = 0; i < statements_.size(); ++i) {
      if (part_of(i) != part_) {
        free_slots_.insert(free_slots_.end(), freed_after[part_].begin(), freed_after[part_].end());
        part_ = part_of(i);
        texts.emplace_back();
      }
      const auto [id, store] = statements_[i];
      if (store) {
        const char* array = store->array == Destination::out ? "out" : "more";
        texts.back() +=
            fmt::format("{} = {};\n", element(fmt::format("{}[{}]", array, store->index)), name(id));
        continue;
      }
      texts.back() += fmt::format("const {} v{} = {};\n", bare() ? "Bare<Scalar>" : "Real", i, formula(id));
      if (Value& value = values_[id]; part_of(value.last_use) != part_) {
        value.slot = take_slot();
        freed_after[part_of(value.last_use)].push_back(value.slot);
        texts.back() += fmt::format("{} = v{};\n", element(fmt::format("s[{}]", value.slot)), i);
      }
    }
    return texts;
  }

  std::size_t scratch_size() const { return scratch_size_; }

 private:
  struct Value {
    std::size_t uses = 0;
    std::optional<std::size_t> statement;
    std::size_t last_use = 0;
    std::size_t slot = 0;
  };
  struct Statement {
    NodeId id;
    const Store* store;  // null if it defines the value
  };

  bool of_parameters() const { return function_.signature == Signature::of_parameters; }

  std::size_t part_of(std::size_t statement) const {
    return statements_.size() > 3 * longest_part ? statement / longest_part : 0;
  }

  /// A negation costs nothing, and is not worth a constant of its own.
  bool is_leaf(NodeId id) const {
    const Node node = graph_[id];
    return arity(node.op) == 0 || (!of_parameters() && !node.varies() && node.op != Op::negate);
  }

  /// The operand that an operation takes into its own statement: the product of a multiply-add,
  /// or the comparison of a selection.
  std::optional<int> absorbed(const Node& node) const {
    const auto is = [&](int k, auto test) {
      return !is_leaf(node.operand[k]) && test(graph_[node.operand[k]].op);
    };
    if (node.op == Op::select && is(0, is_comparison)) return 0;
    if (!function_.fused || (node.op != Op::add && node.op != Op::subtract)) return std::nullopt;
    for (const int k : {1, 0}) {
      if (is(k, [](Op op) { return op == Op::multiply; }) && values_.at(node.operand[k]).uses == 1) return k;
    }
    return std::nullopt;
  }

  /// The cheaper formula for the exponential that an operation computes, if there is one.
  std::optional<NodeId> shared_exponential(const Node& node) const {
    if (!function_.fused || !takes_exponential(node.op)) return std::nullopt;
    const auto found = emitter_.exponentials_.find(node.operand[0]);
    return found == emitter_.exponentials_.end() ? std::nullopt : std::optional(found->second);
  }

  std::vector<NodeId> operands(NodeId id) const {
    const Node node = graph_[id];
    const std::optional<NodeId> shared = shared_exponential(node);
    if (!shared) return {node.operands().begin(), node.operands().end()};
    return node.op == Op::exp ? std::vector{*shared} : std::vector{node.operand[0], *shared};
  }

  std::vector<NodeId> inputs(NodeId id) const {
    const Node node = graph_[id];
    std::vector<NodeId> result = operands(id);
    if (const auto k = absorbed(node)) {
      const Node inner = graph_[result[*k]];
      result.erase(result.begin() + *k);
      result.insert(result.end(), {inner.operand[0], inner.operand[1]});
    }
    return result;
  }

  /// A store under way, and the operands that lead from its value to the next one to compute.
  struct Strand {
    const Store* store = nullptr;
    std::vector<NodeId> path;
  };

  void schedule() {
    std::vector<Strand> strands(emitter_.style_.strands);
    auto next = function_.stores.begin();
    for (bool busy = true; busy;) {
      busy = false;
      for (Strand& strand : strands) {
        if (!strand.store && next != function_.stores.end()) {
          strand = {&*next, {next->value}};
          ++next;
        }
        if (!strand.store) continue;
        add_next_statement(strand);
        busy = true;
      }
    }
  }

  void add_next_statement(Strand& strand) {
    const auto is_ready = [&](NodeId id) { return is_leaf(id) || values_[id].statement; };
    while (!strand.path.empty()) {
      const NodeId id = strand.path.back();
      if (is_ready(id)) {
        strand.path.pop_back();
        continue;
      }
      const std::vector<NodeId> needed = inputs(id);
      if (const auto missing = std::ranges::find_if_not(needed, is_ready); missing != needed.end()) {
        strand.path.push_back(*missing);
        continue;
      }
      values_[id].statement = statements_.size();
      return add_statement({id, nullptr}, needed);
    }
    add_statement({strand.store->value, strand.store}, {strand.store->value});
    strand.store = nullptr;
  }

  void add_statement(Statement statement, const std::vector<NodeId>& reads) {
    for (const NodeId id : reads) {
      if (!is_leaf(id)) values_[id].last_use = statements_.size();
    }
    statements_.push_back(statement);
  }

  std::size_t take_slot() {
    if (free_slots_.empty()) return scratch_size_++;
    const std::size_t slot = free_slots_.back();
    free_slots_.pop_back();
    return slot;
  }

  bool bare() const { return emitter_.style_.bare; }
  /// A Real as a value of this function, and back.
  std::string element(const std::string& real) const { return bare() ? real + ".reg[0]" : real; }
  std::string as_real(const std::string& value) const { return bare() ? "Real(" + value + ")" : value; }

  std::string name(NodeId id) {
    const Node node = graph_[id];
    if (node.op == Op::constant) {
      const std::string literal = emitter_.literal(node.value);
      return bare() ? "(" + literal + " - Bare<Scalar>{})" : "Real(" + literal + ")";
    }
    if (node.op == Op::time) return element("t");
    if (node.op == Op::state) return element(fmt::format("y[{}]", node.index()));
    if (is_leaf(id)) {
      return element(of_parameters() ? fmt::format("p[{}]", emitter_.table_.position(node))
                                     : fmt::format("c[{}]", emitter_.constant_slot(id)));
    }
    const Value& value = values_[id];
    return part_of(*value.statement) == part_ ? fmt::format("v{}", *value.statement)
                                              : element(fmt::format("s[{}]", value.slot));
  }

  std::string comparison(const Node& node) {
    const std::string left = as_real(name(node.operand[0]));
    return fmt::format("{} {} {}", left, spelling(node.op), as_real(name(node.operand[1])));
  }

  std::string formula(NodeId id) {
    const Node node = graph_[id];
    const auto k = absorbed(node);
    std::vector<std::string> x;
    for (const NodeId input : inputs(id)) x.push_back(name(input));
    if (k && node.op != Op::select) {
      const bool minus = node.op == Op::subtract;
      return fmt::format("fma({}{}, {}, {}{})", minus && k == 1 ? "-" : "", x[1], x[2],
                         minus && k == 0 ? "-" : "", x[0]);
    }
    if (node.op == Op::stiff || (node.op == Op::exp && shared_exponential(node))) return x[0];
    if (node.op == Op::negate) return "-(" + x[0] + ")";
    if (node.op >= Op::add && node.op <= Op::divide)
      return fmt::format("{} {} {}", x[0], spelling(node.op), x[1]);
    for (std::string& input : x) input = as_real(input);
    return element(call(node, x));
  }

  std::string call(const Node& node, std::vector<std::string> x) {
    if (node.op == Op::select) {
      return absorbed(node)
                 ? fmt::format("select({}, {}, {})", comparison(graph_[node.operand[0]]), x[0], x[1])
                 : fmt::format("select({} != Real(0), {}, {})", x[0], x[1], x[2]);
    }
    if (is_comparison(node.op)) return fmt::format("select({}, Real(1), Real(0))", comparison(node));
    if (node.op != Op::exp && takes_exponential(node.op) && x.size() == 1) x.push_back("exp(" + x[0] + ")");
    return fmt::format("{}({})", spelling(node.op), fmt::join(x, ", "));
  }

  Emitter& emitter_;
  const Graph& graph_;
  const Function& function_;
  std::unordered_map<NodeId, Value> values_;
  std::vector<Statement> statements_;
  std::vector<std::size_t> free_slots_;
  std::size_t scratch_size_ = 0;
  std::size_t part_ = 0;
};

std::string Emitter::print(Function function) {
  const bool inlined = style_.inlined || function.stores.empty();
  const bool of_parameters = function.signature == Signature::of_parameters,
             has_second_output = function.signature == Signature::jump;
  std::string parameters = of_parameters ? "const Real* __restrict p"
                                         : "Real t, const Real* __restrict y, const Real* __restrict c";
  parameters +=
      has_second_output ? ", Real* __restrict out, Real* __restrict more" : ", Real* __restrict out";
  const std::string numbers = take_numbers(function.stores);
  Body body(*this, function);
  const std::vector<std::string> parts = body.parts();
  if (parts.size() == 1) {
    return fmt::format("static {} void {}({}) {{\n{}}}\n", inlined ? "SS_INLINE" : "SS_OUTLINE",
                       function.name, parameters, numbers + parts[0]);
  }
  std::string code, calls = numbers;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    code += fmt::format("static SS_OUTLINE void {}_{}({}, Real* __restrict s) {{\n{}}}\n", function.name, i,
                        parameters, parts[i]);
    calls += fmt::format("{}_{}({}, out{}, s);\n", function.name, i, of_parameters ? "p" : "t, y, c",
                         has_second_output ? ", more" : "");
  }
  return code + fmt::format("static SS_OUTLINE void {}({}) {{\nReal s[{}];\n{}}}\n", function.name,
                            parameters, body.scratch_size() + 1, calls);
}

/// Most of a large Jacobian's entries may be plain numbers, and a table of them costs no time to compile.
/// If there are many, this removes their stores, and returns a loop that makes them.
std::string Emitter::take_numbers(std::vector<Store>& stores) const {
  constexpr std::ptrdiff_t least_numbers = 200;
  const auto is_number = [&](const Store& store) {
    const Node node = graph_[store.value];
    return store.array == Destination::out && node.op == Op::constant &&
           std::isfinite(static_cast<float>(node.value));
  };
  const std::ptrdiff_t count = std::ranges::count_if(stores, is_number);
  if (style_.inlined || count < least_numbers) return "";
  std::string indices, numbers;
  for (const Store& store : stores) {
    if (!is_number(store)) continue;
    indices += fmt::format("{},", store.index);
    numbers += literal(graph_[store.value].value) + ",";
  }
  std::erase_if(stores, is_number);
  return fmt::format(
      "static constexpr int indices[] = {{{}}};\nstatic constexpr Scalar numbers[] = {{{}}};\n"
      "SS_ROLLED\nfor (int k = 0; k < {}; ++k) out[indices[k]] = Real(numbers[k]);\n",
      indices, numbers, count);
}

std::size_t Emitter::constant_slot(NodeId id) {
  const auto [entry, is_new] = slots_.try_emplace(id, constants_.size());
  if (is_new) constants_.push_back(id);
  return entry->second;
}

std::string Emitter::literal(double value) const {
  if (style_.floats) value = static_cast<float>(value);
  if (std::isnan(value)) return "not_a_number<Scalar>()";
  if (std::isinf(value)) return value > 0 ? "infinity<Scalar>()" : "-infinity<Scalar>()";
  return style_.floats ? fmt::format("{:.8e}F", value) : fmt::format("{:.16e}", value);
}

}  // namespace stiffsweep
