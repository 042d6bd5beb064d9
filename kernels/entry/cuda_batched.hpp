// Defines the kernel of the `cuda-batched` back end.
//
// The card holds a fixed number of *slots*, each with one system and one thread. A launch advances the system
// of each slot to its next linear solve, which may be in the same stage, in the next attempt, or in the next
// system of the queue. Between launches, the host calls the libraries to factor and solve for all slots at
// once.
#pragma once

#include "kernels/driver/integrator.hpp"
#include "kernels/engines/resumable.hpp"
#include "kernels/entry/kept_state.hpp"
#include "kernels/observers/row_buffer.hpp"

namespace stiffsweep::kernel {

/// This class does the work of one slot's thread during a launch.
template <class P, class Method>
class SlotThread {
 public:
  SS_TYPES_OF(P);

  /// Returns the number of bytes that the host must keep for each slot, and must zero at the start of a
  /// batch.
  static SS_INLINE long long state_bytes() { return stays_in_place ? sizeof(Whole) : Kept::bytes(); }

  SS_INLINE SlotThread(const Batch& batch, const Slots& slots) : batch_(batch), slots_(slots) {}

  /// Advances the slot to its next solve, and submits that request. `served` is the count of factorizations
  /// before this launch.
  SS_INLINE void advance(unsigned served) const {
    RowBuffer<P>(batch_).open();
    Suspension request{};
    if (number_ < slots_.count && !slots_.retired[number_]) {
      if constexpr (stays_in_place) {
        Whole& whole = static_cast<Whole*>(slots_.states)[number_];
        request = run_to_next_solve(whole.state, whole.guards);
      } else {
        State state;
        OptionalGuards<P> guards;
        Kept(slots_.states).load(state, guards);
        forget_waiting_tests<P>(guards, batch_);
        request = run_to_next_solve(state, guards);
        Kept(slots_.states).save(state, guards);
      }
    }
    RowBuffer<P>(batch_).close();
    submit(request, served);
  }

 private:
  struct State {
    Record<P> record;
    Integrator<P, Method> integrator;
    Suspension suspension;
    PendingSolve<P> pending;
  };
  struct Whole {
    State state;
    OptionalGuards<P> guards;
  };
  using Kept = KeptState<P, State>;

  /// A large state is used where it lies in global memory, since local copies would take gigabytes of stack
  /// over all threads of a card. Its vectors are long, so a thread that walks along them uses the whole of
  /// each sector anyway.
  static constexpr bool stays_in_place = sizeof(Whole) > 16 << 10;
  static constexpr long long n = P::order;

  SS_INLINE Real* jacobian_of(long long slot) const {
    return static_cast<Real*>(slots_.jacobians) + slot * (P::nonzeros + 1);
  }
  SS_INLINE Real* matrix_of(long long slot) const {
    return static_cast<Real*>(slots_.real.matrices) + slot * n * n;
  }
  SS_INLINE Real* complex_matrix_of(long long slot) const {
    return static_cast<Real*>(slots_.complex.matrices) + slot * 4 * n * n;
  }
  SS_INLINE Exchange<Real> exchange(const LinearSystems& systems, long long order) const {
    return {static_cast<Real*>(systems.vectors) + number_ * order, systems.singular + number_};
  }

  /// Runs attempts until one is suspended, and returns what the slot then waits for. That is nothing once the
  /// queue is empty.
  SS_INLINE Suspension run_to_next_solve(State& state, OptionalGuards<P>& guards) const {
    auto& [record, integrator, suspension, pending] = state;
    integrator.attempt.jacobian.data = jacobian_of(number_);
    suspension.wants_factors = false;
    do {
      if (suspension.solve == 0 && !refill(record, guards)) break;
      ResumableEngine<P> engine(integrator.context(record, batch_), suspension, pending,
                                exchange(slots_.real, n), exchange(slots_.complex, 2 * n));
      integrator.attempt_step(engine, record, guards, batch_);
    } while (suspension.solve == 0);
    make_waiting_tests<P>(guards, batch_);
    if (suspension.solve == 0) {
      slots_.retired[number_] = true;
      return {};
    }
    if (suspension.wants_factors) jacobian_of(number_)[P::nonzeros] = integrator.attempt.shift;
    return suspension;
  }

  /// Replaces a system that has ended by the next one. Returns false if there is none.
  SS_INLINE bool refill(Record<P>& record, OptionalGuards<P>& guards) const {
    if (record.running) return true;
    if (record.occupied) store(record, guards, batch_);
    const int system = take_system(batch_);
    if (system >= 0) load(record, guards, this_lane, system, batch_);
    return system >= 0;
  }

  /// Counts the requests of a warp, and lists and assembles the matrices that are to be factored. All threads
  /// of the warp must call this together.
  SS_INLINE void submit(Suspension request, unsigned served) const {
    const unsigned solving = __ballot_sync(whole_warp, request.solve != 0),
                   factoring = __ballot_sync(whole_warp, request.wants_factors);
    if (lane_ == 0 && solving != 0) atomicAdd(&slots_.requests->solves, __popc(solving));
    if (factoring == 0) return;
    unsigned first = 0;
    if (lane_ == 0) first = atomicAdd(&slots_.requests->factorizations, __popc(factoring)) - served;
    first = __shfl_sync(whole_warp, first, 0);
    if (request.wants_factors) {
      const unsigned position = first + __popc(factoring & ((1U << lane_) - 1));
      slots_.to_factor[position] = number_;
      slots_.real.matrices_to_factor[position] = matrix_of(number_);
      if (P::has_complex_matrix) slots_.complex.matrices_to_factor[position] = complex_matrix_of(number_);
    }
    __syncwarp();  // The other lanes must see the list and the Jacobians.
    assemble(slots_.to_factor + first, __popc(factoring));
  }

  /// Builds W = shift * M - J for the listed slots. The warp does that together, so that its accesses
  /// coalesce.
  SS_INLINE void assemble(const int* list, int count) const {
    const auto for_each = [&](int per_slot, const auto& visit) {
      SS_ROLLED
      for (int k = lane_; k < count * per_slot; k += warp_threads) visit(list[k / per_slot], k % per_slot);
    };
    for_each(n * n, [&](int slot, int k) {
      const bool has_shift = k % (n + 1) == 0 && k / n < P::differential_order;
      matrix_of(slot)[k] = has_shift ? jacobian_of(slot)[P::nonzeros] : 0;
    });
    __syncwarp();  // before other lanes subtract from those entries
    if constexpr (P::nonzeros > 0) {
      for_each(P::nonzeros, [&](int slot, int entry) {
        matrix_of(slot)[P::entry_column(entry) * P::order + P::entry_row(entry)] -= jacobian_of(slot)[entry];
      });
    }
    if constexpr (P::has_complex_matrix) {
      // For the shift a + ib, the real matrix of twice the order is [a M - J, -b M; b M, a M - J].
      for_each(4 * n * n, [&](int slot, int k) {
        const int row = k % (2 * n), column = k / (2 * n);
        const Complex<Real> shift = complex_shift<P>(jacobian_of(slot)[P::nonzeros]);
        const bool has_shift = row % n == column % n && row % n < P::differential;
        const Real of_shift = row == column ? shift.re : row > column ? shift.im : -shift.im;
        complex_matrix_of(slot)[k] = has_shift ? of_shift : 0;
      });
      __syncwarp();
      if constexpr (P::nonzeros > 0) {
        for_each(2 * P::nonzeros, [&](int slot, int k) {
          const int entry = k / 2, corner = k % 2 * n;
          complex_matrix_of(slot)[(corner + P::entry_column(entry)) * 2 * n + corner + P::entry_row(entry)] -=
              jacobian_of(slot)[entry];
        });
      }
    }
  }

  const Batch& batch_;
  const Slots& slots_;
  int number_ = thread_number(), lane_ = thread_number() % warp_threads;
};

}  // namespace stiffsweep::kernel

#define SS_ENTRY_POINTS(P, Method)                                                                 \
  extern "C" __global__ void state_bytes(unsigned long long* bytes) {                              \
    if (thread_number() == 0) *bytes = SlotThread<P, Method<P>>::state_bytes();                    \
  }                                                                                                \
  extern "C" __global__ void __launch_bounds__(block_threads)                                      \
      advance_slots(SS_GRID_CONSTANT Batch batch, SS_GRID_CONSTANT Slots slots, unsigned served) { \
    SlotThread<P, Method<P>>(batch, slots).advance(served);                                        \
  }
