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

/// Lists the slots below `count` whose needs include `need`, and returns their number. Waits for the stream.
int list_slots(const ListContext& context, const unsigned char* needs, int count, unsigned char need,
               int* list);

/// pointers[i] = base + list[i] * stride
void point_at(const ListContext& context, const int* list, int count, char* base, std::size_t stride,
              void** pointers);

/// Rows of `width` integers, between their positions in the list and their slots.
void gather_rows(const ListContext& context, const int* list, int count, int width, const int* by_slot,
                 int* by_position);
void scatter_rows(const ListContext& context, const int* list, int count, int width, const int* by_position,
                  int* by_slot);

}  // namespace stiffsweep::cuda
