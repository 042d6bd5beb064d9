// Dense LU of the listed slots' matrices, by cuBLAS or cuSOLVER.
#pragma once

#include "backends/cuda/engine.hpp"
#include "backends/cuda/lists.hpp"

namespace stiffsweep::cuda {

/// Slots, in device memory.
struct List {
  int* slots;
  int count;
};

class BatchedLu {
 public:
  virtual ~BatchedLu() = default;

  /// Names the slots that solve from now on.
  virtual void enlist(List list) = 0;
  /// In place, for the slots whose matrices LinearSystems::matrices_to_factor lists. Sets their `singular`.
  virtual void factor(List list) = 0;
  /// In place, on the vector of each enlisted slot.
  virtual void solve() = 0;
};

/// cuBLAS's batched routines are meant for small matrices, and cuSOLVER's take one large matrix at a time.
constexpr std::size_t most_states_for_cublas = 512;

std::unique_ptr<BatchedLu> make_lu(const DeviceContext& context, const kernel::LinearSystems& systems,
                                   std::size_t capacity, const ListContext& lists);

}  // namespace stiffsweep::cuda
