// Defines the state of one attempt at a step, which the driver, the method and the engine share.
#pragma once

#include "kernels/control/step_size.hpp"
#include "kernels/copies.hpp"
#include "kernels/lanes/complex.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// An attempt is one try at a step of size h from (t, y). It also holds what the method asks of its engine.
///
/// The iteration matrix is W = shift * M - J, with shift = 1/(h d). Here d is the method's diagonal
/// coefficient, and M is the identity with zeros for the algebraic states. So W is the usual matrix
/// I - h d J, divided by h d. In this form J needs no scaling, and the algebraic rows do not vanish as h goes
/// to 0.
template <class P>
struct Attempt {
  SS_TYPES_OF(P);

  Real t, h;
  Vector y, y_new;
  Vector weights;  ///< The weight of a state is the reciprocal of its tolerance.
  Real error;      ///< The estimated error, as a multiple of the tolerance.
  Mask active;     ///< The lanes that take part in this attempt.
  Mask restarted;  ///< The lanes that have just restarted, and so know nothing of earlier steps.
  Mask failed;     ///< The lanes on which the method's equations could not be solved.

  Choose<P::holds_jacobian, Array<Real, P::nonzeros>, View<Real>> jacobian;
  Optional<further_copies<P>, Couplings<P>> couplings;
  Real shift;
  Mask stale;             ///< The lanes whose factors do not match `jacobian` and `shift`.
  Mask singular;          ///< The lanes on which the factors of W are unusable.
  Mask fresh_jacobian;    ///< The lanes whose Jacobian was formed at the present y.
  Mask wants_jacobian;    ///< The lanes that failed with an old Jacobian, and need a new one.
  Real step_of_jacobian;  ///< The length of the step for which a lazy Jacobian was formed.
  Mask engaged;           ///< The lanes that take part in the next linear solve.

  /// Returns the lanes whose step nothing has rejected so far.
  SS_INLINE Mask passes() const { return active && !failed && error <= Real(1); }

  /// Sets the weights to 1 / (atol + rtol max(|y|, |other|)).
  SS_INLINE void weigh_by(const Vector& other, const Settings& settings) {
    SS_FOR_OWN(i, P::states)
      weights[i] = weight(i, &other == &y ? abs(y[i]) : max(abs(y[i]), abs(other[i])), settings);
  }

  /// Sets the weights from y and y_new, and sets `error` to the weighted maximum norm of the estimate. The
  /// error is NaN if y_new is not finite.
  SS_INLINE void weigh_error(const Vector& estimate, const Settings& settings) {
    Real norm = 0;
    SS_FOR_OWN(i, P::states) {
      weights[i] = weight(i, max(abs(y[i]), abs(y_new[i])), settings);
      // An infinite state has the weight 0, and so would pass the error test. Adding 0 * y_new turns its
      // estimate into NaN, and leaves the estimate of a finite state as it is.
      const Real weighted = fma(Real(0), y_new[i], estimate[i]) * weights[i];
      norm = i == 0 ? abs(weighted) : max_magnitude(norm, weighted);
    }
    error = team_norm(norm);
  }

  /// Evaluates the Jacobian of the given lanes at (time, at), and marks their factors as stale.
  SS_SHARED void update_jacobian(Mask lanes, System<P>& system, Real time, const Vector& at,
                                 const Settings& settings) {
    if constexpr (Lanes<Real>::width == 1) {
      if (lanes) system.jacobian(lanes, time, at, settings, jacobian);
    } else {
      Array<Real, P::nonzeros> entries;
      system.jacobian(lanes, time, at, settings, entries);
      assign(lanes, jacobian, entries);
    }
    if (couplings) couplings->move_to(lanes, time, at);
    stale = stale || lanes;
  }

  /// Evaluates the Jacobian at the start of the step. A lazy Jacobian is evaluated only on the lanes that
  /// need a new one. If each Newton iteration evaluates its own Jacobian, nothing is done here.
  SS_INLINE void prepare_jacobian(System<P>& system, const Settings& settings) {
    if (P::plan().lazy_jacobian) {
      Mask lanes = active && (restarted || wants_jacobian);
      if (P::may_be_singular) {
        lanes = lanes || (active && has_outgrown_jacobian(abs(h), step_of_jacobian));
        step_of_jacobian = select(lanes, abs(h), step_of_jacobian);
      }
      if (any(lanes)) update_jacobian(lanes, system, t, y, settings);
      fresh_jacobian = fresh_jacobian || lanes;
      wants_jacobian = false;
    } else if (!P::plan().jacobian_each_iteration) {
      system.jacobian(active, t, y, settings, jacobian);
      if (couplings) couplings->move_to(/*lanes=*/true, t, y);
    }
  }

  /// Sets the shift for the next factorization, and marks the lanes that need new factors as stale.
  SS_INLINE void request_matrix(Real new_shift) {
    if (P::plan().lazy_jacobian) {
      // Rounding makes equal steps differ in their last bits, which is no reason to factor again.
      const Mask same_shift = abs(new_shift - shift) <= abs(new_shift) * Real(same_step_tolerance);
      stale = stale || (active && !same_shift);
      shift = select(stale, new_shift, shift);
    } else {
      stale = active;
      shift = new_shift;
    }
  }

 private:
  static SS_INLINE Real weight(int state, Real size, const Settings& settings) {
    return rough_reciprocal(fma(Real(settings.rtol.as<Scalar>()), size, Real(atol_of<P>(state, settings))));
  }
};

/// Returns the complex shift that belongs to a real one. If P::has_complex_matrix is set, the engine factors
/// W for both shifts.
template <class P, class Real>
SS_INLINE Complex<Real> complex_shift(Real shift) {
  return {shift * Real(P::complex_shift(0)), shift * Real(P::complex_shift(1))};
}

/// A context bundles everything that a method may use during an attempt.
template <class P>
struct Context {
  System<P>& system;
  Attempt<P>& attempt;
  const Settings& settings;

  /// An engine calls factored() after each factorization, and solved() after each solve.
  SS_INLINE void factored() const {
    if (!P::plan().fixed_point) system.count(Counter::factorizations, attempt.stale);
    attempt.stale = false;
  }
  SS_INLINE void solved() const {
    if (!P::plan().fixed_point) system.count(Counter::solves, attempt.engaged, P::copies);
  }
};

}  // namespace stiffsweep::kernel
