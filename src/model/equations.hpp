// Defines a model in the form that the back ends solve, and the *lowering* that brings a Definition into that
// form. The lowered equations are smooth between the zeros of their root functions.
//
// A formula is a node of a Graph, and a *leaf* is a node without operands, such as a state, the time or a
// slot. A *slot* holds a number that is constant during a step, such as a parameter (kernels/slots.hpp). A
// *jump* is a list of assignments to states and slots that is made at a restart (definition.hpp).
//
// Each discontinuous operation, such as x > 0, is replaced by a *mode*. That is a slot which holds the
// operation's value during a step, so the step sees a smooth problem. (It is unrelated to the modes of a
// Jacobian.) A *root function* reaches 0 where the true value stops agreeing with the mode. The solver
// locates that point, restarts there, and updates the mode.
//
// Each event has a *level*, which is another slot. The event is due when its condition reaches the level. The
// level is infinite while the event is *disarmed*, as it is after the event has fired and until its condition
// is back below 0.
#pragma once

#include "model/definition.hpp"
#include "model/derivatives.hpp"
#include "model/slots.hpp"
#include "model/term.hpp"

namespace stiffsweep {

/// A root function is negative until a mode is out of date or an event is due. Its formula, the `margin`, is
/// continuous, so that it can guide the search for the root.
struct RootFunction {
  NodeId margin;
  bool on_time_alone;     ///< This is true if the margin reads no state.
  bool isolated = false;  ///< This is true if a guard proves that no step holds two of its roots.
  /// This formula is nonzero once the root has made its mode out of date, or its event due.
  NodeId passed = Graph::zero;
  /// This marks the root of an event, or of a comparison within an event's condition or within one of
  /// Definition::alarms.
  bool of_event = false;
  /// If the root function belongs to a mode, these are the leaf of that mode and the value that the mode
  /// takes beyond the root.
  NodeId mode = Graph::zero, mode_beyond = Graph::zero;
};

/// A slide describes a surface g = 0 that the system may slide on, as sliding.hpp explains.
struct Slide {
  NodeId is_on;  ///< This is the leaf of the mode that is 1 while the system slides.
  NodeId g;
};

/// A reading is a result of a system that is evaluated at a single time, such as the misfit at the end.
struct Reading {
  NodeId value;
  /// The value is read at the peak of the summary with this number. A negative number is a
  /// kernel::ReadingTime instead.
  int at_peak_of = kernel::read_at_end;
  bool is_optional = false;  ///< If this is true, a value of NaN does not make the system doubtful.
};

struct Equations {
  Graph graph;
  /// This counts the differential states of all copies. `seeds` explains what a copy is.
  std::size_t differential = 0;
  SlotTable slots;
  std::vector<NodeId> initial;  ///< This holds the initial value of each state of each copy.
  /// This is the right-hand side of the first copy. It has order() entries, and refers to the states by the
  /// numbers that place() gives.
  std::vector<NodeId> rhs;
  /// This is the right-hand side before it was regularized, protected from overflow, or changed to keep
  /// states from going negative. The guards analyse this version, since those changes add many harmless
  /// kinks.
  std::vector<NodeId> bare_rhs;
  /// Each of these is negative where a regularized radical is NaN. A *radical* is a square root or a
  /// fractional power of the states (radicals.hpp).
  std::vector<NodeId> domain_edges;
  /// The guards let a step change each of these formulas only a little. Each follows the argument of a steep
  /// radical near 0, on a logarithmic scale.
  std::vector<NodeId> phases_of_radicals;
  bool has_flat_unknown = false;  ///< See flat_unknowns.hpp.
  bool is_regular = false;        ///< See Definition::is_regular.
  /// For a split method, `rhs` holds only the terms marked with stiff(...), and this holds the other terms.
  std::vector<NodeId> rest;
  std::vector<NodeId> outputs;
  std::vector<NodeId> watched;    ///< These are the quantities that --reduce summarizes.
  std::vector<Reading> readings;  ///< In the results, the readings follow the summaries.
  std::vector<int> nonnegative;

  /// The states of the model are the first *copy*. Each further copy holds a differential of them, such as
  /// their sensitivities to one parameter. The rates of a further copy are not stored. They are the
  /// differential of `rhs` along the copy's *seeds*, which say how much each leaf changes.
  ///
  /// This list has the seeds of the parameters, the slots of the kind `variable`, and the time, for each
  /// further copy. The seed of a state is not listed, since it is always the same state of that copy.
  std::vector<Seeds> seeds;

  /// This formula is 1 if a mode or a level is out of date, or an event is due.
  NodeId crossed = Graph::zero;
  std::vector<RootFunction> roots;
  std::vector<Slide> slides;
  /// The jumps of the events come first, and each also assigns its event's level. The jumps of the Definition
  /// follow them.
  std::vector<Jump> jumps;

  std::size_t states() const { return initial.size(); }
  std::size_t copies() const { return 1 + seeds.size(); }
  /// Returns the number of states in one copy, which is the order of the iteration matrix.
  std::size_t order() const { return rhs.size(); }
  /// Returns the *place* of a copy's state, which is its number among the states of all copies. The
  /// differential states of all copies come first, and then the algebraic ones.
  std::size_t place(std::size_t copy, std::size_t state) const {
    return kernel::place_of_state(static_cast<int>(copy), static_cast<int>(state), static_cast<int>(copies()),
                                  static_cast<int>(order()), static_cast<int>(differential / copies()));
  }
  /// Returns the state of the first copy that has this place, or nothing if the place belongs to another
  /// copy.
  std::optional<std::size_t> original(std::size_t place) const;
  std::vector<NodeId> reading_values() const;
  bool has_algebraic() const { return differential < states(); }
  bool is_hybrid() const { return slots.discrete() > 0; }
  bool can_cross() const { return crossed != Graph::zero; }

  Term term(NodeId id) { return {&graph, id}; }
  Term state(std::size_t copy, std::size_t i) { return term(graph.state(place(copy, i))); }
  Term add_variable(NodeId start = Graph::zero) { return term(slots.add(graph, Slot::variable, start)); }
  /// Returns the slot of an atol or of rtol, as SlotTable::tolerance() does.
  Term tolerance(int place) { return term(slots.tolerance(graph, place)); }
  /// Returns atol + rtol |y| for the state at this place.
  Term tolerance_of(int place) {
    return tolerance(place) + tolerance(SlotTable::relative_tolerance) * term(graph.state(place)).abs();
  }

  /// Applies Graph::rewrite() to all formulas.
  void rewrite(const Graph::Replacement& replace);
};

struct LoweringOptions {
  /// This many outputs, at the end of the list, are to be summarized instead of saved.
  std::size_t watched = 0;
  /// This many outputs before the watched ones become readings at the end of the run.
  std::size_t readings = 0;
  std::vector<int> nonnegative;  ///< The states with these numbers are kept from going negative.
  /// If this is true, radicals and flat unknowns are regularized within the tolerances.
  bool is_guarded = false;
  bool runs_backward = false, in_floats = false;
  /// If this is true, the kinks in the watched outputs are located too. A peak may lie on a kink, and its
  /// derivative must then take in how the kink moves.
  bool locates_watched_kinks = false;

  double epsilon() const { return in_floats ? 0x1p-23 : 0x1p-52; }
};

/// Replaces the discontinuities and events of a model by modes, levels and root functions.
Equations lower(Definition model, const LoweringOptions& options = {});

/// Moves the terms outside stiff(...) from `rhs` to `rest`.
void separate_marked_terms(Equations& equations);

/// Returns whether `rhs` has the form A y + b, where A and b do not depend on the time or the states.
bool is_affine(const Equations& equations);

}  // namespace stiffsweep
