// Defines the *fused* kernel of the `cuda` back end. A thread, or a team of threads, integrates a system from
// start to end with its own linear algebra, and then takes the next system from the queue.
#pragma once

#include "kernels/entry/fused.hpp"
#include "kernels/entry/kept_state.hpp"
#include "kernels/observers/row_buffer.hpp"

namespace stiffsweep::kernel {

template <class P, class Method>
struct ThreadState {
  Record<P> record;
  Fused<P, Method> fused;

  /// Only what the method needs is kept between launches. If that is just the record, the stages and the
  /// factors need not outlive an attempt.
  using Kept = KeptState<P, Choose<Method::remembers, ThreadState, Record<P>>>;

  SS_INLINE auto& lasting_part() {
    if constexpr (Method::remembers)
      return *this;
    else
      return record;
  }
};

/// Returns the multiprocessor's count of clock cycles, which wraps around after a second or more.
SS_INLINE unsigned cycle_count() {
  unsigned cycles = 0;
  asm volatile("mov.u32 %0, %%clock;" : "=r"(cycles));
  return cycles;
}

/// This variant of a problem has its only output at the end. Without the interpolant and its test, its kernel
/// needs far fewer registers.
template <class P>
struct EndOnly : P {
  static constexpr bool has_output_times = false;
  static constexpr Plan plan() {
    Plan result = P::plan();
    result.tests_interpolant = false;
    return result;
  }
};

// The general and the end-only kernel test for growth in the same way. These specializations let them share
// that code, which takes long to compile.
template <class P>
struct History<EndOnly<P>> : History<P> {};
template <class P>
struct KeptStep<EndOnly<P>> : KeptStep<P> {};
template <class P>
class GrowthBench<EndOnly<P>> : public GrowthBench<P> {};

/// Moves the guards from the registers to shared memory where that pays, and returns the guards to use. In a
/// small model's end-only kernel, the move lets one more block fit a multiprocessor. In a team with long
/// shares, it frees registers for the stages.
template <class P>
SS_INLINE OptionalGuards<P>& with_fewest_registers(OptionalGuards<P>& guards) {
  // An odd number of words keeps the threads in different banks.
  constexpr int most_words = team_size > 1 ? 128 : 23,
                words = (sizeof guards + sizeof(double) - 1) / sizeof(double) | 1;
  constexpr bool pays = team_size > 1 ? has_long_shares(P::states, team_size) : !P::has_output_times;
  if constexpr (!P::plan().guarded || !pays || words > most_words) {
    return guards;
  } else {
    __shared__ double memory[threads_in_block(team_size)][words];
    return *reinterpret_cast<OptionalGuards<P>*>(memory[threadIdx.x]) = guards;
  }
}

/// Runs one launch of the fused kernel: it resumes the thread's state, solves systems until the queue is
/// empty or the time is up, and saves the state again.
template <class P, class Method>
SS_INLINE void integrate_on_gpu(const Batch& batch, const FusedLaunch& launch) {
  // Some constants are read only by the outputs. The end-only kernel computes all constants anew where it
  // needs them, so that those constants take no registers during the steps.
  constexpr bool reloads = !P::has_output_times;
  using Kept = typename ThreadState<P, Method>::Kept;
  ThreadState<P, Method> state{};
  Record<P>& record = state.record;
  Fused<P, Method>& fused = state.fused;
  PivotedLu<P> dense;
  OptionalGuards<P> own_guards{};
  OptionalGuards<P>& guards = with_fewest_registers(own_guards);
  if (launch.resume) {
    Kept(launch.saved).load(state.lasting_part(), guards);
    // An idle thread gets the constants of its last system.
    if (reloads) load_constants(record, this_lane, batch);
  }
  forget_waiting_tests<P>(guards, batch);
  fused.matrix.use(dense);
  if constexpr (team_size == 1 && Method::remembers && P::pivots && P::plan().lazy_jacobian) {
    // The dense factors are not saved between launches, so they are computed again.
    const Attempt<P>& attempt = fused.integrator.attempt;
    if (P::has_complex_matrix || fused.matrix.real.pivoted)
      fused.matrix.factor(attempt.jacobian, attempt.shift, this_lane);
  }

  RefillPolicy<warp_threads> refill;
  bool drained = false;
  if constexpr (buffers_rows<P>) RowBuffer<P>(batch).open();
  // A launch ends after a fixed number of cycles, so that no mix of easy and hard systems can make it outlast
  // the watchdog of a display.
  const unsigned deadline = cycle_count() + launch.cycles;
  for (int round = 0; __all_sync(whole_warp, static_cast<int>(deadline - cycle_count()) > 0); ++round) {
    const int idle = __popc(__ballot_sync(whole_warp, !record.running));
    if (idle == warp_threads || (!drained && refill.is_due(idle))) {
      if (!record.running) {
        if (record.occupied) {
          if (reloads && P::outputs > 0) load_constants(record, this_lane, batch);
          store(record, guards, batch);
        }
        if (const int system = take_system(batch); system >= 0)
          load(record, guards, this_lane, system, batch);
      }
      const unsigned running = __ballot_sync(whole_warp, record.running);
      drained = running != whole_warp;
      if (running == 0) break;
    }
    if (record.running) fused.attempt(record, guards, batch);
    // The threads of a warp make their waiting tests for growth together, before any thread is forced to make
    // one alone. A team can hold only one waiting test, so it makes its tests in every round. That is enough,
    // because a round closes at most one window of steps: the first attempt of a new system closes none.
    if constexpr (P::has_large_blocks) {
      if (team_size > 1 || (round + 1) % P::steps_between_tests == 0) make_waiting_tests<P>(guards, batch);
    }
  }
  if constexpr (buffers_rows<P>) RowBuffer<P>(batch).close();

  if (record.occupied || !drained) atomicAdd(launch.unfinished, 1U);
  // Values that the next launch will not read are saved as zeros, so that no registers have to keep them
  // until this point.
  if (reloads) record.system.constants = {};
  if (!P::has_output_times) record.observers.rows = {};
  Kept(launch.saved).save(state.lasting_part(), guards);
  make_waiting_tests<P>(guards, batch);
}

}  // namespace stiffsweep::kernel

#define SS_FUSED_KERNEL(name, P, Method, blocks)                                    \
  extern "C" __global__ void __launch_bounds__(threads_in_block(team_size), blocks) \
      name(SS_GRID_CONSTANT Batch batch, FusedLaunch launch) {                      \
    integrate_on_gpu<P, Method<P>>(batch, launch);                                  \
  }

#define SS_ENTRY_POINTS(P, Method)                                                  \
  extern "C" __global__ void state_bytes(unsigned long long* bytes) {               \
    if (thread_number() == 0) *bytes = ThreadState<P, Method<P>>::Kept::bytes();    \
  }                                                                                 \
  extern "C" __global__ void bench_bytes(unsigned long long* bytes) {               \
    if (thread_number() == 0) *bytes = P::holds_bench ? 0 : sizeof(GrowthBench<P>); \
  }                                                                                 \
  SS_FUSED_KERNEL(integrate, P, Method, 1)

/// Defines the end-only kernel. `blocks` thread blocks must fit a multiprocessor at once, which limits the
/// registers of each thread.
#define SS_END_ONLY_ENTRY_POINT(P, Method, blocks) \
  SS_FUSED_KERNEL(integrate_to_end, EndOnly<P>, Method, blocks)
