// Finds where a model magnifies the error of states that lie below atol.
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
    // Whether a system slides follows from the rates on both sides, one of which is not read otherwise.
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
  /// Returns, for each part of the formulas, 1 while it counts. It does not in a branch that is not taken, or
  /// beside a factor that is switched off.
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

  /// Whether the model's author wrote it. Sensitivities and tolerances enter only what was derived from that.
  /// It must be called for the operands first.
  bool is_of_model(Term f) {
    const Node node = f.node();
    const auto is_derived = [&](NodeId operand) { return derived_.contains(operand); };
    if (node.is(Slot::tolerance) || (node.op == Op::state && !equations_.original(node.index())) ||
        std::ranges::any_of(node.operands(), is_derived))
      derived_.insert(f.id);
    return !is_derived(f.id);
  }

  Term reads_tiny_operand(Term f) {
    // With a lower exponent than this, a power of 1e-9 is no longer small.
    constexpr double least_harmless_exponent = 0.25;
    const Term a = f.operand(0), b = f.operand(1);
    switch (f.node().op) {
      case Op::divide: return a.node().varies() ? operand_is_tiny(b) : a && operand_is_tiny(b);
      case Op::log:
      case Op::log10: return operand_is_tiny(a);
      case Op::pow: return b < f.constant(least_harmless_exponent) && operand_is_tiny(a);
      case Op::less:
      case Op::less_equal: return sum_is_tiny(a - b, /*is_threshold=*/true);
      default: return zero_;  // The others pass on the error of a tiny state as a tiny one.
    }
  }

  void add(Term condition) {
    if (added_.insert(condition.id).second) result_ = condition || result_;
  }

  Term operand_is_tiny(Term operand) {
    Term result = zero_;
    for (const Term factor : vanishing_factors(operand)) {
      const Term bare = without_floor(factor);
      result = (bare.id == factor.id ? sum_is_tiny(factor, /*is_threshold=*/false) : operand_is_tiny(bare)) ||
               result;
    }
    return result;
  }

  /// A sum is tiny if each term in the states is, and the rest is no larger than those terms can then be. A
  /// comparison of one term with exactly 0 is left out, because shrinking does not change that term's sign.
  Term sum_is_tiny(Term sum, bool is_threshold) {
    constexpr double ordinary_size = 1e-3;
    std::vector<Term> terms = terms_of_sum(sum);
    if (sum.node().op == Op::max) terms = {sum.operand(0), sum.operand(1)};
    Term rest = zero_;
    std::vector<NodeId> moving;
    std::set<NodeId> conditions;  // Their order is fixed, so that sums of the same states share one formula.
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

  /// Returns the sum of the terms' sizes, with each state at the size below which it has no digits.
  Term largest_tiny_sum(const std::vector<NodeId>& terms) {
    Term sum = zero_;
    const auto at_limit = [&](NodeId old, NodeId rebuilt) {
      return graph_[old].op == Op::state ? limit_of(graph_[old].index()).id : rebuilt;
    };
    for (const NodeId term : graph_.rewrite(terms, at_limit)) sum = sum + equations_.term(term).abs();
    return sum;
  }

  Term limit_of(int state) {
    const Term rtol = equations_.tolerance(SlotTable::relative_tolerance);
    const Term tolerances = (zero_.constant(kernel::least_digits_as_share) / rtol)
                                .min(zero_.constant(kernel::most_tolerances_without_digits))
                                .max(zero_.constant(1));
    return tolerances * equations_.tolerance(state);
  }

  /// Whether f is a multiple of a state that has no digits, or a sum of such.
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
