// The kernels of the batched GPU engine. Each system's integrator lives in device memory, and a launch runs
// it up to its next solve. Between launches the host has the libraries factor and solve.
#pragma once

#include "kernels/driver/integrator.hpp"
#include "kernels/engines/resumable.hpp"
#include "kernels/entry/cuda.hpp"

namespace stiffsweep::kernel {

template <class P, class Method>
struct SlotState {
  Integrator<P, Method> integrator;
  Suspension suspension;
  OptionalGuards<P> guards;
};

template <class P, class Method>
struct Slot {
  SS_TYPES_OF(P);

  SlotState<P, Method>& state;
  Real* matrix;
  Real* vector;
  const int& singular;
  unsigned char& needs;

  SS_INLINE Slot(const Slots& slots, long long slot)
      : state(static_cast<SlotState<P, Method>*>(slots.states)[slot]),
        matrix(static_cast<Real*>(slots.matrices) + slot * P::states * P::states),
        vector(static_cast<Real*>(slots.vectors) + slot * P::states),
        singular(slots.singular[slot]),
        needs(slots.needs[slot]) {}

  /// Stores the system here if it has ended, and takes the next one from the queue.
  SS_INLINE void refill(const Batch& batch) {
    Progress<P>& progress = state.integrator.progress;
    if (!progress.running) {
      if (progress.occupied) store(progress, state.guards, batch);
      if (const int system = take_system(batch); system >= 0)
        load(progress, state.guards, this_lane, system, batch);
    }
    make_waiting_tests<P>(state.guards, batch);
    needs = progress.running ? needs_attempt : 0;
  }

  /// Starts or resumes an attempt, and runs it to its next solve or to its end.
  SS_INLINE void proceed(const Batch& batch, Requests& requests) {
    Suspension& suspension = state.suspension;
    ResumableEngine<P> engine(state.integrator.context(batch), suspension, vector, singular);
    state.integrator.attempt_step(engine, state.guards, batch);
    needs = 0;
    if (suspension.solve == 0) return;
    needs = needs_solve | (suspension.wants_factors ? needs_factors : 0);
    atomicAdd(&requests.solves, 1U);
    if (suspension.wants_factors) atomicAdd(&requests.factorizations, 1U);
    suspension.wants_factors = false;
  }

  /// A warp builds one matrix, so that its stores coalesce.
  SS_INLINE void assemble(int lane) {
    const Attempt<P>& attempt = state.integrator.attempt;
    for (int k = lane; k < P::states * P::states; k += warp_threads) matrix[k] = 0;
    __syncwarp();
    for (int entry = lane; entry < P::nonzeros; entry += warp_threads) {
      matrix[P::entry_column(entry) * P::states + P::entry_row(entry)] = -attempt.jacobian[entry];
    }
    __syncwarp();
    for (int i = lane; i < P::differential; i += warp_threads) matrix[i * P::states + i] += attempt.shift;
  }
};

}  // namespace stiffsweep::kernel

#define SS_ENTRY_POINTS(P, Method)                                                                      \
  extern "C" __global__ void state_bytes(unsigned long long* bytes) {                                   \
    *bytes = sizeof(SlotState<P, Method<P>>);                                                           \
  }                                                                                                     \
  extern "C" __global__ void refill(const __grid_constant__ Batch batch, Slots slots, int count) {      \
    if (thread_number() < count) Slot<P, Method<P>>(slots, thread_number()).refill(batch);              \
  }                                                                                                     \
  extern "C" __global__ void proceed(const __grid_constant__ Batch batch, Slots slots, const int* list, \
                                     int count) {                                                       \
    if (thread_number() < count)                                                                        \
      Slot<P, Method<P>>(slots, list[thread_number()]).proceed(batch, *slots.requests);                 \
  }                                                                                                     \
  extern "C" __global__ void assemble(Slots slots, const int* list, int count) {                        \
    if (const int position = thread_number() / warp_threads; position < count)                          \
      Slot<P, Method<P>>(slots, list[position]).assemble(thread_number() % warp_threads);               \
  }
