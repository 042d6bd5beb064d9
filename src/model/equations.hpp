// A model in the form that the back ends solve: smooth between the zeros of its root functions.
//
// Each discontinuity is replaced by a *mode*, a slot that holds its value during a step. Each event has a
// *level*, another slot: the event is due when its condition reaches the level, which is infinite while the
// event is disarmed.
#pragma once

#include "model/definition.hpp"
#include "model/derivatives.hpp"
#include "model/slots.hpp"
#include "model/term.hpp"

namespace stiffsweep {

/// Negative until a mode is outdated or an event is due; continuous, so that it can guide a root search.
struct RootFunction {
  NodeId margin;
  bool on_time_alone;
  bool isolated = false;        ///< a guard proves that no step holds two of its roots
  NodeId passed = Graph::zero;  ///< 1 once it has outdated its mode, or made its event due
  bool of_event = false;        ///< an event or a stop waits for it
  /// If it belongs to a mode, these are the leaf of that mode and its value beyond the root.
  NodeId mode = Graph::zero, mode_beyond = Graph::zero;
};

/// A surface g = 0 that the system may slide on, as sliding.hpp explains.
struct Slide {
  NodeId is_on;  ///< It is the leaf of a mode.
  NodeId g;
};

/// A result of a system that is read at one time.
struct Reading {
  NodeId value;
  int at_peak_of = kernel::read_at_end;  ///< It is the number of a summary, or else a kernel::ReadingTime.
  bool is_optional = false;              ///< It may be NaN without a doubt.
};

struct Equations {
  Graph graph;
  std::size_t differential = 0;
  SlotTable slots;
  std::vector<NodeId> initial;  ///< It has an entry for each state of each copy.
  /// The right-hand side of the first copy. It has order() entries, and reads the states at their places.
  std::vector<NodeId> rhs;
  /// The right-hand side before radicals were extended and states kept from going negative. The guards look
  /// at this one, since those additions are full of harmless kinks.
  std::vector<NodeId> bare_rhs;
  std::vector<NodeId> domain_edges;  ///< negative where an extended radical is NaN
  /// A step may change each of these by little. They follow the arguments of steep radicals near 0.
  std::vector<NodeId> phases_of_radicals;
  bool has_flat_unknown = false;  ///< See flat_unknowns.hpp.
  bool is_regular = false;        ///< See Definition::is_regular.
  std::vector<NodeId> rest;       ///< for split methods, which have the marked part in `rhs`
  std::vector<NodeId> outputs;
  std::vector<NodeId> watched;    ///< the quantities that are summarized
  std::vector<Reading> readings;  ///< they follow the summaries in the results
  std::vector<int> nonnegative;

  /// Each further *copy* of the states holds a differential of them, such as that by one parameter. Its rates
  /// are not stored: they are the differential of `rhs` along its seeds. These are the seeds of the
  /// parameters, the variables and the time. The seed of a state is implied, and is the same state of that
  /// copy.
  std::vector<Seeds> seeds;

  NodeId crossed = Graph::zero;  ///< 1 if a mode or a level is outdated, or an event is due
  std::vector<RootFunction> roots;
  std::vector<Slide> slides;
  std::vector<Jump> jumps;  ///< an event's includes its level; then the model's own

  std::size_t states() const { return initial.size(); }
  std::size_t copies() const { return 1 + seeds.size(); }
  /// The states of one copy, which is the order of the iteration matrix.
  std::size_t order() const { return rhs.size(); }
  /// The number of a copy's state among all. The differential states of all copies come first, and then the
  /// algebraic ones.
  std::size_t place(std::size_t copy, std::size_t state) const {
    return kernel::place_of_state(static_cast<int>(copy), static_cast<int>(state), static_cast<int>(copies()),
                                  static_cast<int>(order()), static_cast<int>(differential / copies()));
  }
  /// The inverse, for the first copy. Nothing for the others.
  std::optional<std::size_t> original(std::size_t place) const;
  /// The differentials of one copy's right-hand side. Only the constraints count while a restart shifts the
  /// time.
  std::vector<NodeId> differentiate_rates(Graph& in, std::span<const NodeId> own, Seeds along) const;
  std::vector<NodeId> reading_values() const;
  bool has_algebraic() const { return differential < states(); }
  bool is_hybrid() const { return slots.discrete() > 0; }
  bool can_cross() const { return crossed != Graph::zero; }

  Term term(NodeId id) { return {&graph, id}; }
  Term state(std::size_t copy, std::size_t i) { return term(graph.state(place(copy, i))); }
  Term add_variable(NodeId start = Graph::zero) { return term(slots.add(graph, Slot::variable, start)); }
  /// As SlotTable::tolerance().
  Term tolerance(int place) { return term(slots.tolerance(graph, place)); }
  /// Returns atol + rtol |y| for the state at this place.
  Term tolerance_of(int place) {
    return tolerance(place) + tolerance(SlotTable::relative_tolerance) * term(graph.state(place)).abs();
  }

  /// As Graph::rewrite(), on all formulas.
  void rewrite(const Graph::Replacement& replace);
};

struct LoweringOptions {
  std::size_t watched = 0;       ///< the last outputs are to be summarized, and not to be saved
  std::size_t readings = 0;      ///< and those before them are read at the end
  std::vector<int> nonnegative;  ///< states
  bool is_guarded = false;       ///< Radicals and flat unknowns are then regularized within the tolerances.
  bool runs_backward = false, in_floats = false;
  bool locates_watched_kinks = false;  ///< A peak may lie on a kink, and its derivative then moves with that.

  double epsilon() const { return in_floats ? 0x1p-23 : 0x1p-52; }
};

Equations lower(Definition model, const LoweringOptions& options = {});

/// Moves the terms outside stiff(...) from `rhs` to `rest`.
void separate_marked_terms(Equations& equations);

/// Whether `rhs` is A y + b, with A and b constant in time.
bool is_affine(const Equations& equations);

}  // namespace stiffsweep
