// Stands in for libcusolver: the LU of one matrix. Its 64-bit pivots and its info are device memory.
#include <cusolverDn.h>

#include "lapack.hpp"

using gpusim::Machine;

struct cusolverDnContext : gpusim::Handle {};
struct cusolverDnParams {};

namespace {

std::size_t device_workspace(std::int64_t n) { return 64 * n; }
constexpr std::size_t host_workspace = 128;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) {
  *handle = new cusolverDnContext();
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  delete handle;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnCreateParams(cusolverDnParams_t* parameters) {
  *parameters = new cusolverDnParams();
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDestroyParams(cusolverDnParams_t parameters) {
  delete parameters;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXgetrf_bufferSize(cusolverDnHandle_t, cusolverDnParams_t, std::int64_t,
                                             std::int64_t n, cudaDataType, const void*, std::int64_t,
                                             cudaDataType, std::size_t* device_bytes,
                                             std::size_t* host_bytes) {
  *device_bytes = device_workspace(n);
  *host_bytes = host_workspace;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXgetrf(cusolverDnHandle_t handle, cusolverDnParams_t, std::int64_t m,
                                  std::int64_t n, cudaDataType type, void* a, std::int64_t leading,
                                  std::int64_t* pivots, cudaDataType compute_type, void* on_device,
                                  std::size_t device_bytes, void* on_host, std::size_t host_bytes,
                                  int* info) {
  return gpusim::guarded(CUSOLVER_STATUS_EXECUTION_FAILED, [&](Machine& machine) {
    const bool fits = device_bytes >= device_workspace(n) && host_bytes >= host_workspace;
    if (m != n || leading < n || type != compute_type || !fits ||
        machine.memory.is_device_address(reinterpret_cast<gpusim::Word>(on_host))) {
      return CUSOLVER_STATUS_INVALID_VALUE;
    }
    handle->enqueue(machine, [=, &machine, device = handle->device] {
      machine.view(device, static_cast<char*>(on_device), device_bytes);
      const auto rows = gpusim::factor(machine, device, {a, n, n, leading, type == CUDA_R_64F},
                                       *machine.view(device, info, 1));
      std::copy(rows.begin(), rows.end(), machine.view(device, pivots, n));
    });
    return CUSOLVER_STATUS_SUCCESS;
  });
}

cusolverStatus_t cusolverDnXgetrs(cusolverDnHandle_t handle, cusolverDnParams_t, cublasOperation_t operation,
                                  std::int64_t n, std::int64_t columns, cudaDataType type, const void* a,
                                  std::int64_t leading, const std::int64_t* pivots, cudaDataType b_type,
                                  void* b, std::int64_t b_leading, int* info) {
  return gpusim::guarded(CUSOLVER_STATUS_EXECUTION_FAILED, [&](Machine& machine) {
    if (operation != CUBLAS_OP_N || leading < n || b_leading < n || type != b_type)
      return CUSOLVER_STATUS_INVALID_VALUE;
    handle->enqueue(machine, [=, &machine, device = handle->device] {
      const std::int64_t* rows = machine.view(device, pivots, n);
      gpusim::solve(machine, device, {a, n, n, leading, type == CUDA_R_64F}, {rows, rows + n},
                    {b, n, columns, b_leading, type == CUDA_R_64F});
      *machine.view(device, info, 1) = 0;
    });
    return CUSOLVER_STATUS_SUCCESS;
  });
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
