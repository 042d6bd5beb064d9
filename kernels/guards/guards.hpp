// The guards of a system: checks for what the error estimate cannot see. docs/trust.md gives the kinds.
#pragma once

#include "kernels/guards/growth_budget.hpp"
#include "kernels/guards/screen.hpp"
#include "kernels/guards/singular_points.hpp"

namespace stiffsweep::kernel {

/// The inputs of a formula about a span of time, as src/guards/guards.hpp lays them out.
template <class Real, auto states, auto summaries = 0>
struct SpanInputs {
  Array<Real, 2 * states + 1 + summaries> values;

  SS_INLINE SpanInputs(const Array<Real, states>& y, Real length, const Array<Real, states>& of_states) {
    values[states] = length;
    SS_UNROLL_SMALL
    for (int i = 0; i < states; ++i) {
      values[i] = y[i];
      values[states + 1 + i] = of_states[i];
    }
  }

  SS_INLINE Real& of_summary(int j) { return values[2 * states + 1 + j]; }
};

/// An entry point keeps this in memory, zeroed, and apart from the integrator. Most steps hardly touch it,
/// and its arrays would keep the integrator's values out of the registers.
template <class P>
struct Guards {
  SS_TYPES_OF(P);

  Array<Mask, tested_states<P>> absent;  ///< has been exactly 0 since the last restart
  Array<Mask, P::sources> has_digits;    ///< some state of this source has been well above atol
  Mask learning;  ///< one of those flags may still change, as is rare after the first steps
  Optional<P::blocks, GrowthBudget<P>> budget;

  /// Visits what must last from one attempt to the next, once the waiting tests are made.
  template <class Visit>
  SS_INLINE void for_each_lasting(const Visit& visit) {
    visit(absent);
    visit(has_digits);
    visit(learning);
    if (has_large_blocks<P>()) budget->for_each_lasting(visit);
  }

  SS_INLINE void start(Mask lanes) {
    SS_UNROLL_SMALL
    for (int k = 0; k < P::sources; ++k) has_digits[k] = has_digits[k] && !lanes;
  }

  SS_INLINE void restart(Mask lanes, const Vector& y, const Settings& settings) {
    SS_UNROLL_SMALL
    for (int i = 0; i < tested_states<P>; ++i) absent[i] = absent[i] || lanes;
    learning = learning || lanes;
    visit(lanes, y, settings);
  }

  /// Whether a step of length h could pass over a pulse, or over two roots. The attempt's weights must be
  /// set.
  static SS_INLINE Mask is_too_long(const Context<P>& context, Real h) {
    const Attempt<P>& attempt = context.attempt;
    const SpanInputs<Real, P::states> inputs(attempt.y, h, attempt.weights);
    Real verdict;
    P::step_is_too_long(attempt.t, inputs.values.data, context.system.constants.data, &verdict);
    return verdict != Real(0);
  }

  /// Raises the error of a step that must not be accepted, and returns a bound on the next one.
  /// `remainder` is the time from the start of the step to the end of the interval.
  template <class Interpolate>
  SS_INLINE Real review(const Context<P>& context, const Interpolate& interpolate, Real remainder, Index id,
                        const Batch& batch) {
    Attempt<P>& attempt = context.attempt;
    const auto passes = [&] { return attempt.active && !attempt.failed && attempt.error <= Real(1); };
    if (P::phases > 0) attempt.error = max_magnitude(attempt.error, phase_error(context));
    if (P::singular_points > 0) {
      const SingularPoints<P, Interpolate> points{context, interpolate};
      attempt.error = max_magnitude(attempt.error, points.error(passes()));
    }
    const Mask lanes = passes();
    visit(lanes, attempt.y_new, context.settings);

    return budget ? limit_growth(context, lanes, remainder, id, batch) : Real(infinity<Scalar>());
  }

  /// For the systems that have ended.
  SS_INLINE void finish(Mask lanes, Index id, const System<P>& system, const Batch& batch) {
    Mask uncontrolled = false;
    SS_UNROLL_SMALL
    for (int i = 0; i < tested_states<P>; ++i) {
      if (P::source_of(i) >= 0) uncontrolled = uncontrolled || !(absent[i] || has_digits[P::source_of(i)]);
    }
    raise_doubt(lanes && uncontrolled, id, Doubt::below_atol, batch);
    if (has_large_blocks<P>()) budget->close_window(lanes, id, system, absent, batch);
  }

 private:
  SS_INLINE Real limit_growth(const Context<P>& context, Mask lanes, Real remainder, Index id,
                              const Batch& batch) {
    Attempt<P>& attempt = context.attempt;
    const Real length = abs(attempt.h),
               threshold = Real(least_growth_to_come) * length * rough_reciprocal(remainder);
    const bool tests_all = has_large_blocks<P>() && context.settings.guards.thorough;
    if (has_large_blocks<P>()) {
      if (!tests_all)
        budget->close_window(budget->note(lanes, attempt, threshold), id, context.system, absent, batch);
    }
    Screened screened{.needs_matrix = lanes};
    if (!tests_all) screened = screen_small_blocks(context, lanes, threshold);
    if (!SS_RARELY(any(screened.needs_matrix || screened.has_rate))) return infinity<Scalar>();

    const Real most = most_growth(context);
    Growth<Real> growth{.rate = screened.rate};
    if (any(screened.needs_matrix)) {
      growth = budget->test_now(P::all_small_blocks + (tests_all ? large_blocks<P> : 0),
                                screened.needs_matrix, context, threshold, most, absent);
      growth.rate = select(screened.needs_matrix, growth.rate, screened.rate);
    }
    const Mask outrun = growth.rate > Real(tolerated_excess_growth) * most;
    attempt.error = select(outrun, Real(vetoed_error), attempt.error);
    raise_doubt(growth.below_atol && !outrun, id, Doubt::growth_below_atol, batch);
    return select(growth.rate > Real(0), length * most * rough_reciprocal(growth.rate),
                  Real(infinity<Scalar>()));
  }

  /// A step whose error is near the tolerance is most likely limited by the growing mode itself, which then
  /// needs no help. The looser limit is for the case that it is not.
  static SS_INLINE Real most_growth(const Context<P>& context) {
    constexpr double limiting_error = 0.02;
    const GuardSettings& settings = context.settings.guards;
    return select(context.attempt.error > Real(limiting_error),
                  Real(settings.most_visible_growth.as<Scalar>()), Real(settings.most_growth.as<Scalar>()));
  }

  /// What the characteristic polynomials of the small blocks tell.
  struct Screened {
    Mask needs_matrix = false;  ///< not enough
    Mask has_rate = false;
    Real rate = 0;  ///< as in Growth
  };

  SS_INLINE Screened screen_small_blocks(const Context<P>& context, Mask lanes, Real threshold) const {
    const Attempt<P>& attempt = context.attempt;
    Array<Real, P::all_small_blocks * largest_small_block> coefficients;
    P::characteristic_polynomials(attempt.t + attempt.h, attempt.y_new.data, context.system.constants.data,
                                  coefficients.data);
    Screened screened;
    screen_blocks<1>(context, lanes, threshold, coefficients.data, 0, screened);
    return screened;
  }

  /// Those of size n, whose states and coefficients start at `first`, and then the larger ones.
  template <int n>
  SS_INLINE void screen_blocks(const Context<P>& context, Mask lanes, Real threshold,
                               const Real* coefficients, int first, Screened& screened) const {
    SS_UNROLL_SMALL
    for (int block = 0; block < P::small_blocks(n); ++block, first += n) {
      const Screen<Real, n> screen(coefficients + first, context.attempt.h, threshold);
      if (const Mask unstable = lanes && !screen.is_stable(); any(unstable))
        examine(screen, context, unstable, first, screened);
    }
    if constexpr (n < largest_small_block)
      screen_blocks<n + 1>(context, lanes, threshold, coefficients, first, screened);
  }

  /// A block that may grow on these lanes.
  template <int n>
  SS_SHARED void examine(const Screen<Real, n>& screen, const Context<P>& context, Mask lanes, int first,
                         Screened& screened) const {
    // A step that is held at its limit must keep getting a rate, or it would grow and be rejected in turn.
    constexpr double share_of_limit = 0.7;
    const Attempt<P>& attempt = context.attempt;
    const Real most = most_growth(context);
    const Mask unresolved = lanes && !screen.is_resolved(Real(share_of_limit) * most);
    Mask any_tiny = false, lacks_digits = false;
    SS_UNROLL
    for (int i = 0; i < n; ++i) {
      const int state = P::block_state(first + i);
      const Mask tiny = is_negligible<P>(state, attempt.y_new[state], context.settings);
      any_tiny = any_tiny || tiny;
      lacks_digits = lacks_digits || (tiny && !absent[state]);
    }
    // A GPU thread goes to the matrix in any case, which is a call, and so takes none of its registers.
    if constexpr (on_gpu) {
      screened.needs_matrix = screened.needs_matrix || unresolved || lacks_digits;
      return;
    }
    if (!SS_RARELY(any(unresolved || (lanes && any_tiny)))) return;

    // The polynomial cannot leave out the states that are absent or at rest, nor single out the negligible
    // ones.
    Mask moved = false;
    SS_UNROLL
    for (int i = 0; i < n; ++i)
      moved = moved || attempt.y_new[P::block_state(first + i)] != attempt.y[P::block_state(first + i)];
    const Mask plain = unresolved && moved && !any_tiny && screen.has_sharp_roots();
    screened.needs_matrix = screened.needs_matrix || (unresolved && !plain) || (lanes && lacks_digits);
    if (!any(plain)) return;
    screened.has_rate = screened.has_rate || plain;
    screened.rate = select(plain, max(screen.growth_rate(most), screened.rate), screened.rate);
  }

  SS_INLINE void visit(Mask lanes, const Vector& y, const Settings& settings) {
    if (!SS_RARELY(any(learning && lanes))) return;
    learning = false;
    SS_UNROLL_SMALL
    for (int i = 0; i < tested_states<P>; ++i) {
      absent[i] = absent[i] && !(lanes && y[i] != Real(0));
      learning = learning || absent[i];
      if (const int source = P::source_of(i); source >= 0)
        has_digits[source] = has_digits[source] || (lanes && !is_negligible<P>(i, y[i], settings));
    }
    SS_UNROLL_SMALL
    for (int k = 0; k < P::sources; ++k) learning = learning || !has_digits[k];
  }

  /// 1 where a phase turns as far as it may. Like a method's error, it rises with a power of the step.
  static SS_INLINE Real phase_error(const Context<P>& context) {
    const Attempt<P>& attempt = context.attempt;
    Array<Real, P::phases> before, after;
    P::phase_angles(attempt.t, attempt.y.data, context.system.constants.data, before.data);
    P::phase_angles(attempt.t + attempt.h, attempt.y_new.data, context.system.constants.data, after.data);
    Real turn = 0;
    SS_UNROLL_SMALL
    for (int j = 0; j < P::phases; ++j)
      turn = max(abs(after[j] - before[j]) * Real(1 / most_phase_change), turn);
    return turn * turn * turn;
  }
};

template <class P>
struct OptionalGuards : Optional<P::plan().guarded, Guards<P>> {};

/// Makes the tests that were put off. It must be called before the batch's results are read.
template <class P>
SS_INLINE void make_waiting_tests(OptionalGuards<P>& guards, const Batch& batch) {
  if (has_large_blocks<P>()) guards->budget->test_waiting(batch);
}

}  // namespace stiffsweep::kernel
