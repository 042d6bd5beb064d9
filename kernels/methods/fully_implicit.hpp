// Implements the fully implicit Runge-Kutta methods, such as Gauss's. Newton's method solves for all stages
// at once, with the dense matrix I - h A (x) J, where (x) is the Kronecker product. Besides the common
// tableau, this file reads P::newton_tolerance.
#pragma once

#include "kernels/linear/dense_lu.hpp"
#include "kernels/linear/exact_zeros.hpp"
#include "kernels/methods/newton.hpp"
#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct FullyImplicit : SlopeMethod<P, P::plan().stages> {
  SS_TYPES_OF(P);
  using SlopeMethod<P, P::plan().stages>::k;
  static constexpr auto stages = P::plan().stages;
  static constexpr auto n = P::states;

  DenseLu<Real, size_if(!P::plan().fixed_point, stages* n)> matrix;
  Array<Real, stages * n> x;  ///< The residual of all stages, which a solve turns into their correction.
  Newton<P, stages * n, /*strict=*/true, P::plan().damped> newton;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    engine.compute([&] { step(engine.context); });
  }

 private:
  SS_INLINE void step(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    attempt.prepare_jacobian(context.system, context.settings);
    k.clear();
    assign(attempt.y_new, attempt.y);
    attempt.engaged = attempt.active;
    attempt.singular = false;
    newton.start();
    do {
      solve_for_correction(
          context, !P::plan().fixed_point && (P::plan().jacobian_each_iteration || newton.iteration == 0));
      attempt.weigh_by(attempt.y_new, context.settings);
      Real norm = 0;
      for (int i = 0; i < stages * n; ++i)
        norm = max_magnitude(norm, attempt.h * x[i] * attempt.weights[i % n]);
      const Mask lanes = newton.judge(context, x, norm, P::newton_tolerance());
      for (int i = 0; i < stages * n; ++i)
        k[i / n][i % n] = select(lanes, k[i / n][i % n] + x[i], k[i / n][i % n]);
      k.advance(
          attempt.y, attempt.h, stages, [](int j) { return P::a(stages, j); }, attempt.y_new);
    } while (any(attempt.engaged));
  }

  SS_INLINE void solve_for_correction(const Context<P>& context, bool new_matrix) {
    auto& [system, attempt, settings] = context;
    if (new_matrix) matrix.clear();
    SS_ROLLED
    for (int stage = 0; stage < stages; ++stage) {
      Vector value, f;
      const Real t = fma(Real(P::c(stage)), attempt.h, attempt.t);
      k.advance(
          attempt.y, attempt.h, stages, [stage](int j) { return P::a(stage, j); }, value);
      system.rhs(attempt.engaged, t, value, f);
      for (int i = 0; i < n; ++i) x[stage * n + i] = f[i] - k[stage][i];
      if (P::plan().jacobian_each_iteration)
        system.jacobian(attempt.engaged, t, value, settings, attempt.jacobian);
      if (new_matrix) assemble_rows(attempt, stage);
    }
    newton.observe_residual(x);
    if (new_matrix) {
      attempt.singular = matrix.factor();
      system.count(Counter::factorizations, attempt.engaged);
    }
    if (!P::plan().fixed_point) solve(attempt);
    context.solved();
  }

  /// Solves for the correction, and restores its exact zeros. A state counts as exactly zero only if it is
  /// zero in all stages.
  SS_INLINE void solve(const Attempt<P>& attempt) {
    Array<Mask, n> is_zero;
    for (int i = 0; i < stages * n; ++i)
      is_zero[i % n] = (i < n ? Mask(true) : is_zero[i % n]) && x[i] == Real(0);
    find_exact_zeros<P>(attempt.jacobian.data, is_zero);
    matrix.solve(x.data);
    for (int i = 0; i < stages * n; ++i) x[i] = select(is_zero[i % n], Real(0), x[i]);
  }

  SS_INLINE void assemble_rows(const Attempt<P>& attempt, int stage) {
    for (int entry = 0; entry < P::nonzeros; ++entry) {
      for (int j = 0; j < stages; ++j) {
        matrix.a[stage * n + P::entry_row(entry)][j * n + P::entry_column(entry)] =
            -attempt.h * Real(P::a(stage, j)) * attempt.jacobian[entry];
      }
    }
    for (int i = stage * n; i < (stage + 1) * n; ++i) matrix.a[i][i] = matrix.a[i][i] + Real(1);
  }
};

}  // namespace stiffsweep::kernel
