// Stands in for libcublas: the batched LU. Pointer arrays, pivots and getrf's info are device memory,
// getrs's info is host memory, and pivots go by position in the batch.
#include <cublas_v2.h>

#include "lapack.hpp"

using gpusim::Machine;

struct cublasContext : gpusim::Handle {};

namespace {

template <class T>
cublasStatus_t getrf(cublasHandle_t handle, int n, T* const matrices[], int leading, int* pivots, int* info,
                     int count) {
  return gpusim::guarded(CUBLAS_STATUS_EXECUTION_FAILED, [&](Machine& machine) {
    if (n < 1 || leading < n || count < 0) return CUBLAS_STATUS_INVALID_VALUE;
    handle->enqueue(machine, [=, &machine, device = handle->device] {
      for (std::ptrdiff_t i = 0; i < count; ++i) {
        const gpusim::DeviceMatrix a{*machine.view(device, matrices + i, 1), n, n, leading, sizeof(T) == 8};
        const std::vector<std::int64_t> rows =
            gpusim::factor(machine, device, a, *machine.view(device, info + i, 1));
        std::copy(rows.begin(), rows.end(), machine.view(device, pivots + i * n, n));
      }
    });
    return CUBLAS_STATUS_SUCCESS;
  });
}

template <class T>
cublasStatus_t getrs(cublasHandle_t handle, cublasOperation_t operation, int n, int columns,
                     const T* const matrices[], int leading, const int* pivots, T* const vectors[],
                     int vector_leading, int* info, int count) {
  return gpusim::guarded(CUBLAS_STATUS_EXECUTION_FAILED, [&](Machine& machine) {
    if (machine.memory.is_device_address(reinterpret_cast<gpusim::Word>(info)))
      throw gpusim::Fault("getrsBatched's info is host memory");
    if (operation != CUBLAS_OP_N) return CUBLAS_STATUS_NOT_SUPPORTED;
    *info = n < 1 ? -2 : columns < 1 ? -3 : leading < n ? -5 : vector_leading < n ? -8 : 0;
    if (*info != 0) return CUBLAS_STATUS_INVALID_VALUE;
    handle->enqueue(machine, [=, &machine, device = handle->device] {
      for (std::ptrdiff_t i = 0; i < count; ++i) {
        const int* rows = machine.view(device, pivots + i * n, n);
        gpusim::solve(machine, device,
                      {*machine.view(device, matrices + i, 1), n, n, leading, sizeof(T) == 8},
                      {rows, rows + n},
                      {*machine.view(device, vectors + i, 1), n, columns, vector_leading, sizeof(T) == 8});
      }
    });
    return CUBLAS_STATUS_SUCCESS;
  });
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  *handle = new cublasContext();
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

#define GPUSIM_BATCHED_LU(letter, T)                                                                       \
  cublasStatus_t cublas##letter##getrfBatched(cublasHandle_t handle, int n, T* const a[], int lda,         \
                                              int* pivots, int* info, int count) {                         \
    return getrf(handle, n, a, lda, pivots, info, count);                                                  \
  }                                                                                                        \
  cublasStatus_t cublas##letter##getrsBatched(cublasHandle_t handle, cublasOperation_t operation, int n,   \
                                              int columns, const T* const a[], int lda, const int* pivots, \
                                              T* const b[], int ldb, int* info, int count) {               \
    return getrs(handle, operation, n, columns, a, lda, pivots, b, ldb, info, count);                      \
  }
GPUSIM_BATCHED_LU(D, double)
GPUSIM_BATCHED_LU(S, float)
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
