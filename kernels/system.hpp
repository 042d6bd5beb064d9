// Evaluates the equations of a system with that system's own constants, and counts the evaluations.
#pragma once

#include "kernels/batch.hpp"
#include "kernels/problem.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

template <class P>
SS_INLINE auto atol_of(int state, const Settings& settings) {
  const Number& atol = (P::states <= inline_atols ? settings.first_atol : settings.atol)[state];
  return atol.as<typename Lanes<typename P::Real>::Scalar>();
}

/// Returns atol + rtol |value|.
template <class P, class Real>
SS_INLINE Real tolerance_of(int state, Real value, const Settings& settings) {
  return fma(Real(settings.rtol.as<typename Lanes<Real>::Scalar>()), abs(value),
             Real(atol_of<P>(state, settings)));
}

template <class P>
struct System {
  SS_TYPES_OF(P);

  Array<Real, P::constants> constants;  ///< The subexpressions that depend on the slots alone.
  Array<Index, size_if(P::plan().counting, counter_count)> counters;
  Optional<P::carries_slope, Vector> slope;  ///< The slope y' at the start of the step.

  SS_INLINE void count(Counter counter, Mask lanes, int times = 1) {
    if (P::plan().counting) {
      Index& total = counters[static_cast<int>(counter)];
      total = select(lanes, total + Index(times), total);
    }
  }

  /// Evaluates f on all lanes, but counts the evaluation for the given ones only.
  SS_INLINE void rhs(Mask lanes, Real t, const Vector& y, Vector& f) {
    P::rhs(t, y.data, constants.data, f.data);
    count(Counter::rhs_evals, lanes);
  }

  /// Stores the Jacobian's entries, in the order of the sparsity pattern. For the fixed-point iteration it
  /// stores zeros, since that iteration is Newton's method with J = 0.
  template <class Entries>
  SS_INLINE void jacobian(Mask lanes, Real t, const Vector& y, const Settings& settings, Entries& entries) {
    if (P::plan().fixed_point) {
      SS_FOR_OWN_ROLLED(entry, P::nonzeros) entries[entry] = 0;
      return;
    }
    count(Counter::jacobians, lanes);
    if (P::plan().finite_differences)
      central_differences(lanes, t, y, settings, entries);
    else if constexpr (P::leaves_jacobian_in_factors)
      P::jacobian(t, y.data, constants.data, nullptr);
    else
      P::jacobian(t, y.data, constants.data, entries.data);
  }

 private:
  template <class Entries>
  SS_OUTLINE void central_differences(Mask lanes, Real t, const Vector& y, const Settings& settings,
                                      Entries& entries) {
    constexpr Scalar cube_root_of_epsilon = sizeof(Scalar) == 8 ? 6e-6 : 5e-3;
    Vector shifted = y, above, below;
    SS_ROLLED
    for (int column = 0; column < P::states; ++column) {
      const Real& value = y[column];
      const Real delta =
          max(abs(value) * Real(cube_root_of_epsilon), Real(settings.atol[column].as<Scalar>()));
      const Real high = value + delta, low = value - delta;
      set_component(shifted, column, high);
      rhs(lanes, t, shifted, above);
      set_component(shifted, column, low);
      rhs(lanes, t, shifted, below);
      set_component(shifted, column, value);
      const auto& upper = whole<0>(above);
      const auto& lower = whole<1>(below);
      SS_FOR_OWN_ROLLED(entry, P::nonzeros) {
        const int row = P::entry_row(entry);
        if (P::entry_column(entry) == column)
          entries[entry] = finite_or_zero((upper[row] - lower[row]) / (high - low));
      }
    }
  }
};

}  // namespace stiffsweep::kernel
