// Carries sensitivities through the switches and events whose times depend on the parameters.
//
// Where a root function g passes 0, its time moves by the *shift* tau = -dg / g'. The differential of a state
// that moves along with that time is s + y' tau, and on such differentials the assignments of any chain of
// events are plain functions. So a restart is wrapped in jumps:
//
//     enter:  find tau, and s += y' tau, both in the world as it was before the restart
//     ...     the model's own jumps, differentiated with dt = tau
//     leave:  s -= y' tau with the new y', and tau = 0
//     ...     the jumps whose times are fixed
//     close
//
// In a stiff state f(y) magnifies the error of y many times. So y' before the restart comes from one more
// copy of the states, the *velocity*, which is integrated like a sensitivity by the time.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

class MovingRestarts {
 public:
  /// The last copy is the velocity.
  explicit MovingRestarts(Equations& equations);

  /// The variable that holds a copy's tau during a restart, and else 0.
  Term shift(std::size_t copy) const { return shifts_[copy - 1]; }

  /// Once the copies have their seeds, and before the next two.
  void study_roots();
  /// The tau of a value that is taken at the very end or start of a step, if a restart is there.
  Term shift_at_edge(std::size_t copy);
  /// Once the jumps have their differentials.
  void wrap_jumps();

 private:
  /// How a root function behaves as it nears 0.
  struct Approach {
    Term passed;
    Term speed, least_speed;   ///< the latter is its absolute tolerance
    std::vector<Term> shifts;  ///< for each copy but the velocity
    Term influence;            ///< the largest change of the root function along any direction
    Term tolerance;            ///< of its value
    Term grazes;               ///< it would turn back within a few of those, and depends on the parameters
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
  Term is_inside_;     // between enter and close
  Term is_disturbed_;  // y' may have jumped
  Term is_moving_;
  Term is_noticed_;  // A rate or a summarized value has jumped, or an event of the model has fired.
  Term is_in_doubt_, is_at_start_;
  std::vector<Term> shifts_;
  std::vector<Term> last_shifts_;  // empty unless a summary needs them
  std::optional<Term> last_time_;
  std::vector<Approach> approaches_;
  std::map<NodeId, NodeId>
      earlier_;  // what changes without a jump, and the variable with its value before that
};

}  // namespace stiffsweep
