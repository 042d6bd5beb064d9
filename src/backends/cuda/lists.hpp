// Maintains the lists of slots of `cuda-batched` on the device, with Thrust. Every pointer here is to device
// memory.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>

namespace stiffsweep::cuda {

struct ListContext {
  cudaStream_t stream;
  /// The temporary memory for Thrust, which would otherwise allocate and thereby stall the whole device.
  char* scratch;
  std::size_t scratch_bytes;
};

std::size_t scratch_bytes_for(std::size_t slots);

/// Lists the slots below `count` that have not retired, and returns their number. Waits for the stream.
int list_working_slots(const ListContext& context, const bool* retired, int count, int* list);

/// The arrays of a batched solve by cuBLAS. cuBLAS takes a pointer to each matrix and each vector, but finds
/// the pivots by their position in the batch. A slot's position changes with every new list, so the pivots
/// are also kept by slot. The members that begin with `slot_` are indexed by slot, and the last three by
/// position.
struct SolveBatch {
  int n;
  char *slot_matrices, *slot_vectors;
  std::size_t vector_bytes;
  int *slot_pivots, *slot_singular;
  int* position_of_slot;
  void **matrices, **vectors;
  int* pivots;
};

/// Makes the batch hold the listed slots.
void arrange_batch(const ListContext& context, const int* list, int count, const SolveBatch& batch);

/// Copies the pivots and the flags for singular matrices that getrf has produced into the batch. The listed
/// slots must already be in the batch.
void adopt_factors(const ListContext& context, const int* list, int count, const int* pivots, const int* info,
                   const SolveBatch& batch);

}  // namespace stiffsweep::cuda
