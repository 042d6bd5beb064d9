// What nvcc declares for device code, so that clang-tidy can read ours without it.
#pragma once
#pragma clang system_header

#include <cuda_runtime.h>
#include <device_launch_parameters.h>

#include <cmath>

#undef __global__
#undef __device__
#undef __shared__
#define __global__ __attribute__((global))
#define __device__ __attribute__((host, device))
#define __shared__ static

extern "C" int cudaConfigureCall(dim3, dim3, size_t = 0, cudaStream_t = nullptr);
extern "C" unsigned __cudaPushCallConfiguration(dim3, dim3, size_t = 0, cudaStream_t = nullptr);
#pragma clang force_cuda_host_device begin
template <class T>
T atomicAdd(T*, T);
int __shfl_down_sync(unsigned, int, int);
unsigned __ballot_sync(unsigned, bool);
int __popc(unsigned);
void __syncwarp();
void __syncthreads();
