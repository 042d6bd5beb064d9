// What nvcc declares for device code, so that clang-tidy can read ours as plain C++.
#pragma once
#pragma clang system_header

#include <cuda_runtime.h>
#include <device_launch_parameters.h>

#include <cstring>
#include <system_error>

#define __launch_bounds__(...)
#define __noinline__

template <class T>
T atomicAdd(T*, std::type_identity_t<T>);
int __shfl_down_sync(unsigned, int, int);
unsigned __ballot_sync(unsigned, bool);
template <class T>
T __shfl_sync(unsigned, T, int, int = 32);
bool __any_sync(unsigned, bool);
bool __isShared(const void*);
bool __all_sync(unsigned, bool);
unsigned __activemask();
unsigned max(unsigned, unsigned);
int __popc(unsigned);
int __ffs(unsigned);
void __trap();
void __syncwarp(unsigned = ~0U);
void __syncthreads();

// Thrust's CUDA algorithms refuse any compiler but nvcc.
namespace thrust {
using std::system_error;
template <class T>
struct counting_iterator {
  explicit counting_iterator(T);
  counting_iterator operator+(T) const;
};
namespace cuda {
struct Policy {
  template <class Allocator>
  Policy operator()(Allocator&) const {
    return *this;
  }
  Policy on(cudaStream_t) const;
} const par, par_nosync;
}  // namespace cuda
template <class Input, class Function>
void for_each_n(cuda::Policy, Input, int, Function) {}
template <class Input, class Output, class Predicate>
Output copy_if(cuda::Policy, Input, Input, Output out, Predicate) {
  return out;
}
}  // namespace thrust
