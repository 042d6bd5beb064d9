// This file builds the formula that tells when an operand consists only of tiny states. tiny_operands.hpp
// explains the purpose, and the words *tiny* and *has no digits*. Most functions here return a condition as a
// formula whose value is 0 or 1.
#include "guards/tiny_operands.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <unordered_map>

#include "kernels/control/guard_limits.hpp"
#include "model/parts.hpp"

namespace stiffsweep {
namespace {

class TinyOperands {
 public:
  explicit TinyOperands(Equations& equations)
      : equations_(equations),
        graph_(equations.graph),
        zero_(equations.term(Graph::zero)),
        result_(zero_),
        is_possible_(zero_) {}

  void find(Guards& guards) {
    std::vector<NodeId> formulas = equations_.slots.settled();
    // The conditions for sliding are left out. They read the rates on both sides of a switch, and one of
    // those is not in use otherwise.
    for (const Slide& slide : equations_.slides) formulas[graph_[slide.is_on].index()] = Graph::zero;
    for (const std::vector<NodeId>* list : {&equations_.bare_rhs, &equations_.outputs, &equations_.watched})
      formulas.insert(formulas.end(), list->begin(), list->end());
    const std::unordered_map<NodeId, NodeId> is_read = conditions_of_reading(formulas);
    for (const NodeId id : graph_.needed_by(formulas)) {
      const Term f = equations_.term(id);
      if (is_of_model(f) && f.node().has(on_state))
        add(equations_.term(is_read.at(id)) && reads_tiny_operand(f));
    }
    guards.reads_tiny_states = result_.id;
    guards.has_tiny_constants = is_possible_.id;
  }

 private:
  /// Returns, for each node of the formulas, the condition that its value is in use. A node is not in use in
  /// a case of an `if` that is not taken, or where it is multiplied by a switch that is off.
  std::unordered_map<NodeId, NodeId> conditions_of_reading(const std::vector<NodeId>& formulas) {
    std::unordered_map<NodeId, NodeId> conditions;
    for (const NodeId id : formulas) conditions[id] = Graph::one;
    const auto add_reader = [&](Term part, Term condition) {
      const auto [entry, is_new] = conditions.try_emplace(part.id, condition.id);
      if (entry->second != condition.id) entry->second = (equations_.term(entry->second) || condition).id;
    };
    const std::vector<NodeId> nodes = graph_.needed_by(formulas);
    for (auto id = nodes.rbegin(); id != nodes.rend(); ++id) {
      const Term f = equations_.term(*id), is_read = equations_.term(conditions.at(*id));
      for (int k = 0; k < arity(f.node().op); ++k) {
        Term condition = zero_.constant(1);
        if (f.node().op == Op::select && k > 0) condition = k == 1 ? f.operand(0) : !f.operand(0);
        if (f.node().op == Op::multiply && f.operand(1 - k).node().is(Slot::mode))
          condition = f.operand(1 - k);
        add_reader(f.operand(k), condition && is_read);
      }
    }
    return conditions;
  }

  /// Returns whether a node is part of the model as its author wrote it. A node that reads a sensitivity or a
  /// tolerance was derived from the model instead. This must be called for a node's operands before the node
  /// itself.
  bool is_of_model(Term f) {
    const Node node = f.node();
    const auto is_derived = [&](NodeId operand) { return derived_.contains(operand); };
    if (node.is(Slot::tolerance) || (node.op == Op::state && !equations_.original(node.index())) ||
        std::ranges::any_of(node.operands(), is_derived))
      derived_.insert(f.id);
    return !is_derived(f.id);
  }

  /// Returns the condition that the operation at the top of f magnifies the error of a tiny operand.
  Term reads_tiny_operand(Term f) {
    // With an exponent below this one, a power of a number such as 1e-9 is no longer small.
    constexpr double least_harmless_exponent = 0.25;
    const Term a = f.operand(0), b = f.operand(1);
    switch (f.node().op) {
      case Op::divide: return a.node().varies() ? operand_is_tiny(b) : a && operand_is_tiny(b);
      case Op::atan2: return operand_is_tiny(a) && operand_is_tiny(b);
      case Op::log:
      case Op::log10: return operand_is_tiny(a);
      case Op::pow: return b < f.constant(least_harmless_exponent) && operand_is_tiny(a);
      case Op::less:
      case Op::less_equal: return sum_is_tiny(a - b, /*is_threshold=*/true);
      default: return zero_;  // The other operations keep the error of a tiny state tiny.
    }
  }

  void add(Term condition) {
    if (added_.insert(condition.id).second) result_ = condition || result_;
  }

  /// Returns the condition that some factor of the operand is tiny. A floor such as that of max(x, 1e-300) is
  /// ignored.
  Term operand_is_tiny(Term operand) {
    Term result = zero_;
    for (const Term factor : vanishing_factors(operand)) {
      const Term bare = without_floor(factor);
      result = (bare.id == factor.id ? sum_is_tiny(factor, /*is_threshold=*/false) : operand_is_tiny(bare)) ||
               result;
    }
    return result;
  }

  /// Returns the condition that a sum is tiny. That needs three things:
  /// - Each term that reads the states is a multiple of a state without digits.
  /// - At least one such state is not exactly zero.
  /// - The remaining terms together are no larger than the terms in the states can then be.
  ///
  /// `is_threshold` says that the sum is the difference of the two sides of a comparison. A comparison of a
  /// single term with exactly 0 is left out, because shrinking does not change that term's sign.
  Term sum_is_tiny(Term sum, bool is_threshold) {
    constexpr double ordinary_size = 1e-3;
    std::vector<Term> terms = terms_of_sum(sum);
    if (sum.node().op == Op::max) terms = {sum.operand(0), sum.operand(1)};
    Term rest = zero_;
    std::vector<NodeId> moving;
    // A set puts the conditions in a fixed order, so that sums of the same states share one formula.
    std::set<NodeId> conditions;
    for (const Term term : terms) {
      if (term.node().op == Op::constant && std::abs(term.node().value) > ordinary_size) return zero_;
      if (!term.node().has(on_state)) {
        rest = rest + term.abs();
        continue;
      }
      moving.push_back(term.id);
      conditions.insert(is_small(term).id);
    }
    if (moving.empty() || conditions.contains(Graph::zero)) return zero_;

    Term result = zero_;
    for (const NodeId id : graph_.needed_by(moving)) {
      const Term state = equations_.term(id);
      if (state.node().op == Op::state) result = state.select(is_small(state), zero_) || result;
    }
    for (const NodeId condition : conditions) result = equations_.term(condition) && result;
    const Term rest_is_tiny = rest.is_zero() ? zero_.constant(1) : rest <= largest_tiny_sum(moving);
    is_possible_ = (rest_is_tiny.node().varies() ? zero_.constant(1) : rest_is_tiny) || is_possible_;
    result = rest_is_tiny && result;
    return is_threshold && moving.size() == 1 ? zero_ < rest && result : result;
  }

  /// Returns the sum of the terms' magnitudes, with each state set to limit_of() that state.
  Term largest_tiny_sum(const std::vector<NodeId>& terms) {
    Term sum = zero_;
    const auto at_limit = [&](NodeId old, NodeId rebuilt) {
      return graph_[old].op == Op::state ? limit_of(graph_[old].index()).id : rebuilt;
    };
    for (const NodeId term : graph_.rewrite(terms, at_limit)) sum = sum + equations_.term(term).abs();
    return sum;
  }

  /// Returns the size below which a state has no digits.
  Term limit_of(int state) {
    const Term rtol = equations_.tolerance(SlotTable::relative_tolerance);
    const Term tolerances = (zero_.constant(kernel::least_digits_as_share) / rtol)
                                .min(zero_.constant(kernel::most_tolerances_without_digits))
                                .max(zero_.constant(1));
    return tolerances * equations_.tolerance(state);
  }

  /// Returns the condition that f is a multiple of a state without digits, or a sum of such multiples.
  Term is_small(Term f) {
    if (const auto known = is_small_.find(f.id); known != is_small_.end())
      return equations_.term(known->second);
    const Op op = f.node().op;
    Term result = zero_;
    if (op == Op::state) {
      result = f.abs() < limit_of(f.node().index());
    } else if (const std::vector<Term> terms = terms_of_sum(f); terms.front().id != f.id) {
      result = zero_.constant(1);
      for (const Term term : terms) result = is_small(term) && result;
    } else {
      for (const Term factor : vanishing_factors(f)) {
        if (factor.id != f.id) result = is_small(factor) || result;
      }
    }
    is_small_[f.id] = result.id;
    return result;
  }

  Equations& equations_;
  Graph& graph_;
  Term zero_, result_, is_possible_;
  std::set<NodeId> derived_, added_;
  std::unordered_map<NodeId, NodeId> is_small_;
};

}  // namespace

void find_tiny_operands(Equations& equations, Guards& guards) { TinyOperands(equations).find(guards); }

}  // namespace stiffsweep
