// Dense LU of the listed slots' matrices, by cuBLAS or cuSOLVER.
#pragma once

#include "backends/cuda/lists.hpp"
#include "backends/cuda/worker.hpp"

namespace stiffsweep::cuda {

/// Slots, in device memory.
struct List {
  int* slots;
  int count;
  std::uint64_t version;  ///< differs for each compaction
};

class BatchedLu {
 public:
  virtual ~BatchedLu() = default;

  /// In place. Sets each slot's `singular`.
  virtual void factor(List list) = 0;
  /// In place, on each slot's vector.
  virtual void solve(List list) = 0;
};

/// cuBLAS's batched routines are meant for small matrices, and cuSOLVER's take one large matrix at a time.
constexpr std::size_t most_states_for_cublas = 512;

std::unique_ptr<BatchedLu> make_lu(const DeviceContext& context, const kernel::Slots& slots,
                                   std::size_t capacity, const ListContext& lists);

}  // namespace stiffsweep::cuda
