// The data that a method works on. P is the generated problem: sizes, tableau, and the model's functions.
#pragma once

#include "kernels/batch.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/schedule.hpp"

// The types of a problem, under short names.
#define SS_TYPES_OF(P)                         \
  using Real = typename P::Real;               \
  using Scalar = typename Lanes<Real>::Scalar; \
  using Mask = typename Lanes<Real>::Mask;     \
  using Index = typename Lanes<Real>::Index;   \
  using Vector = Array<Real, P::states>

namespace stiffsweep::kernel {

template <class Real, int size>
SS_INLINE void assign(Array<Real, size>& to, const Array<Real, size>& from) {
  SS_UNROLL_SMALL
  for (int i = 0; i < size; ++i) to[i] = from[i];
}

template <class Mask, class Real, int size>
SS_INLINE void assign(Mask lanes, Array<Real, size>& to, const Array<Real, size>& from) {
  SS_UNROLL_SMALL
  for (int i = 0; i < size; ++i) to[i] = select(lanes, from[i], to[i]);
}

/// result = a x + y
template <class Real, int size>
SS_INLINE void axpy(Real a, const Array<Real, size>& x, const Array<Real, size>& y,
                    Array<Real, size>& result) {
  SS_UNROLL_SMALL
  for (int i = 0; i < size; ++i) result[i] = fma(a, x[i], y[i]);
}

/// Not finite if any component is not.
template <class Real, int size>
SS_INLINE Real max_norm(const Array<Real, size>& x) {
  Real norm = abs(x[0]);
  SS_UNROLL_SMALL
  for (int i = 1; i < size; ++i) norm = max_magnitude(norm, x[i]);
  return norm;
}

template <class Real, int size>
SS_INLINE Real max_norm(const Array<Real, size>& x, const Array<Real, size>& weights) {
  Real norm = abs(x[0] * weights[0]);
  SS_UNROLL_SMALL
  for (int i = 1; i < size; ++i) norm = max_magnitude(norm, x[i] * weights[i]);
  return norm;
}

/// A system's equations, with its own constants, and a count of their use.
template <class P>
struct System {
  SS_TYPES_OF(P);

  Array<Real, P::constants> constants;  ///< all that depends on parameters alone
  Array<Index, P::plan().counting ? counter_count : 0> counters;
  Array<Real, P::carries_slope ? P::states : 0> slope;  ///< y' at the start of the step

  SS_INLINE void count(Counter counter, Mask lanes, int times = 1) {
    if constexpr (P::plan().counting) {
      Index& total = counters[static_cast<int>(counter)];
      total = select(lanes, total + Index(times), total);
    }
  }

  /// Evaluates on all lanes, and charges the given ones.
  SS_INLINE void rhs(Mask lanes, Real t, const Vector& y, Vector& f) {
    P::rhs(t, y.data, constants.data, f.data);
    count(Counter::rhs_evals, lanes);
  }

  /// The entries of the sparsity pattern. The fixed-point iteration is Newton's with none.
  SS_INLINE void jacobian(Mask lanes, Real t, const Vector& y, const Settings& settings,
                          Array<Real, P::nonzeros>& entries) {
    if constexpr (P::plan().fixed_point) return;
    count(Counter::jacobians, lanes);
    if constexpr (P::plan().finite_differences)
      central_differences(lanes, t, y, settings, entries);
    else
      P::jacobian(t, y.data, constants.data, entries.data);
  }

 private:
  SS_OUTLINE void central_differences(Mask lanes, Real t, const Vector& y, const Settings& settings,
                                      Array<Real, P::nonzeros>& entries) {
    constexpr Scalar cube_root_of_epsilon = sizeof(Scalar) == 8 ? 6e-6 : 5e-3;
    Vector shifted = y, above, below;
    SS_ROLLED
    for (int column = 0; column < P::states; ++column) {
      const Real delta =
          max(abs(y[column]) * Real(cube_root_of_epsilon), Real(settings.atol[column].as<Scalar>()));
      const Real high = y[column] + delta, low = y[column] - delta;
      shifted[column] = high;
      rhs(lanes, t, shifted, above);
      shifted[column] = low;
      rhs(lanes, t, shifted, below);
      shifted[column] = y[column];
      SS_ROLLED
      for (int entry = 0; entry < P::nonzeros; ++entry) {
        const int row = P::entry_row(entry);
        if (P::entry_column(entry) == column)
          entries[entry] = finite_or_zero((above[row] - below[row]) / (high - low));
      }
    }
  }
};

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

  Array<Real, P::nonzeros> jacobian;
  Real shift;
  Mask stale;  ///< the factors do not match `jacobian` and `shift`
  Mask singular;
  Mask fresh_jacobian;  ///< it was formed at this y
  Mask wants_jacobian;
  Mask engaged;  ///< takes part in the next solve
  Vector x;      ///< its right-hand side, and then its solution

  /// 1 / (atol + rtol max(|y|, |other|))
  SS_INLINE void weigh_by(const Vector& other, const Settings& settings) {
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      const Real size = &other == &y ? abs(y[i]) : max(abs(y[i]), abs(other[i]));
      const Number& atol = (P::states <= 8 ? settings.first_atol : settings.atol)[i];
      weights[i] = rough_reciprocal(fma(Real(settings.rtol.as<Scalar>()), size, Real(atol.as<Scalar>())));
    }
  }

  /// Sets `error` from the estimate in `x`. It is NaN if the new state is not finite.
  SS_INLINE void weigh_error(const Settings& settings) {
    weigh_by(y_new, settings);
    axpy(Real(0), y_new, x, x);
    error = max_norm(x, weights);
  }

  SS_INLINE void update_jacobian(Mask lanes, System<P>& system, Real time, const Vector& at,
                                 const Settings& settings) {
    Array<Real, P::nonzeros> entries;
    system.jacobian(lanes, time, at, settings, entries);
    assign(lanes, jacobian, entries);
    stale = stale || lanes;
  }

  /// Forms the Jacobian at the start of the step, unless the plan has it elsewhere or lets it age.
  SS_INLINE void prepare_jacobian(System<P>& system, const Settings& settings) {
    if constexpr (P::plan().lazy_jacobian) {
      const Mask lanes = active && (restarted || wants_jacobian);
      if (any(lanes)) update_jacobian(lanes, system, t, y, settings);
      fresh_jacobian = fresh_jacobian || lanes;
      wants_jacobian = false;
    } else {
      if constexpr (!P::plan().jacobian_each_iteration) system.jacobian(active, t, y, settings, jacobian);
    }
  }

  SS_INLINE void request_matrix(Real new_shift) {
    if constexpr (P::plan().lazy_jacobian) {
      // Rounding makes equal steps differ in their last bits.
      stale = stale || (active && !(abs(new_shift - shift) <= abs(new_shift) * Real(1e-6)));
      shift = select(stale, new_shift, shift);
    } else {
      stale = active;
      shift = new_shift;
    }
  }
};

/// All that a phase sees.
template <class P>
struct Context {
  System<P>& system;
  Attempt<P>& attempt;
  const Settings& settings;

  /// The engines call these after each factorization and solve.
  SS_INLINE void factored() const {
    if constexpr (!P::plan().fixed_point) system.count(Counter::factorizations, attempt.stale);
    attempt.stale = false;
  }
  SS_INLINE void solved() const {
    if constexpr (!P::plan().fixed_point) system.count(Counter::solves, attempt.engaged);
  }
};

}  // namespace stiffsweep::kernel
