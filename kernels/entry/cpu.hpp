// The CPU entry point: one thread keeps the lanes of a pack filled from the batch's queue.
#pragma once

#include "kernels/entry/fused.hpp"

namespace stiffsweep::kernel {

template <class P, class Method>
struct CpuWorkspace {
  Fused<P, Method> fused;
  PivotedLu<P> dense;
  OptionalGuards<P> guards;
};

/// Hands out systems, which it claims in blocks, so that threads seldom meet at the queue or on a cache line.
class Queue {
 public:
  SS_INLINE Queue(const Batch& batch, unsigned block) : batch_(batch), block_(block) {}

  /// -1 when none is left.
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
SS_INLINE void drain_queue(Fused<P, Method>& fused, OptionalGuards<P>& guards, const Batch& batch,
                           Queue queue, const bool* cancelled) {
  SS_TYPES_OF(P);
  Progress<P>& progress = fused.integrator.progress;
  RefillPolicy<Lanes<Real>::width> refill;
  while (!__atomic_load_n(cancelled, __ATOMIC_RELAXED)) {
    if (refill.is_due(count_lanes(!progress.running))) {
      store(progress, guards, batch);
      const Index id = gather(Mask(!progress.running), Index(-1), [&](int /*lane*/) { return queue.take(); });
      const Mask filled = id >= Index(0);
      if (any(filled))
        load(progress, guards, filled, id, batch);
      else if (!any(progress.running))
        return;
    }
    fused.attempt(guards, batch);
  }
}

/// `workspace` is zeroed before its first use. A small integrator lives on the stack, so that it can stay in
/// registers.
template <class P, class Method>
SS_INLINE void solve_on_cpu(const Batch& shared, unsigned block, const bool* cancelled,
                            CpuWorkspace<P, Method>& workspace) {
  const Batch batch = shared;  // a copy, which no store through its pointers can change
  constexpr unsigned long first_level_cache = 32 << 10;
  constexpr bool on_stack = sizeof(Fused<P, Method>) < first_level_cache;
  Optional<on_stack, Fused<P, Method>> local{};
  Fused<P, Method>* fused = &workspace.fused;
  if constexpr (on_stack) fused = &local;
  fused->matrix.dense = &workspace.dense;
  // A batch that was cancelled may have left systems and tests behind.
  if constexpr (HasLargeBlocks<P>) workspace.guards.budget = {};
  if constexpr (!on_stack) fused->integrator.progress.occupied = fused->integrator.progress.running = false;
  drain_queue(*fused, workspace.guards, batch, Queue(batch, block), cancelled);
  make_waiting_tests<P>(workspace.guards, batch);
}

}  // namespace stiffsweep::kernel

#define SS_ENTRY_POINTS(P, Method)                                                                    \
  using Workspace = CpuWorkspace<P, Method<P>>;                                                       \
  extern "C" unsigned long stiffsweep_workspace_bytes() { return sizeof(Workspace); }                 \
  extern "C" int stiffsweep_lanes() { return Lanes<P::Real>::width; }                                 \
  extern "C" __attribute__((flatten)) void stiffsweep_solve(const Batch* batch, unsigned block,       \
                                                            const bool* cancelled, void* workspace) { \
    solve_on_cpu(*batch, block, cancelled, *static_cast<Workspace*>(workspace));                      \
  }
