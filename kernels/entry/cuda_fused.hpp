// The fused GPU engine: a thread integrates a system from start to end, and then takes the next from the
// queue.
#pragma once

#include "kernels/entry/cuda.hpp"
#include "kernels/entry/fused.hpp"

namespace stiffsweep::kernel {

/// What a thread keeps between launches. Keeping no more lets the stages and factors die within an attempt.
template <class P, class Method>
struct Saved {
  Choose<Method::remembers, Fused<P, Method>, Progress<P>> state;
  OptionalGuards<P> guards;  ///< is used in place
};

/// A problem whose only output is at the end. Without the interpolant and its test, it needs far fewer
/// registers.
template <class P>
struct EndOnly : P {
  static constexpr bool has_output_times = false;
  static constexpr Plan plan() {
    Plan result = P::plan();
    result.tests_interpolant = false;
    return result;
  }
};

template <class P, class Method>
SS_INLINE void integrate_on_gpu(const Batch& batch, const FusedLaunch& launch) {
  constexpr unsigned whole_warp = 0xFFFFFFFF;
  // Some constants are read by the outputs alone. Computing all anew where they are needed, in place of
  // keeping them, frees the registers of those during the steps.
  constexpr bool reloads = !P::has_output_times;
  Fused<P, Method> fused{};
  PivotedLu<P> dense;
  Progress<P>& progress = fused.integrator.progress;
  Saved<P, Method>* saved = static_cast<Saved<P, Method>*>(launch.saved) + thread_number();
  OptionalGuards<P>& guards = saved->guards;
  if (launch.resume) {
    if constexpr (Method::remembers)
      fused = saved->state;
    else
      progress = saved->state;
    if (reloads) load_constants(progress, this_lane, batch);  // an idle thread gets those of its last system
  }
  fused.matrix.dense = &dense;
  if constexpr (Method::remembers && P::pivots && P::plan().lazy_jacobian) {
    // The dense factors were not saved.
    const Attempt<P>& attempt = fused.integrator.attempt;
    if (fused.matrix.pivoted) fused.matrix.factor(attempt.jacobian, attempt.shift, this_lane);
  }

  RefillPolicy<warp_threads> refill;
  bool drained = false;
  for (int round = 0; round < launch.attempts; ++round) {
    const int idle = __popc(__ballot_sync(whole_warp, !progress.running));
    if (idle == warp_threads || (!drained && refill.is_due(idle))) {
      if (!progress.running) {
        if (progress.occupied) {
          if (reloads && P::outputs > 0) load_constants(progress, this_lane, batch);
          store(progress, guards, batch);
        }
        if (const int system = take_system(batch); system >= 0)
          load(progress, guards, this_lane, system, batch);
      }
      const unsigned running = __ballot_sync(whole_warp, progress.running);
      drained = running != whole_warp;
      if (running == 0) break;
    }
    if (progress.running) fused.attempt(guards, batch);
    // A warp makes its tests together, before any of its threads has to make one alone.
    if constexpr (HasLargeBlocks<P>) {
      if ((round + 1) % P::steps_between_tests == 0) make_waiting_tests<P>(guards, batch);
    }
  }
  make_waiting_tests<P>(guards, batch);

  if (progress.occupied || !drained) atomicAdd(launch.unfinished, 1U);
  if (reloads) progress.system.constants = {};
  if constexpr (Method::remembers)
    saved->state = fused;
  else
    saved->state = progress;
}

}  // namespace stiffsweep::kernel

#define SS_FUSED_KERNEL(name, P, Method, blocks)                      \
  extern "C" __global__ void __launch_bounds__(block_threads, blocks) \
      name(const __grid_constant__ Batch batch, FusedLaunch launch) { \
    integrate_on_gpu<P, Method<P>>(batch, launch);                    \
  }

#define SS_ENTRY_POINTS(P, Method)                                    \
  extern "C" __global__ void state_bytes(unsigned long long* bytes) { \
    *bytes = sizeof(Saved<P, Method<P>>);                             \
  }                                                                   \
  SS_FUSED_KERNEL(integrate, P, Method, 1)

/// `blocks` are to fit a multiprocessor at once, which limits the registers of each.
#define SS_END_ONLY_ENTRY_POINT(P, Method, blocks) \
  SS_FUSED_KERNEL(integrate_to_end, EndOnly<P>, Method, blocks)
