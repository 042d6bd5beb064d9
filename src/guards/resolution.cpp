// Decides from bounds, and not from samples, whether a span of time is short enough to be sampled.
//
// A formula is taken apart into a sum of *terms*, each nonlinear in what moves. A term is *resolved* if the
// bound on its slope, times the span, is no more than a few times the spread of three samples: then nothing
// narrow hides between them. One that is not resolved may still be too small to matter.
//
// The bounds of a long formula are far too wide, since they let each use of a variable vary on its own. But
// whatever is narrow in a term comes from one of its *atoms*: a function, a square or a reciprocal. Those
// have sharp bounds, so a term is also resolved if all its atoms are.
#include "guards/resolution.hpp"

#include <algorithm>
#include <optional>

#include "guards/blocks.hpp"
#include "guards/enclosure.hpp"
#include "guards/mixtures.hpp"
#include "model/derivatives.hpp"

namespace stiffsweep {
namespace {

/// For a parabola that ratio is at most 4. For a sine, the same number bounds the span in radians.
constexpr double most_slope_over_spread = 6;
/// Bounds overestimate, so a term that is constant by cancellation, such as sqrt(sin^2 + cos^2), would never
/// count as resolved. It does while they let it vary by no more than this share of its value.
constexpr double overestimate = 1e-3;
/// An atom that varies by less than this share of its value can be narrow only through the atoms within it.
constexpr double flat_share = 0.2;
/// An unresolved term may cost this share of the tolerance.
constexpr double negligible_share = 0.1;
/// Root functions and kinks are looked for at four points of a step, each of which must resolve its terms. So
/// for them the terms are examined over this many steps. That also serves a method that samples only the ends
/// of a step.
constexpr double fine_spans = 4;

/// How much a formula matters: the tolerances that a change of 1 in it amounts to.
using Importance = std::map<NodeId, Term>;

void add_importance(Importance& formulas, NodeId formula, Term importance) {
  const auto [entry, is_new] = formulas.try_emplace(formula, importance);
  if (!is_new) entry->second = entry->second + importance;
}

/// Time, and some of the states, moving at constant rates from (t, y) over a span.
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

  /// Whether it depends on something that moves.
  bool moves(NodeId id) {
    for (auto next = static_cast<NodeId>(moves_.size()); next <= id; ++next) {
      const Node node = graph_[next];
      const auto operand_moves = [&](NodeId operand) { return moves_[operand]; };
      moves_.push_back(arity(node.op) == 0 ? leaves_.contains(next)
                                           : std::ranges::any_of(node.operands(), operand_moves));
    }
    return moves_[id];
  }

  /// The nonlinear terms of these formulas, each with the importance that it inherits from them.
  Importance terms_of(Importance pending) {
    Importance terms;
    const auto pass_on = [&](Term part, Term importance) { add_importance(pending, part.id, importance); };
    // From the top down, so that a part has all its importance before it is taken apart.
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

  /// 1 if a term of these formulas is neither resolved nor negligible.
  Term hides_something(const Importance& formulas) {
    Term result = length_.constant(0);
    std::vector<NodeId> general;
    const Importance terms = terms_of(formulas);
    const auto add = [&](NodeId term, Term unresolved, Term variation) {
      result = result || (unresolved && result.constant(negligible_share) < variation * terms.at(term));
    };
    for (const auto& entry : terms) {
      // The commonest forcing, a plain sine, needs no bounds.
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

  /// 1 if one of these could have two roots: it may be 0, and is not monotone.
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
    Term size;    ///< It is its magnitude at the start.
    Term spread;  ///< It is the range of three samples.
    Term travel;  ///< It is the bound on the slope, times the span.
    Term width;   ///< It is the range of the bounds.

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

  /// Returns the atom that a moving node brings into its formula, if there is one.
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

  /// Returns, for each term, 1 if one of its atoms is neither resolved nor flat.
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
        // A product of two sines has twice their frequency.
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

  std::optional<Term> angle_of_plain_sine(Term f) {
    if (f.node().op != Op::sin && f.node().op != Op::cos) return std::nullopt;
    const NodeId angle = f.operand(0).id;
    if (!terms_of({{angle, f.constant(1)}}).empty()) return std::nullopt;
    return (Term{&graph_, rates(graph_, {&angle, 1}, velocity_)[0]} * length_).abs();
  }

  /// The formulas, `time` later.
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
  std::map<NodeId, Term> leaves_;  // those that move, with their velocities
  std::vector<bool> moves_;        // of the graph's first nodes
};

/// A state that changes at a constant rate is time by another name, and so are its copies. This returns their
/// rates by their places, and 0 for the other states, which are held where they are.
std::vector<NodeId> rates_of_clocks(Equations& equations) {
  std::vector<NodeId> own(equations.differential / equations.copies()), all;
  for (std::size_t i = 0; i < own.size(); ++i)
    own[i] = has_constant_rate(equations, i) ? equations.bare_rhs[i] : Graph::zero;
  all = own;
  for (const Seeds& seeds : equations.seeds)
    std::ranges::copy(differentials(equations.graph, own, seeds), std::back_inserter(all));
  return all;
}

/// The rates in which something moves, with their importance. A differential equation's term counts over the
/// whole step. An algebraic one's moves its unknown at once.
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
      // A mixture is held to the tightest tolerance among its copies.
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
  const Term length{&graph, graph.state(SpanInputs{equations.states()}.length())};
  const std::vector<NodeId> velocity = rates_of_clocks(equations);
  Motion coarse(graph, length, velocity), fine(graph, length * length.constant(fine_spans), velocity);

  std::vector<NodeId> timed_margins;
  Importance other_margins;
  for (RootFunction& root : equations.roots) {
    root.isolated = std::ranges::all_of(graph.needed_by({&root.margin, 1}), [&](NodeId id) {
      return graph[id].op != Op::state || has_constant_rate(equations, graph[id].index());
    });
    // The other states move too, so nothing can be proved. A term matters unless it is tiny beside the
    // margin.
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
