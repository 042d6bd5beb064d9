// Owners for what the CUDA runtime hands out, and errors that name the call and a remedy.
#include "backends/cuda/runtime.hpp"

#include <fmt/core.h>

#include "kernels/entry/launch.hpp"

namespace stiffsweep::cuda {
namespace {

std::string_view remedy(cudaError_t result) {
  switch (result) {
    case cudaErrorMemoryAllocation: return "free some device memory, or save fewer times and columns";
    case cudaErrorInsufficientDriver:
    case cudaErrorUnsupportedPtxVersion:
    case cudaErrorNoKernelImageForDevice:
      return "update the NVIDIA driver, or build with a toolkit that supports this card";
    case cudaErrorLaunchOutOfResources:
      return "the model is too large for a thread; try --backend cuda-batched";
    case cudaErrorLaunchTimeout:
      return "the display's watchdog ended the kernel; use a card that drives no display";
    default:  // the runtime has over a hundred codes
      return "check the card with nvidia-smi and try again, or use --backend cpu";
  }
}

}  // namespace

void check(cudaError_t result, std::string_view call) {
  if (result == cudaSuccess) return;
  cudaGetLastError();  // so that a later call does not report it again
  const std::string message =
      fmt::format("{} failed: {}; {}", call, cudaGetErrorString(result), remedy(result));
  if (result == cudaErrorMemoryAllocation) throw OutOfMemory(message);
  throw BackendError(message);
}

Stream::Stream() : mailbox_(allocate_pinned<char>(sizeof(unsigned long long))) {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  stream_.reset(stream);
}

void Stream::synchronize() const { check(cudaStreamSynchronize(get()), "cudaStreamSynchronize"); }

void Stream::copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const {
  if (bytes > 0) check(cudaMemcpyAsync(to, from, bytes, kind, get()), "cudaMemcpyAsync");
}

void Stream::clear(void* device, std::size_t bytes) const {
  check(cudaMemsetAsync(device, 0, bytes, get()), "cudaMemsetAsync");
}

void Stream::launch_with(Kernel kernel, std::size_t threads, void** arguments) const {
  const auto blocks = static_cast<unsigned>((threads + kernel::block_threads - 1) / kernel::block_threads);
  const cudaError_t result =
      cudaLaunchKernel(kernel.handle, dim3(blocks), dim3(kernel::block_threads), arguments, 0, get());
  if (result != cudaSuccess) check(result, fmt::format("cudaLaunchKernel({})", kernel.name));
}

Library::Library(std::string image) : image_(std::move(image)) {
  cudaLibrary_t library = nullptr;
  check(cudaLibraryLoadData(&library, image_.c_str(), nullptr, nullptr, 0, nullptr, nullptr, 0),
        "cudaLibraryLoadData");
  library_.reset(library);
}

Kernel Library::kernel(const char* name) const {
  cudaKernel_t handle = nullptr;
  check(cudaLibraryGetKernel(&handle, library_.get(), name), fmt::format("cudaLibraryGetKernel({})", name));
  return {handle, name};
}

}  // namespace stiffsweep::cuda
