// The kernels of the batched GPU engine. Each system's integrator lives in device memory, and a launch runs
// one phase of it. Between phases the host has the libraries factor and solve.
#pragma once

#include "kernels/driver/integrator.hpp"
#include "kernels/entry/cuda.hpp"

namespace stiffsweep::kernel {

template <class P, class Method>
struct Slot {
  SS_TYPES_OF(P);

  Integrator<P, Method>& integrator;
  Real* matrix;
  Real* vector;
  int& singular;
  unsigned char& needs;

  SS_INLINE Slot(const Slots& slots, long long slot)
      : integrator(static_cast<Integrator<P, Method>*>(slots.integrators)[slot]),
        matrix(static_cast<Real*>(slots.matrices) + slot * P::states * P::states),
        vector(static_cast<Real*>(slots.vectors) + slot * P::states),
        singular(slots.singular[slot]),
        needs(slots.needs[slot]) {}

  /// Stores the system here if it has ended, and takes the next one from the queue.
  SS_INLINE void refill(const Batch& batch) {
    Progress<P>& progress = integrator.progress;
    if (!progress.running) {
      if (progress.occupied) integrator.store(batch);
      if (const int system = take_system(batch); system >= 0) integrator.load(true, system, batch);
    }
    needs = progress.running ? needs_attempt : 0;
  }

  SS_INLINE void run(const Batch& batch, const PhaseLaunch& launch) {
    Attempt<P>& attempt = integrator.attempt;
    if (launch.factored && (needs & needs_factors) != 0) {
      attempt.singular = singular != 0;
      integrator.context(batch).factored();
    }
    if (launch.solved && (needs & needs_solve) != 0) {
      for (int i = 0; i < P::states; ++i) attempt.x[i] = vector[i];
      integrator.context(batch).solved();
    }
    const auto phase = static_cast<Phase>(launch.phase);
    const bool within_iteration = phase == Phase::residual || phase == Phase::correct ||
                                  phase == Phase::constraint_residual ||
                                  phase == Phase::correct_constraints || phase == Phase::probe;
    if (attempt.engaged || !within_iteration) dispatch(phase, batch, launch.stage);
    needs = needs_attempt | (attempt.stale ? needs_factors : 0) | (attempt.engaged ? needs_solve : 0);
    if (!attempt.engaged) return;
    for (int i = 0; i < P::states; ++i) vector[i] = attempt.x[i];
  }

  /// A warp builds one matrix, so that its stores coalesce.
  SS_INLINE void assemble(int lane) {
    const Attempt<P>& attempt = integrator.attempt;
    for (int k = lane; k < P::states * P::states; k += 32) matrix[k] = 0;
    __syncwarp();
    for (int entry = lane; entry < P::nonzeros; entry += 32) {
      matrix[P::entry_column(entry) * P::states + P::entry_row(entry)] = -attempt.jacobian[entry];
    }
    __syncwarp();
    for (int i = lane; i < P::differential; i += 32) matrix[i * P::states + i] += attempt.shift;
  }

 private:
  template <int candidate = 0>
  SS_INLINE void dispatch(Phase phase, const Batch& batch, int stage) {
    if (phase == static_cast<Phase>(candidate))
      return integrator.template run<static_cast<Phase>(candidate)>(batch, stage);
    if constexpr (candidate < static_cast<int>(Phase::conclude)) dispatch<candidate + 1>(phase, batch, stage);
  }
};

}  // namespace stiffsweep::kernel

#define SS_ENTRY_POINTS(P, Method)                                                                 \
  extern "C" __global__ void state_bytes(unsigned long long* bytes) {                              \
    *bytes = sizeof(Integrator<P, Method<P>>);                                                     \
  }                                                                                                \
  extern "C" __global__ void refill(const __grid_constant__ Batch batch, Slots slots, int count) { \
    if (thread_number() < count) Slot<P, Method<P>>(slots, thread_number()).refill(batch);         \
  }                                                                                                \
  extern "C" __global__ void run_phase(const __grid_constant__ Batch batch, PhaseLaunch launch) {  \
    if (thread_number() < launch.count)                                                            \
      Slot<P, Method<P>>(launch.slots, launch.list[thread_number()]).run(batch, launch);           \
  }                                                                                                \
  extern "C" __global__ void assemble(Slots slots, const int* list, int count) {                   \
    if (thread_number() / 32 < count)                                                              \
      Slot<P, Method<P>>(slots, list[thread_number() / 32]).assemble(thread_number() % 32);        \
  }
