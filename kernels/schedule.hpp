// The order of phases, factorizations and solves in a step, for any engine.
//
// An engine offers plan(), run<phase>(stage), factor(), solve() and engaged(). The fused engines do each in
// place on their lanes. The batched one, on the host, turns each into a launch or a library call over all its
// systems.
#pragma once

#include "kernels/lanes/portability.hpp"
#include "kernels/plan.hpp"

namespace stiffsweep::kernel {

enum class Phase : int {
  open_constraints,
  constraint_residual,
  correct_constraints,
  begin,
  open_stage,
  residual,
  correct,
  estimate,
  weigh_estimate,
  probe,
  weigh_probe,
  conclude,
};

constexpr int probes = 2;

/// Diagonally implicit methods. For TR-BDF2, stage 1 is the trapezoidal one and stage 2 is BDF2.
struct NewtonStages {
  static constexpr Phase last_phase = Phase::weigh_estimate;

  template <class Engine>
  static SS_INLINE void take(Engine& engine) {
    const Plan plan = engine.plan();
    const int stages = plan.stages;
    SS_UNROLL
    for (int stage = 1; stage < stages; ++stage) {
      engine.template run<Phase::open_stage>(stage);
      if (!plan.jacobian_each_iteration && (stage == 1 || plan.matrix_each_stage)) engine.factor();
      do {
        engine.template run<Phase::residual>(stage);
        if (plan.jacobian_each_iteration) engine.factor();
        engine.solve();
        engine.template run<Phase::correct>(stage);
      } while (engine.engaged());
    }
    engine.template run<Phase::estimate>();
    // Solving with I - hdJ damps the stiff components that the companion formula exaggerates.
    if (plan.filtered) engine.solve();
    if (plan.adaptive) engine.template run<Phase::weigh_estimate>();
  }
};

/// Rosenbrock methods: one matrix, and one solve for each stage.
struct LinearStages {
  static constexpr Phase last_phase = Phase::estimate;

  template <class Engine>
  static SS_INLINE void take(Engine& engine) {
    const int stages = engine.plan().stages;
    engine.factor();
    SS_UNROLL
    for (int stage = 0; stage < stages; ++stage) {
      engine.template run<Phase::residual>(stage);
      engine.solve();
      engine.template run<Phase::correct>(stage);
    }
    engine.template run<Phase::estimate>();
  }
};

/// Methods that need no solve from their engine.
struct OwnStages {
  static constexpr Phase last_phase = Phase::estimate;

  template <class Engine>
  static SS_INLINE void take(Engine& engine) {
    engine.template run<Phase::estimate>();
  }
};

/// One attempt at a step, by every running system.
template <class Stages, class Engine>
SS_INLINE void attempt_step(Engine& engine) {
  const Plan plan = engine.plan();
  if (plan.algebraic) {
    engine.template run<Phase::open_constraints>();
    while (engine.engaged()) {
      engine.template run<Phase::constraint_residual>();
      engine.factor();
      engine.solve();
      engine.template run<Phase::correct_constraints>();
    }
  }
  engine.template run<Phase::begin>();
  Stages::take(engine);
  if (plan.probed && engine.engaged()) {
    SS_ROLLED
    for (int probe = 0; probe < probes; ++probe) {
      engine.template run<Phase::probe>(probe);
      engine.solve();
      engine.template run<Phase::weigh_probe>();
    }
  }
  engine.template run<Phase::conclude>();
}

}  // namespace stiffsweep::kernel
