// The lists of the batched engine, kept by Thrust. This is C++17, the newest that CMake 3.25 can ask of nvcc.
#include <thrust/copy.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/system_error.h>

#include "backends/cuda/lists.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep::cuda {
namespace {

/// Hands Thrust the one block that it asks for in a call.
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

struct HasNeed {
  const unsigned char* needs;
  unsigned char need;
  __device__ bool operator()(int slot) const { return (needs[slot] & need) != 0; }
};

struct PointAt {
  const int* list;
  char* base;
  std::size_t stride;
  void** pointers;
  __device__ void operator()(int i) const { pointers[i] = base + list[i] * stride; }
};

enum class Move { gather, scatter };

struct MoveRows {
  const int* list;
  int width;
  const int* from;
  int* to;
  Move move;
  __device__ void operator()(int by_position) const {
    const int by_slot = list[by_position / width] * width + by_position % width;
    const bool gathers = move == Move::gather;
    to[gathers ? by_position : by_slot] = from[gathers ? by_slot : by_position];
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

/// The scan keeps a few words for each tile of several hundred items.
std::size_t scratch_bytes_for(std::size_t slots) { return (16 << 10) + slots; }

int list_slots(const ListContext& context, const unsigned char* needs, int count, unsigned char need,
               int* list) {
  Scratch scratch{context};
  const thrust::counting_iterator<int> first(0);
  return checked("thrust::copy_if", [&] {
    return static_cast<int>(thrust::copy_if(thrust::cuda::par(scratch).on(context.stream), first,
                                            first + count, list, HasNeed{needs, need}) -
                            list);
  });
}

void point_at(const ListContext& context, const int* list, int count, char* base, std::size_t stride,
              void** pointers) {
  for_each_index(context, count, PointAt{list, base, stride, pointers});
}

void gather_rows(const ListContext& context, const int* list, int count, int width, const int* by_slot,
                 int* by_position) {
  for_each_index(context, count * width, MoveRows{list, width, by_slot, by_position, Move::gather});
}

void scatter_rows(const ListContext& context, const int* list, int count, int width, const int* by_position,
                  int* by_slot) {
  for_each_index(context, count * width, MoveRows{list, width, by_position, by_slot, Move::scatter});
}

}  // namespace stiffsweep::cuda
