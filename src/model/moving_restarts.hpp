// Carries sensitivities through the switches and events whose times depend on the parameters.
//
// Let s be a sensitivity, and let a restart happen where a root function g passes 0. When the parameter
// changes, g changes by dg, and so the time of the restart moves by the *shift* tau = -dg / g'. The state at
// that moving time has the differential s + y' tau. For such differentials, the assignments of any chain of
// events can be differentiated like plain functions. So each restart is wrapped in further jumps, which fire
// in this order:
//
//     enter:  finds tau and sets s += y' tau, both from the values before the restart
//     ...     the model's own jumps, which are differentiated with dt = tau
//     leave:  sets s -= y' tau with the new y', and then tau = 0
//     ...     the jumps whose times are fixed
//     close:  ends the restart, and sets the velocity to the new y'
//
// In a stiff state, f(y) magnifies the error of y many times. So y' before the restart is not computed from
// f. It is read from one more copy of the states, the *velocity*, which is integrated like a sensitivity with
// respect to the time.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

class MovingRestarts {
 public:
  /// The equations must already have their copies, the last of which is the velocity.
  explicit MovingRestarts(Equations& equations);

  /// Returns the variable that holds a copy's tau during a restart. It is 0 at all other times.
  Term shift(std::size_t copy) const { return shifts_[copy - 1]; }

  /// Builds the formulas for the shift of each root function. Call it once the copies have their seeds, and
  /// before shift_at_edge() and wrap_jumps().
  void study_roots();
  /// Returns the tau of a value that is taken at the very end or start of a step, if a restart lies there.
  Term shift_at_edge(std::size_t copy);
  /// Adds the jumps that enter, leave and close a restart. Call it once the model's jumps have been
  /// differentiated.
  void wrap_jumps();

 private:
  /// An approach describes how a root function g behaves as it nears 0.
  struct Approach {
    Term passed;
    Term speed, least_speed;   ///< These are g' and its absolute tolerance.
    std::vector<Term> shifts;  ///< This holds tau for each further copy except the velocity.
    Term influence;            ///< This is the largest |dg| among those copies.
    Term tolerance;            ///< This is the tolerance of the value of g.
    /// This is 1 if g would turn back within a few tolerances, and depends on the parameters by more than one
    /// tolerance.
    Term grazes;
  };

  std::vector<NodeId> accelerations(const std::vector<NodeId>& speeds);
  void find_tolerance(Approach& approach, const Gradient& gradient, Term acceleration);
  Term first_passed(std::size_t copy) const;
  Term is_at_last_restart() const;
  std::vector<NodeId> as_before(std::span<const NodeId> formulas) const;
  Term is_felt(Term largest_shift);
  Term crossing_is_in_doubt() const;
  Term add_mode(Term margin);
  std::vector<NodeId> self_changing() const;
  Term watch_near_misses();
  Term starts_on_moving_root();
  Jump enter(Term any_due, Term near_miss);
  Jump announce(Term scheduled_due) const;
  Jump leave() const;
  Term strays_from_surface();
  Jump close();
  Term state(std::size_t copy, std::size_t i) const { return equations_.state(copy, i); }
  std::size_t velocity() const { return shifts_.size() + 1; }

  Equations& equations_;
  Term zero_;
  Term is_inside_;     // This is 1 between the jumps enter and close.
  Term is_disturbed_;  // This is 1 if y' may have jumped, so that the velocity must be set anew.
  /// This is 1 if the time of the present restart moves with the parameters, until the jump leave.
  Term is_moving_;
  /// This is 1 if a rate or a summarized value has jumped, or an event or a timed dose has fired.
  Term is_noticed_;
  Term is_in_doubt_, is_at_start_;
  std::vector<Term> shifts_;
  std::vector<Term> last_shifts_;  // They stay empty unless a summary needs them.
  std::optional<Term> last_time_;
  std::vector<Approach> approaches_;
  /// This maps each slot that changes without a jump to the variable that holds its value from before the
  /// change.
  std::map<NodeId, NodeId> earlier_;
};

}  // namespace stiffsweep
