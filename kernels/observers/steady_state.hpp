// Defines the observer that ends a system once it is within its tolerances of a stable steady state.
//
// A small f alone would not show that, since the system may just be slow. So the test estimates the distance
// to the steady state by Newton's correction, and then checks that no mode of the Jacobian grows.
// kernels/control/steady_limits.hpp has the thresholds.
#pragma once

#include "kernels/control/steady_limits.hpp"
#include "kernels/linear/dense_lu.hpp"
#include "kernels/observers/observer.hpp"

namespace stiffsweep::kernel {

/// This tests whether one point is steady. The test is rare and uses dense matrices, so it works on a copy of
/// what it reads. Each thread of a team carries out the whole test.
template <class P>
struct SteadyTest {
  SS_TYPES_OF(P);
  static constexpr auto n = unspread(P::order);
  static constexpr auto differential = unspread(P::differential_order);

  Real t;
  /// The states, followed by the two further inputs that src/guards/steadiness.hpp describes.
  Array<Real, P::states + 2> y;
  Array<Real, unspread(P::states)> weights;
  Array<Real, P::constants> constants;
  /// For a state that is nearly steady, the test sets this bound on the steps of an explicit method.
  /// kernels/control/steady_limits.hpp gives the reason.
  Real settling_step = infinity<Scalar>();

  /// Returns the lanes, among the given ones, that are steady.
  SS_OUTLINE Mask holds(Mask lanes) {
    Array<Real, P::states + 1> to_come;
    P::changes_to_come(t, y.data, constants.data, to_come.data);
    lanes = lanes && to_come[P::states] == Real(0);
    if (!any(lanes)) return false;

    Jacobian jacobian;
    SS_ROLLED
    for (int k = 0; k < n * n; ++k) jacobian[k] = 0;
    P::dense_jacobian(t, y.data, constants.data, jacobian.data);
    Array<Real, unspread(P::states)> f;
    P::rhs(t, y.data, constants.data, f.data);
    SS_ROLLED
    for (int copy = 0; copy < P::copies && any(lanes); ++copy) {
      const Copy own{part_of(copy, y.data), part_of(copy, weights.data), part_of(copy, f.data),
                     part_of(copy, to_come.data)};
      // The distance is computed twice. With the same shift in all rows, the correction respects the
      // conservation laws. But that shift hides the modes that are slower than itself, so the first test
      // gives each row its own shift.
      Part shifts = rounding_shifts(jacobian, own);
      const Real distance = distance_to_go(jacobian, shifts, own, copy > 0 ? most_drift_of_sensitivities : 0);
      if (P::plan().helps_settling) {
        const Mask is_settling = lanes && distance <= Real(most_distance_while_settling);
        settling_step = select(is_settling, reciprocal(fastest_rate(jacobian)), settling_step);
      }
      lanes = lanes && distance <= Real(most_steady_correction);
      if (!any(lanes)) return false;
      const Real largest = max_norm(shifts);
      SS_ROLLED
      for (int i = 0; i < differential; ++i) shifts[i] = largest;
      lanes = lanes && distance_to_go(jacobian, shifts, own, 0) <= Real(most_steady_correction);
      if (P::can_cross && copy == 0) lanes = lanes && !meets_threshold(jacobian, shifts, own);
    }
    // The state must be stable now. If the Jacobian depends on time, the state must also be stable with the
    // lower and the upper bounds of its entries over the time that remains.
    SS_ROLLED
    for (int round = 0; round < (P::jacobian_reads_time ? 3 : 1) && any(lanes); ++round) {
      y[P::states + 1] = Scalar(round == 2 ? 1 : 0);
      if (round > 0) P::jacobian_to_come(t, y.data, constants.data, jacobian.data);
      lanes = is_stable(lanes, jacobian);
    }
    return lanes;
  }

 private:
  using Part = Array<Real, n>;
  using Jacobian = Array<Real, n * n>;  ///< The entries are stored by rows.

  /// This holds the vectors of one copy, which is the states or one of their sensitivities.
  struct Copy {
    Part y, weights, f, to_come;
  };

  static SS_INLINE Part part_of(int copy, const Real* all) {
    Part part;
    SS_UNROLL_SMALL
    for (int i = 0; i < n; ++i) part[i] = all[place_of<P>(copy, i)];
    return part;
  }

  /// Returns, for each state, the rate in tolerances at which rounding errors alone could move it. These
  /// rates are used as shifts on the diagonal. A conserved quantity makes J singular, and with the shifts its
  /// drift gets a small correction instead of an infinite one.
  static SS_INLINE Part rounding_shifts(const Jacobian& jacobian, const Copy& own) {
    Part shifts;
    fill(shifts, 0);
    SS_ROLLED
    for (int i = 0; i < differential; ++i) {
      Real terms = 0;
      SS_ROLLED
      for (int j = 0; j < n; ++j)
        terms = fma(abs(jacobian[i * n + j]), abs(own.y[j]) + reciprocal(own.weights[j]), terms);
      shifts[i] = fma(Real(rounding_of_rates * Format<Scalar>::epsilon) * terms, own.weights[i],
                      Real(Format<Scalar>::tiny));
    }
    return shifts;
  }

  /// Factors diag(shifts) - J.
  static SS_INLINE void factor(DenseLu<Real, n>& lu, const Jacobian& jacobian, const Part& shifts) {
    SS_ROLLED
    for (int k = 0; k < n * n; ++k) lu.a[k / n][k % n] = -jacobian[k];
    SS_ROLLED
    for (int i = 0; i < n; ++i) lu.a[i][i] = lu.a[i][i] + shifts[i];
    lu.factor();
  }

  /// Returns the distance to the steady state, in tolerances. That is Newton's correction, plus the amount by
  /// which the future changes of f could alter it. Up to `most_drift` tolerances are excused if the rounding
  /// errors of f could cause them.
  static SS_OUTLINE Real distance_to_go(const Jacobian& jacobian, const Part& shifts, const Copy& own,
                                        Scalar most_drift) {
    DenseLu<Real, n> lu;
    factor(lu, jacobian, shifts);
    Part correction = own.f, change = own.to_come, drift;
    SS_ROLLED
    for (int i = 0; i < n; ++i) drift[i] = shifts[i] / own.weights[i];
    lu.solve(drift.data);
    lu.solve(correction.data);
    lu.solve(change.data);
    SS_ROLLED
    for (int i = 0; i < n; ++i) {
      const Real excused =
          min(finite_or_zero(abs(drift[i])) * Real(share_of_drift), Real(most_drift) / own.weights[i]);
      correction[i] = max(Real(0), abs(correction[i]) + abs(change[i]) - excused);
    }
    return max_norm(correction, own.weights);
  }

  /// Returns the lanes on which a root function may still be crossed on the short way to the steady state.
  SS_OUTLINE Mask meets_threshold(const Jacobian& jacobian, const Part& shifts, const Copy& own) const {
    DenseLu<Real, n> lu;
    factor(lu, jacobian, shifts);
    Part correction = own.f;
    lu.solve(correction.data);
    Array<Real, P::states + 2> steady = y;
    SS_ROLLED
    for (int i = 0; i < n; ++i) steady[place_of<P>(0, i)] = own.y[i] + correction[i];
    Array<Real, P::roots + 1> now, then;
    P::root_margins(t, y.data, constants.data, now.data);
    P::root_margins(t, steady.data, constants.data, then.data);
    Mask meets = false;
    SS_ROLLED
    for (int j = 0; j < P::roots; ++j) meets = meets || lies_on_the_way(now[j], then[j]);
    return meets;
  }

  /// Estimates the fastest rate from the products J_ij J_ji, which do not depend on the units of the states.
  static SS_INLINE Real fastest_rate(const Jacobian& jacobian) {
    Real square = Format<Scalar>::tiny;
    SS_ROLLED
    for (int i = 0; i < differential; ++i) {
      SS_ROLLED
      for (int j = 0; j < n; ++j) square = max(abs(jacobian[i * n + j] * jacobian[j * n + i]), square);
    }
    return sqrt(square);
  }

  /// Returns the lanes on which no mode of the Jacobian grows.
  ///
  /// The Cayley transform C = (s M - J)^-1 (s M + J) maps the left half-plane onto the unit disc. So the
  /// traces of the powers of C stay within n if and only if no mode grows. Repeated squaring reaches high
  /// powers quickly.
  static SS_OUTLINE Mask is_stable(Mask lanes, const Jacobian& jacobian) {
    const Real shift = Real(2) * fastest_rate(jacobian);
    Part shifts;
    fill(shifts, 0);
    SS_ROLLED
    for (int i = 0; i < differential; ++i) shifts[i] = shift;
    DenseLu<Real, n> lu;
    factor(lu, jacobian, shifts);
    Matrix<Real, n> power;  // Row j holds column j of the power of C.
    SS_ROLLED
    for (int j = 0; j < n; ++j) {
      SS_ROLLED
      for (int i = 0; i < n; ++i) power[j][i] = i == j ? Real(2) * shifts[j] : Real(0);
      lu.solve(power[j]);
      power[j][j] = power[j][j] - Real(1);
    }

    auto& square = lu.a;
    SS_ROLLED
    for (int doubling = 0; doubling < doublings_of_stability_test && any(lanes); ++doubling) {
      Real trace = 0;
      SS_ROLLED
      for (int j = 0; j < n; ++j) {
        SS_ROLLED
        for (int i = 0; i < n; ++i) square[j][i] = 0;
        SS_ROLLED
        for (int k = 0; k < n; ++k) {
          SS_ROLLED
          for (int i = 0; i < n; ++i) square[j][i] = fma(power[j][k], power[k][i], square[j][i]);
        }
        trace = trace + square[j][j];
      }
      power = square;
      lanes = lanes && abs(trace) <= Real(Scalar(2 * n));
    }
    return lanes;
  }
};

/// This observer decides when to run the SteadyTest, and notes the systems that pass it.
template <class P>
struct SteadyWatch {
  SS_TYPES_OF(P);

  Real next_test;     ///< The earliest time for the next test, on the clock.
  Real longest_step;  ///< This bounds the steps of an explicit method until the next test is due.
  Mask has_settled;

  SS_INLINE void start(const Beginning<P>& beginning, const Batch& /*batch*/) {
    const Mask lanes = beginning.lanes;
    next_test = select(lanes, beginning.clock, next_test);
    longest_step = select(lanes, Real(infinity<Scalar>()), longest_step);
    has_settled = has_settled && !lanes;
  }

  SS_INLINE Mask looks_before(Real /*clock*/) const { return false; }
  SS_INLINE void finish(const Ending<P>& /*end*/, const Batch& /*batch*/) {}

  template <class Path>
  SS_INLINE void observe(const Passage<P, Path>& passage, const Batch& /*batch*/) {
    auto& [system, attempt, settings] = passage.path.context;
    const Real clock = passage.path.origin + passage.to;
    const Real start = settings.start.template as<Scalar>(), end = settings.end.template as<Scalar>();
    Mask lanes = passage.lanes && passage.is_undisturbed && clock >= min(next_test, end);
    if (!any(lanes)) return;
    longest_step = select(lanes, Real(infinity<Scalar>()), longest_step);
    attempt.weigh_by(attempt.y_new, settings);
    Vector change;
    axpy(Real(-1), attempt.y, attempt.y_new, change);
    lanes = lanes && max_norm(change, attempt.weights) <= Real(most_change_before_steady);
    if (!SS_RARELY(any(lanes))) return;

    next_test = select(lanes, fma(Real(pause_between_steady_tests), clock - start, clock), next_test);
    const Real direction = settings.direction.template as<Scalar>();
    SteadyTest<P> test{.t = direction * clock, .constants = system.constants};
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      test.y[i] = attempt.y_new[i];
      test.weights[i] = attempt.weights[i];
    }
    test.y[P::states] = end - clock;
    has_settled = test.holds(lanes) || has_settled;
    longest_step = select(lanes, test.settling_step, longest_step);
  }
};

}  // namespace stiffsweep::kernel
