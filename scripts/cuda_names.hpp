// What nvcc declares for device code, so that clang-tidy can read ours as plain C++.
#pragma once
#pragma clang system_header

#include <cuda_runtime.h>
#include <device_launch_parameters.h>

#define __launch_bounds__(...)
#define __noinline__

template <class T>
T atomicAdd(T*, T);
int __shfl_down_sync(unsigned, int, int);
unsigned __ballot_sync(unsigned, bool);
int __popc(unsigned);
void __syncwarp();
void __syncthreads();
