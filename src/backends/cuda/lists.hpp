// The lists of the batched engine, kept by Thrust. Every pointer is to device memory.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>

namespace stiffsweep::cuda {

struct ListContext {
  cudaStream_t stream;
  char* scratch;  ///< so that Thrust does not allocate, which would stall the whole device
  std::size_t scratch_bytes;
};

std::size_t scratch_bytes_for(std::size_t slots);

/// Lists the slots below `count` that have not retired, and returns their number. Waits for the stream.
int list_working_slots(const ListContext& context, const bool* retired, int count, int* list);

/// cuBLAS takes pointers to each matrix and vector, and finds the pivots by position in the batch. A slot's
/// position changes with every list, so its pivots are also kept by slot.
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

/// Takes over what getrf has found for the listed slots, which must be in the batch.
void adopt_factors(const ListContext& context, const int* list, int count, const int* pivots, const int* info,
                   const SolveBatch& batch);

}  // namespace stiffsweep::cuda
