// The state of one attempt at a step, which the driver, the method and the engine share.
#pragma once

#include "kernels/control/step_size.hpp"
#include "kernels/copies.hpp"
#include "kernels/lanes/complex.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// One try at a step from (t, y), and what it asks of its engine.
///
/// The iteration matrix is W = shift * M - J, with shift = 1/(h d), and M the identity with zeros for the
/// algebraic states. That is I - h d J divided by h d, which spares scaling J, and keeps algebraic rows from
/// vanishing with h.
template <class P>
struct Attempt {
  SS_TYPES_OF(P);

  Real t, h;
  Vector y, y_new;
  Vector weights;  ///< the reciprocal tolerances
  Real error;      ///< in tolerances
  Mask active;
  Mask restarted;  ///< nothing is known of earlier steps
  Mask failed;     ///< the equations could not be solved

  Choose<P::holds_jacobian, Array<Real, P::nonzeros>, View<Real>> jacobian;
  Optional<further_copies<P>, Couplings<P>> couplings;
  Real shift;
  Mask stale;  ///< the factors do not match `jacobian` and `shift`
  Mask singular;
  Mask fresh_jacobian;  ///< it was formed at this y
  Mask wants_jacobian;
  Real step_of_jacobian;  ///< A lazy Jacobian was formed for a step of this length.
  Mask engaged;           ///< takes part in the next solve

  /// Returns the lanes whose step nothing has rejected so far.
  SS_INLINE Mask passes() const { return active && !failed && error <= Real(1); }

  /// 1 / (atol + rtol max(|y|, |other|))
  SS_INLINE void weigh_by(const Vector& other, const Settings& settings) {
    SS_FOR_OWN(i, P::states)
      weights[i] = weight(i, &other == &y ? abs(y[i]) : max(abs(y[i]), abs(other[i])), settings);
  }

  /// Sets the weights by y_new, and `error` to the norm of the estimate, or to NaN if y_new is not finite.
  SS_INLINE void weigh_error(const Vector& estimate, const Settings& settings) {
    Real norm = 0;
    SS_FOR_OWN(i, P::states) {
      weights[i] = weight(i, max(abs(y[i]), abs(y_new[i])), settings);
      // An infinite state has the weight 0, and would pass. Adding 0 * y_new makes its estimate NaN, and
      // changes no other.
      const Real weighted = fma(Real(0), y_new[i], estimate[i]) * weights[i];
      norm = i == 0 ? abs(weighted) : max_magnitude(norm, weighted);
    }
    error = team_norm(norm);
  }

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

  /// Forms the Jacobian at the start of the step, unless the plan has it elsewhere or lets it age.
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

/// If P::has_complex_matrix, the engine also factors W for this shift.
template <class P, class Real>
SS_INLINE Complex<Real> complex_shift(Real shift) {
  return {shift * Real(P::complex_shift(0)), shift * Real(P::complex_shift(1))};
}

/// All that a method sees.
template <class P>
struct Context {
  System<P>& system;
  Attempt<P>& attempt;
  const Settings& settings;

  /// The engines call these after each factorization and solve.
  SS_INLINE void factored() const {
    if (!P::plan().fixed_point) system.count(Counter::factorizations, attempt.stale);
    attempt.stale = false;
  }
  SS_INLINE void solved() const {
    if (!P::plan().fixed_point) system.count(Counter::solves, attempt.engaged, P::copies);
  }
};

}  // namespace stiffsweep::kernel
