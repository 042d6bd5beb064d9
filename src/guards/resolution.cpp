// This file builds the formulas that decide, by interval arithmetic, whether a span of time is short enough
// that no pulse can hide between its samples. A span is a step, or a piece of a step over which an output is
// summarized. The kernels evaluate these formulas during the run. The class Term stands for any formula in
// the graph, and not only for a *term* as defined below.
//
// Over a span, the time *moves*, and so do some states. For a step these are the states with constant rates.
// For a piece they are all states, along the straight line between its ends.
//
// A formula is taken apart into a sum of *terms*, each of which is nonlinear in what moves. A term is
// *resolved* if the bound on its slope, times the span, is no more than a few times the *spread* of its
// values at the start, the middle and the end. Then nothing narrow can hide between those samples. A term
// that is not resolved may still be too small to matter.
//
// The bounds of a long formula are far too wide, since they let each use of a variable vary independently.
// But whatever is narrow in a term comes from one of its *atoms*, which are the functions, squares and
// reciprocals in it. Atoms have sharp bounds, so a term also counts as resolved if all its atoms are resolved
// or nearly constant.
#include "guards/resolution.hpp"

#include <algorithm>
#include <optional>

#include "guards/blocks.hpp"
#include "guards/enclosure.hpp"
#include "guards/mixtures.hpp"
#include "model/derivatives.hpp"

namespace stiffsweep {
namespace {

/// A term is resolved if its slope times the span is at most this many times its spread. For a parabola that
/// ratio is at most 4. For a plain sine, the same number limits the span in radians.
constexpr double most_slope_over_spread = 6;
/// Bounds overestimate, so a term that is constant by cancellation, such as sqrt(sin^2 + cos^2), would never
/// count as resolved. So a term is also allowed to vary by this share of its value.
constexpr double overestimate = 1e-3;
/// An atom is *flat* if it varies by less than this share of its value. A flat atom can be narrow only
/// through the atoms within it.
constexpr double flat_share = 0.2;
/// An unresolved term is harmless if it can cause an error of at most this share of the tolerance.
constexpr double negligible_share = 0.1;
/// Roots and kinks are looked for in each quarter of a step, and those samples must resolve the terms too. So
/// the terms of root functions that read states, and those of an f that has kinks, get a stricter test: they
/// must be resolved over a span of this many steps. The same is done for a method that samples only the ends
/// of a step.
constexpr double fine_spans = 4;

/// Maps formulas to their *importance*, which is the error, in tolerances, that a change of 1 in the formula
/// would cause.
using Importance = std::map<NodeId, Term>;

void add_importance(Importance& formulas, NodeId formula, Term importance) {
  const auto [entry, is_new] = formulas.try_emplace(formula, importance);
  if (!is_new) entry->second = entry->second + importance;
}

/// A span from (t, y), over which the time and some of the states move at constant velocities.
class Motion {
 public:
  /// `velocity` is 0 for the states that are held still.
  Motion(Graph& graph, Term length, std::vector<NodeId> velocity)
      : graph_(graph), length_(length), velocity_(std::move(velocity)) {
    leaves_.emplace(graph.time(), length.constant(1));
    for (std::size_t i = 0; i < velocity_.size(); ++i) {
      if (velocity_[i] != Graph::zero) leaves_.emplace(graph.state(i), Term{&graph, velocity_[i]});
    }
  }

  /// Returns whether a node depends on something that moves.
  bool moves(NodeId id) {
    for (auto next = static_cast<NodeId>(moves_.size()); next <= id; ++next) {
      const Node node = graph_[next];
      const auto operand_moves = [&](NodeId operand) { return moves_[operand]; };
      moves_.push_back(arity(node.op) == 0 ? leaves_.contains(next)
                                           : std::ranges::any_of(node.operands(), operand_moves));
    }
    return moves_[id];
  }

  /// Returns the nonlinear terms of these formulas. Each term has the importance of its formulas, times the
  /// factors by which they multiply it.
  Importance terms_of(Importance pending) {
    Importance terms;
    const auto pass_on = [&](Term part, Term importance) { add_importance(pending, part.id, importance); };
    // The nodes are taken from the top down, so that each has received all its importance before it is taken
    // apart.
    while (!pending.empty()) {
      const auto [id, importance] = *pending.rbegin();
      pending.erase(id);
      const Term f{&graph_, id}, a = f.operand(0), b = f.operand(1), zero = f.constant(0);
      const Op op = f.node().op;
      if (!moves(id) || arity(op) == 0) continue;
      if (op == Op::add || op == Op::subtract || op == Op::negate || op == Op::stiff) {
        pass_on(a, importance);
        pass_on(b, importance);
      } else if (op == Op::multiply && moves(a.id) != moves(b.id)) {
        pass_on(moves(a.id) ? a : b, importance * (moves(a.id) ? b : a).abs());
      } else if (op == Op::divide && !moves(b.id)) {
        pass_on(a, importance / b.abs());
      } else if (op == Op::select && !moves(a.id)) {
        pass_on(b, a.select(importance, zero));
        pass_on(f.operand(2), a.select(zero, importance));
      } else {
        terms.emplace(id, importance);
      }
    }
    return terms;
  }

  /// Returns a formula that is 1 if some term of these formulas is neither resolved nor harmless.
  Term hides_something(const Importance& formulas) {
    Term result = length_.constant(0);
    std::vector<NodeId> general;
    const Importance terms = terms_of(formulas);
    const auto add = [&](NodeId term, Term unresolved, Term variation) {
      result = result || (unresolved && result.constant(negligible_share) < variation * terms.at(term));
    };
    for (const auto& entry : terms) {
      // The most common forcing, a plain sine, needs no bounds. It varies by at most 2.
      if (const std::optional<Term> radians = angle_of_plain_sine({&graph_, entry.first}))
        add(entry.first, result.constant(most_slope_over_spread) < *radians, result.constant(2));
      else
        general.push_back(entry.first);
    }
    if (general.empty()) return result;

    const std::vector<Variation> variations = variations_of(general);
    const std::vector<Term> has_narrow_atom = has_unresolved_atom(general);
    for (std::size_t k = 0; k < general.size(); ++k) {
      const Variation& term = variations[k];
      add(general[k], has_narrow_atom[k] && !term.is_resolved(most_slope_over_spread),
          term.travel.min(term.width));
    }
    return result;
  }

  /// Returns a formula that is 1 if one of these root functions could have two roots in the span. That is so
  /// if the bounds on both its value and its slope include 0.
  Term may_have_two_roots(const std::vector<NodeId>& margins) {
    const Term zero = length_.constant(0);
    Term result = zero;
    const std::vector<Interval> values = bounds(margins), slopes = bounds(rates(graph_, margins, velocity_));
    for (std::size_t k = 0; k < margins.size(); ++k) {
      if (slopes[k].is_point()) continue;
      result = result || (values[k].low <= zero && zero <= values[k].high && slopes[k].low < zero &&
                          zero < slopes[k].high);
    }
    return result;
  }

 private:
  /// How a formula varies over the span.
  struct Variation {
    Term size;    ///< The formula's magnitude at the start.
    Term spread;  ///< The range of its values at the start, the middle and the end.
    Term travel;  ///< The bound on the magnitude of its slope, times the span.
    Term width;   ///< The distance between its lower and its upper bound.

    Term is_resolved(double ratio) const {
      return travel <= size.constant(ratio) * spread + size * size.constant(overestimate);
    }
  };

  std::vector<Variation> variations_of(const std::vector<NodeId>& formulas) {
    const std::vector<Interval> values = bounds(formulas),
                                slopes = bounds(rates(graph_, formulas, velocity_));
    const std::vector<NodeId> middle = shifted(formulas, length_ * length_.constant(0.5)),
                              end = shifted(formulas, length_);
    std::vector<Variation> result;
    for (std::size_t k = 0; k < formulas.size(); ++k) {
      const Term first{&graph_, formulas[k]}, second{&graph_, middle[k]}, third{&graph_, end[k]};
      result.push_back({.size = first.abs(),
                        .spread = first.max(second).max(third) - first.min(second).min(third),
                        .travel = slopes[k].magnitude() * length_.abs(),
                        .width = values[k].width()});
    }
    return result;
  }

  /// Returns the atom that a moving node contributes to its formula, if there is one. A quotient contributes
  /// the reciprocal of its denominator.
  std::optional<NodeId> atom_at(NodeId id) {
    const Term f{&graph_, id}, a = f.operand(0), b = f.operand(1);
    switch (f.node().op) {
      case Op::time:
      case Op::state:
      case Op::negate:
      case Op::add:
      case Op::subtract:
      case Op::stiff:
      case Op::finite:
      case Op::select: return std::nullopt;
      case Op::multiply: return a.id == b.id ? std::optional(id) : std::nullopt;
      case Op::divide: return moves(b.id) ? std::optional(b.inverse().id) : std::nullopt;
      default: return id;
    }
  }

  /// Returns, for each term, a formula that is 1 if one of the term's atoms is neither resolved nor flat.
  std::vector<Term> has_unresolved_atom(const std::vector<NodeId>& terms) {
    std::vector<NodeId> nodes = graph_.needed_by(terms), atoms;
    std::erase_if(nodes, [&](NodeId id) { return !moves(id); });
    for (const NodeId id : nodes) {
      if (const std::optional<NodeId> atom = atom_at(id)) atoms.push_back(*atom);
    }
    const std::vector<Variation> variations = variations_of(atoms);
    auto variation = variations.begin();
    std::map<NodeId, Term> has_one;
    for (const NodeId id : nodes) {
      const Node node = graph_[id];
      Term result = length_.constant(0);
      if (atom_at(id)) {
        // A sine gets half the limit, since a product of two sines has twice their frequency.
        const bool is_sine = node.op == Op::sin || node.op == Op::cos;
        const Term is_flat = variation->width <= result.constant(flat_share) * variation->size;
        result = !(is_flat || variation->is_resolved(most_slope_over_spread / (is_sine ? 2 : 1)));
        ++variation;
      }
      for (const NodeId operand : node.operands()) {
        if (!moves(operand)) continue;
        const Term below = has_one.at(operand);
        result = result.is_zero() || result.id == below.id ? below : below || result;
      }
      has_one.emplace(id, result);
    }
    std::vector<Term> result;
    result.reserve(terms.size());
    for (const NodeId term : terms) result.push_back(has_one.at(term));
    return result;
  }

  /// Returns the angle by which f advances over the span, if f is a *plain* sine or cosine, whose argument is
  /// linear in what moves.
  std::optional<Term> angle_of_plain_sine(Term f) {
    if (f.node().op != Op::sin && f.node().op != Op::cos) return std::nullopt;
    const NodeId angle = f.operand(0).id;
    if (!terms_of({{angle, f.constant(1)}}).empty()) return std::nullopt;
    return (Term{&graph_, rates(graph_, {&angle, 1}, velocity_)[0]} * length_).abs();
  }

  /// Returns the formulas as they are after the motion has gone on for the given time.
  std::vector<NodeId> shifted(const std::vector<NodeId>& formulas, Term time) {
    return graph_.rewrite(formulas, [&](NodeId old, NodeId rebuilt) {
      const auto leaf = leaves_.find(old);
      return leaf == leaves_.end() ? rebuilt : (Term{&graph_, old} + leaf->second * time).id;
    });
  }

  std::vector<Interval> bounds(const std::vector<NodeId>& formulas) {
    std::map<NodeId, Interval> ranges;
    for (const auto& [id, velocity] : leaves_) {
      const Term start{&graph_, id};
      ranges.emplace(id, Interval::between(start, start + velocity * length_));
    }
    return enclose(graph_, formulas, ranges);
  }

  Graph& graph_;
  Term length_;
  std::vector<NodeId> velocity_;
  std::map<NodeId, Term> leaves_;  // The leaves that move, with their velocities.
  std::vector<bool> moves_;        // The result of moves() for the nodes that it has reached so far.
};

/// Returns the velocity of each state over a step, for all copies of the states. A *clock*, which is a state
/// with a constant rate, moves at that rate like the time, and so do its sensitivities. The other states get
/// 0, and are held still.
std::vector<NodeId> rates_of_clocks(Equations& equations) {
  std::vector<NodeId> own(equations.differential / equations.copies()), all;
  for (std::size_t i = 0; i < own.size(); ++i)
    own[i] = has_constant_rate(equations, i) ? equations.bare_rhs[i] : Graph::zero;
  all = own;
  for (const Seeds& seeds : equations.seeds)
    std::ranges::copy(differentials(equations.graph, own, seeds), std::back_inserter(all));
  return all;
}

/// Returns the right-hand sides in which something moves, with their importance. A change in the rate of a
/// differential state acts over the whole step, and so is weighted by the step's length. A change in an
/// algebraic equation moves its unknown at once, by that change divided by the equation's slope with respect
/// to the unknown.
Importance importance_of_equations(Equations& equations, Motion& motion, Term length) {
  Graph& graph = equations.graph;
  const SpanInputs inputs{equations.states()};
  std::vector<NodeId> rates = equations.bare_rhs;
  std::ranges::replace_if(
      rates, [&](NodeId rate) { return !motion.moves(rate); }, Graph::zero);
  const std::size_t differential = equations.differential / equations.copies();
  std::vector<Term> own_slopes(rates.size() - differential, length.constant(1));
  const std::vector<Gradient> constraints = jacobian(graph, std::span(rates).subspan(differential));
  for (std::size_t k = 0; k < constraints.size(); ++k) {
    for (const auto& [place, slope] : constraints[k]) {
      if (equations.original(place) == differential + k) own_slopes[k].id = slope;
    }
  }

  std::vector<Mixture> mixtures = mix_copies(equations, rates);
  mixtures.insert(mixtures.begin(), {.copies = {0}, .rates = rates});
  Importance formulas;
  for (const Mixture& mixture : mixtures) {
    for (std::size_t i = 0; i < rates.size(); ++i) {
      if (mixture.rates[i] == Graph::zero) continue;
      // A mixture (mixtures.hpp) is held to the tightest tolerance among its copies.
      const auto weight_in = [&](std::size_t copy) {
        return equations.term(graph.state(inputs.of_state(equations.place(copy, i))));
      };
      Term weight = weight_in(mixture.copies.front());
      for (const std::size_t copy : mixture.copies) weight = weight.max(weight_in(copy));
      add_importance(formulas, mixture.rates[i],
                     i < differential ? weight * length.abs() : weight / own_slopes[i - differential].abs());
    }
  }
  return formulas;
}

}  // namespace

void bound_steps(Equations& equations, bool samples_only_ends, Guards& guards) {
  Graph& graph = equations.graph;
  // The step's length is known only at run time. The formula reads it as a further state (see SpanInputs).
  const Term length{&graph, graph.state(SpanInputs{equations.states()}.length())};
  const std::vector<NodeId> velocity = rates_of_clocks(equations);
  Motion coarse(graph, length, velocity), fine(graph, length * length.constant(fine_spans), velocity);

  std::vector<NodeId> timed_margins;
  Importance other_margins;
  for (RootFunction& root : equations.roots) {
    // may_have_two_roots() can isolate the roots of a function that reads only the time and clocks.
    root.isolated = std::ranges::all_of(graph.needed_by({&root.margin, 1}), [&](NodeId id) {
      return graph[id].op != Op::state || has_constant_rate(equations, graph[id].index());
    });
    // If a root function reads other states, those move too, and nothing can be proved about its roots. Its
    // terms in time must still be resolved, unless they are tiny beside the function's value. For that
    // purpose, the value counts as this many tolerances.
    constexpr double tolerances_in_margin = 100;
    if (root.isolated)
      timed_margins.push_back(root.margin);
    else
      add_importance(other_margins, root.margin,
                     length.constant(tolerances_in_margin) / Term{&graph, root.margin}.abs());
  }
  const Term pulse = (guards.kinks > 0 || samples_only_ends ? fine : coarse)
                         .hides_something(importance_of_equations(equations, coarse, length));
  guards.step_is_too_long =
      (pulse || coarse.may_have_two_roots(timed_margins) || fine.hides_something(other_margins)).id;
}

void bound_pieces(Equations& equations, Guards& guards) {
  if (equations.watched.empty()) return;
  Graph& graph = equations.graph;
  const SpanInputs inputs{equations.states()};
  const auto input = [&](std::size_t number) { return Term{&graph, graph.state(number)}; };
  const Term length = input(inputs.length());
  std::vector<NodeId> secant(equations.states(), Graph::zero);
  for (std::size_t own = 0; own < equations.order(); ++own) {
    const std::size_t i = equations.place(0, own);  // Only the first copy is summarized.
    secant[i] = ((input(inputs.of_state(i)) - input(i)) / length).id;
  }
  Importance formulas;
  for (std::size_t j = 0; j < equations.watched.size(); ++j)
    add_importance(formulas, equations.watched[j], input(inputs.of_summary(j)));
  Motion motion(graph, length, secant);
  guards.subdivides = !motion.terms_of(formulas).empty();
  guards.piece_is_too_long = motion.hides_something(formulas).id;
}

}  // namespace stiffsweep
