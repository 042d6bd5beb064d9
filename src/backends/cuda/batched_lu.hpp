// Factors and solves the dense matrices of the slots of `cuda-batched`, with cuBLAS or cuSOLVER.
#pragma once

#include "backends/cuda/engine.hpp"
#include "backends/cuda/lists.hpp"

namespace stiffsweep::cuda {

/// A list of the numbers of slots, which lies in device memory.
struct List {
  int* slots;
  int count;
};

class BatchedLu {
 public:
  virtual ~BatchedLu() = default;

  /// Sets the slots that later calls of solve() work on.
  virtual void enlist(List list) = 0;
  /// Factors the matrices of the listed slots in place, and sets their entries of LinearSystems::singular.
  /// LinearSystems::matrices_to_factor must point to the same matrices, in the same order.
  virtual void factor(List list) = 0;
  /// Solves for each enlisted slot, and overwrites the slot's vector with the solution.
  virtual void solve() = 0;
};

/// By default, larger matrices than this go to cuSOLVER. The batched routines of cuBLAS are meant for small
/// matrices, while cuSOLVER takes one large matrix at a time.
constexpr std::size_t most_states_for_cublas = 512;

std::unique_ptr<BatchedLu> make_lu(const DeviceContext& context, const kernel::LinearSystems& systems,
                                   std::size_t capacity, const ListContext& lists);

}  // namespace stiffsweep::cuda
