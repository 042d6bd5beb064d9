// Maintains the lists of slots of `cuda-batched` on the device, with Thrust. This file is C++17, which is the
// newest standard that CMake 3.25 can ask of nvcc.
#include <thrust/copy.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/system_error.h>

#include "backends/cuda/lists.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep::cuda {
namespace {

/// An allocator that hands Thrust the reserved scratch memory. Thrust asks for only one block in a call.
struct Scratch {
  using value_type = char;
  ListContext context;

  char* allocate(std::ptrdiff_t bytes) const {
    if (static_cast<std::size_t>(bytes) > context.scratch_bytes)
      throw BackendError("Thrust needs more scratch memory than was reserved");
    return context.scratch;
  }
  void deallocate(char* /*block*/, std::size_t /*bytes*/) const {}
};

struct IsWorking {
  const bool* retired;
  __device__ bool operator()(int slot) const { return !retired[slot]; }
};

// The next two functors run with one thread for each pivot of each listed slot.

struct Arrange {
  const int* list;
  SolveBatch batch;
  __device__ void operator()(int k) const {
    const int position = k / batch.n, row = k % batch.n, slot = list[position];
    batch.pivots[k] = batch.slot_pivots[slot * batch.n + row];
    if (row > 0) return;
    batch.position_of_slot[slot] = position;
    batch.matrices[position] = batch.slot_matrices + batch.vector_bytes * batch.n * slot;
    batch.vectors[position] = batch.slot_vectors + batch.vector_bytes * slot;
  }
};

struct Adopt {
  const int *list, *pivots, *info;
  SolveBatch batch;
  __device__ void operator()(int k) const {
    const int row = k % batch.n, slot = list[k / batch.n];
    batch.slot_pivots[slot * batch.n + row] = batch.pivots[batch.position_of_slot[slot] * batch.n + row] =
        pivots[k];
    if (row == 0) batch.slot_singular[slot] = info[k / batch.n];
  }
};

template <class Call>
auto checked(const char* name, const Call& call) {
  try {
    return call();
  } catch (const thrust::system_error& error) {
    throw BackendError(std::string(name) + " failed: " + error.what() +
                       "; check the card with nvidia-smi, or use --backend cuda");
  }
}

template <class Function>
void for_each_index(const ListContext& context, int count, Function function) {
  checked("thrust::for_each_n", [&] {
    thrust::for_each_n(thrust::cuda::par_nosync.on(context.stream), thrust::counting_iterator<int>(0), count,
                       function);
  });
}

}  // namespace

/// Thrust's scan needs a few words for each tile of several hundred items, so a byte for each slot is enough.
std::size_t scratch_bytes_for(std::size_t slots) { return (16 << 10) + slots; }

int list_working_slots(const ListContext& context, const bool* retired, int count, int* list) {
  Scratch scratch{context};
  const thrust::counting_iterator<int> first(0);
  return checked("thrust::copy_if", [&] {
    return static_cast<int>(thrust::copy_if(thrust::cuda::par(scratch).on(context.stream), first,
                                            first + count, list, IsWorking{retired}) -
                            list);
  });
}

void arrange_batch(const ListContext& context, const int* list, int count, const SolveBatch& batch) {
  for_each_index(context, count * batch.n, Arrange{list, batch});
}

void adopt_factors(const ListContext& context, const int* list, int count, const int* pivots, const int* info,
                   const SolveBatch& batch) {
  for_each_index(context, count * batch.n, Adopt{list, pivots, info, batch});
}

}  // namespace stiffsweep::cuda
