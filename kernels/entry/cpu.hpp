// Defines the entry point for a CPU, where each thread keeps the lanes of a pack filled from the batch's
// queue.
#pragma once

#include "kernels/entry/fused.hpp"

namespace stiffsweep::kernel {

template <class P, class Method>
struct CpuWorkspace {
  Fused<P, Method> fused;
  PivotedLu<P> dense;
  OptionalGuards<P> guards;
};

/// Hands out the systems of a batch to one thread. It claims them in blocks, so that threads seldom contend
/// for the shared counter or for a cache line.
class Queue {
 public:
  SS_INLINE Queue(const Batch& batch, unsigned block) : batch_(batch), block_(block) {}

  /// Returns the number of the next system, or -1 if none is left.
  SS_INLINE int take() {
    const auto systems = static_cast<unsigned>(batch_.systems);
    if (next_ == end_ && end_ < systems) {
      next_ = __atomic_fetch_add(batch_.next_system, block_, __ATOMIC_RELAXED);
      end_ = next_ + block_;
    }
    return next_ < systems ? static_cast<int>(next_++) : -1;
  }

 private:
  const Batch& batch_;
  unsigned block_;
  unsigned next_ = 0, end_ = 0;
};

template <class P, class Method>
SS_INLINE void attempt_on_cpu(Record<P>& record, CpuWorkspace<P, Method>& workspace, const Batch& batch) {
  const auto attempt_with = [&](Fused<P, Method>& fused) {
    fused.matrix.use(workspace.dense);
    fused.attempt(record, workspace.guards, batch);
  };
  if constexpr (!P::is_small || P::hybrid || Method::remembers) {
    attempt_with(workspace.fused);
  } else if constexpr (P::dense_stages > 0 && P::plan().adaptive && !P::plan().algebraic &&
                       !(P::plan().extrapolates && P::has_blocks)) {
    // Such an attempt writes every value before it reads it. But the compiler cannot see that for the stages
    // that are computed only on demand, and clearing them would take a sixth of the time or more. Two cases
    // are left to the next branch. Solving algebraic equations reads the attempt before it has begun. And if
    // a method extrapolates beside the guard for growth, GCC makes slightly faster code from a cleared
    // variable.
    Fused<P, Method> uncleared;
    attempt_with(uncleared);
  } else {
    // A small integrator that is a local variable, and ends with the attempt, is never stored to memory.
    Fused<P, Method> local{};
    attempt_with(local);
  }
}

/// Solves systems of the batch until none is left, or until `cancelled` is set. The caller must zero
/// `workspace` before its first use.
template <class P, class Method>
SS_INLINE void solve_on_cpu(const Batch& shared, unsigned block, const bool* cancelled,
                            CpuWorkspace<P, Method>& workspace) {
  SS_TYPES_OF(P);
  const Batch batch = shared;  // No store through the batch's pointers can change this local copy.
  // A cancelled batch may have left tests of the guards waiting.
  forget_waiting_tests<P>(workspace.guards, batch);

  Record<P> record{};
  Queue queue(batch, block);
  RefillPolicy<Lanes<Real>::width> refill;
  while (!__atomic_load_n(cancelled, __ATOMIC_RELAXED)) {
    if (SS_RARELY(refill.is_due(count_lanes(!record.running)))) {
      store(record, workspace.guards, batch);
      const Index id = gather(Mask(!record.running), Index(-1), [&](int /*lane*/) { return queue.take(); });
      const Mask filled = id >= Index(0);
      if (any(filled))
        load(record, workspace.guards, filled, id, batch);
      else if (!any(record.running))
        break;
    }
    attempt_on_cpu(record, workspace, batch);
  }
  make_waiting_tests<P>(workspace.guards, batch);
}

}  // namespace stiffsweep::kernel

#define SS_ENTRY_POINTS(P, Method)                                                                       \
  using Workspace = CpuWorkspace<P, Method<P>>;                                                          \
  extern "C" unsigned long stiffsweep_workspace_bytes() { return sizeof(Workspace); }                    \
  extern "C" int stiffsweep_lanes() { return Lanes<P::Real>::width; }                                    \
  extern "C" SS_FLATTEN void stiffsweep_solve(const Batch* batch, unsigned block, const bool* cancelled, \
                                              void* workspace) {                                         \
    solve_on_cpu(*batch, block, cancelled, *static_cast<Workspace*>(workspace));                         \
  }
