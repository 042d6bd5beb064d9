// Turns formulas of a graph into scheduled programs.
#include "codegen/scheduler.hpp"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

namespace stiffsweep {

/// Schedules one function. It walks depth first from each store, which keeps few values alive at a time. The
/// instructions of a few stores may be interleaved, so that the processor has other work while a long sum
/// waits for its previous term.
class Scheduler::Body {
 public:
  Body(Scheduler& scheduler, const Function& function)
      : scheduler_(scheduler), graph_(scheduler.graph_), function_(function) {
    using enum Argument::Kind;
    if (of_slots())
      program_.arguments = {{"p", input}, {"out", output}};
    else
      program_.arguments = {{"t", value}, {"y", input}, {"c", input}, {"out", output}};
    program_.may_reorder_sums = function.rounding == Rounding::fused;
    first_output_ = static_cast<int>(program_.arguments.size()) - 1;
    if (function.signature == Signature::jump) program_.arguments.push_back({"more", output});
  }

  Program schedule() && {
    const std::vector<NodeId> nodes = study_nodes();
    results_.reserve(nodes.size());
    // The reservation is generous. Memory that is never used costs nothing, while growing would copy the
    // program to fresh pages.
    program_.instructions.reserve(2 * (nodes.size() + function_.stores.size() + function_.loop.stores.size() +
                                       function_.after_loop.size()));
    if (scheduler_.style_.batches_calls) add_batches(nodes);
    add_stores(function_.stores);
    if (!function_.loop.stores.empty()) add_loop(nodes);
    add_stores(function_.after_loop);
    for (const NodeId id : nodes) values_[id] = {};
    return std::move(program_);
  }

 private:
  using Form = Instruction::Form;
  using Nodes = boost::container::static_vector<NodeId, 4>;

  /// A value that is to be computed, and then stored if it has a target.
  struct Task {
    NodeId value;
    std::optional<Operand> target;
    bool adds = false;
  };

  bool of_slots() const { return function_.signature == Signature::of_slots; }

  /// Returns whether a node is read rather than computed, as the leaves of the graph and the hoisted
  /// constants are. A negation costs nothing, so it is not hoisted as a constant of its own.
  bool is_leaf(NodeId id) const {
    const Node node = graph_[id];
    return arity(node.op) == 0 || (!of_slots() && !node.varies() && node.op != Op::negate);
  }

  /// Returns the cheaper formula for the exponential that an operation computes, if there is one and this
  /// function may use it.
  std::optional<NodeId> shared_exponential(const Node& node) const {
    if (function_.rounding != Rounding::fused || !takes_exponential(node.op)) return std::nullopt;
    const auto found = scheduler_.exponentials_.find(node.operand[0]);
    return found == scheduler_.exponentials_.end() ? std::nullopt : std::optional(found->second);
  }

  Nodes operands(NodeId id) const {
    const Node node = graph_[id];
    if (const std::optional<NodeId> shared = shared_exponential(node))
      return node.op == Op::exp ? Nodes{*shared} : Nodes{node.operand[0], *shared};
    if (takes_exponential(node.op) && node.op != Op::exp)
      return {node.operand[0], scheduler_.graph_.make(Op::exp, node.operand[0])};
    return {node.operands().begin(), node.operands().end()};
  }

  Op operation_of(const Node& node) const {
    return node.op == Op::pow && function_.rounding != Rounding::exact ? Op::rough_pow : node.op;
  }

  /// Whether a node only passes on the value of its operand.
  bool is_alias(const Node& node) const {
    return node.op == Op::stiff || (node.op == Op::exp && shared_exponential(node));
  }
  bool is_called(const Node& node) const { return is_call(node.op) && !is_alias(node); }

  /// Fills in values_, and returns the nodes that are to be computed. Each node comes after its operands.
  std::vector<NodeId> study_nodes() {
    std::vector<NodeId> ordered;
    std::vector<std::pair<NodeId, bool>> pending;  // The flag says that the node's operands are done.
    for (const auto* stores : {&function_.after_loop, &function_.loop.stores, &function_.stores}) {
      for (auto store = stores->rbegin(); store != stores->rend(); ++store)
        pending.emplace_back(store->value, false);
    }
    while (!pending.empty()) {
      const auto [id, is_complete] = pending.back();
      pending.pop_back();
      if (is_leaf(id)) continue;
      const Nodes below = operands(id);
      values_.resize(graph_.size());  // operands() may have added a node
      Value& value = values_[id];
      if (is_complete) {
        for (const NodeId operand : below) {
          value.moves = value.moves || moves(operand);
          if (!is_leaf(operand))
            value.calls_in_chain = std::max<int>(value.calls_in_chain, values_[operand].calls_in_chain);
        }
        value.calls_in_chain += is_called(graph_[id]) ? 1 : 0;
        ordered.push_back(id);
      } else if (++value.uses == 1) {
        pending.emplace_back(id, true);
        for (const NodeId operand : below) pending.emplace_back(operand, false);
      }
    }
    return ordered;
  }

  bool moves(NodeId id) const {
    return function_.loop.rounds > 0 &&
           (is_leaf(id) ? function_.loop.strides.contains(id) : values_[id].moves);
  }

  /// Returns the number of the operand that is merged into the node's own instruction, if there is one. That
  /// operand is the product of a multiply-add, or the comparison of a selection.
  std::optional<int> absorbed(const Node& node) const {
    const auto is = [&](int k, auto test) {
      return !is_leaf(node.operand[k]) && test(graph_[node.operand[k]].op);
    };
    if (node.op == Op::select && is(0, is_comparison)) return 0;
    if (function_.rounding != Rounding::fused || (node.op != Op::add && node.op != Op::subtract))
      return std::nullopt;
    for (const int k : {1, 0}) {
      const NodeId product = node.operand[k];
      const bool leaves_loop = moves(node.operand[1 - k]) && !moves(product);
      if (is(k, [](Op op) { return op == Op::multiply; }) && values_[product].uses == 1 && !leaves_loop)
        return k;
    }
    return std::nullopt;
  }

  /// Returns the nodes that a node's instruction reads. The operands of an absorbed operation come last.
  Nodes inputs(NodeId id) const {
    Nodes result = operands(id);
    if (const auto k = absorbed(graph_[id])) {
      const Node inner = graph_[result[*k]];
      result.erase(result.begin() + *k);
      result.insert(result.end(), {inner.operand[0], inner.operand[1]});
    }
    return result;
  }

  /// Adds the batches. One batch holds all calls of the same elementary function that have the same
  /// `calls_in_chain`, since no such call can depend on another.
  void add_batches(const std::vector<NodeId>& nodes) {
    std::map<std::pair<int, Op>, std::vector<NodeId>> batches;
    for (const NodeId id : nodes) {
      if (is_called(graph_[id]))
        batches[{int{values_[id].calls_in_chain}, operation_of(graph_[id])}].push_back(id);
    }
    for (const auto& [key, calls] : batches) {
      const std::size_t first = program_.scratch_size, count = calls.size();
      program_.scratch_size += static_cast<int>(count) * Instruction::operands_of(key.second);
      std::vector<Task> tasks;
      for (std::size_t j = 0; j < count; ++j) {
        for (std::size_t position = first + j; const NodeId operand : operands(calls[j])) {
          tasks.push_back({operand, Operand::element(scratch_array, position)});
          position += count;
        }
      }
      perform(tasks);
      program_.add({.form = Form::batch,
                    .op = key.second,
                    .count = static_cast<int>(count),
                    .x = {Operand::element(scratch_array, first)}});
      for (std::size_t j = 0; j < count; ++j)
        note_result(calls[j], Operand::element(scratch_array, first + j));
    }
  }

  void add_loop(const std::vector<NodeId>& nodes) {
    std::vector<Task> invariants;
    for (const NodeId id : nodes) {
      for (const NodeId input : moves(id) ? inputs(id) : Nodes()) {
        if (!moves(input)) invariants.push_back({input});
      }
    }
    for (const Store& store : function_.loop.stores) {
      if (!moves(store.value)) invariants.push_back({store.value});
    }
    perform(invariants);
    program_.add({.form = Form::loop, .count = function_.loop.rounds});
    add_stores(function_.loop.stores);
    program_.add({.form = Form::end_loop});
  }

  void add_stores(const std::vector<Store>& stores) {
    std::vector<Task> tasks;
    for (const auto& [index, value, array, adds, stride] : stores)
      tasks.push_back(
          {value, Operand::element(first_output_ + static_cast<int>(array), index, stride), adds});
    perform(tasks);
  }

  /// A task that is under way. `path` leads from the task's value, through operands that are still missing,
  /// to the next node to compute.
  struct Strand {
    const Task* task = nullptr;
    std::vector<NodeId> path;
  };

  /// Adds the instructions for the tasks. The strands take turns, with one instruction each.
  void perform(const std::vector<Task>& tasks) {
    std::vector<Strand> strands(scheduler_.style_.strands);
    auto next = tasks.begin();
    for (bool busy = true; busy;) {
      busy = false;
      for (Strand& strand : strands) {
        if (!strand.task && next != tasks.end()) {
          strand.task = &*next++;
          strand.path.push_back(strand.task->value);
        }
        if (!strand.task) continue;
        add_next_instruction(strand);
        busy = true;
      }
    }
  }

  void add_next_instruction(Strand& strand) {
    const auto is_ready = [&](NodeId id) { return is_leaf(id) || values_[id].result >= 0; };
    while (!strand.path.empty()) {
      const NodeId id = strand.path.back();
      if (is_ready(id)) {
        strand.path.pop_back();
        continue;
      }
      const Nodes needed = inputs(id);
      if (const auto missing = std::ranges::find_if_not(needed, is_ready); missing != needed.end()) {
        strand.path.push_back(*missing);
        continue;
      }
      note_result(id, compute(graph_[id], needed));
      return;
    }
    const auto& [value, target, adds] = *std::exchange(strand.task, nullptr);
    if (!target) return;
    Operand stored = adds ? program_.apply(Op::add, *target, operand_of(value)) : operand_of(value);
    if (function_.only_if != Graph::one && target->array != scratch_array) {
      stored = program_.add({.form = Form::choice,
                             .op = Op::equal,
                             .x = {operand_of(function_.only_if), Operand::of(0), *target, stored}});
    }
    program_.store(stored, *target);
  }

  void note_result(NodeId id, const Operand& result) {
    values_[id].result = static_cast<int>(results_.size());
    results_.push_back(result);
  }

  Operand operand_of(NodeId id) {
    if (!is_leaf(id)) return results_[values_[id].result];
    const Node node = graph_[id];
    if (node.op == Op::constant) return Operand::of(node.value);
    if (of_slots()) return Operand::element(0, scheduler_.slots_.position(node));
    if (node.op == Op::time) return Operand::element(0, 0);
    if (node.op == Op::state)
      return Operand::element(1, node.index(), moves(id) ? function_.loop.strides.at(id) : 0);
    return Operand::element(2, scheduler_.constant_position(id));
  }

  Operand compute(const Node& node, const Nodes& inputs) {
    std::array<Operand, 4> x{};
    for (std::size_t k = 0; k < inputs.size(); ++k) x[k] = operand_of(inputs[k]);
    const Operand zero = Operand::of(0), one = Operand::of(1);
    const auto choice = [&](Op comparison, const std::array<Operand, 4>& operands) {
      return program_.add({.form = Form::choice, .op = comparison, .x = operands});
    };
    const std::optional<int> k = absorbed(node);
    if (is_alias(node)) return x[0];
    if (is_comparison(node.op)) return choice(node.op, {x[0], x[1], one, zero});
    if (node.op == Op::finite)
      return choice(Op::less, {program_.apply(Op::abs, x[0]), Operand::of(HUGE_VAL), x[0], zero});
    if (node.op == Op::select)
      return k ? choice(graph_[node.operand[0]].op, {x[2], x[3], x[0], x[1]})
               : choice(Op::equal, {x[0], zero, x[2], x[1]});
    if (!k) return program_.apply(operation_of(node), x[0], x[1]);
    return program_.add({.form = Form::multiply_add,
                         .negates_product = node.op == Op::subtract && k == 1,
                         .negates_addend = node.op == Op::subtract && k == 0,
                         .x = {x[1], x[2], x[0]}});
  }

  Scheduler& scheduler_;
  const Graph& graph_;
  const Function& function_;
  Program program_;
  int first_output_;
  std::vector<Operand> results_;
  std::vector<Value>& values_ = scheduler_.values_;
};

Program Scheduler::schedule(const Function& function) { return Body(*this, function).schedule(); }

std::size_t Scheduler::constant_position(NodeId id) {
  const auto [entry, is_new] = positions_.try_emplace(id, constants_.size());
  if (is_new) constants_.push_back(id);
  return entry->second;
}

std::vector<Scheduler::Store> in_order(const std::vector<NodeId>& values, std::size_t first) {
  std::vector<Scheduler::Store> stores;
  stores.reserve(values.size());
  for (const NodeId value : values) stores.push_back({first + stores.size(), value});
  return stores;
}

}  // namespace stiffsweep
