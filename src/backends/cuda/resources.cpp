// Implements the owners of the driver's resources.
#include "backends/cuda/resources.hpp"

#include <fmt/format.h>

#include <bit>
#include <chrono>

#include "kernels/entry/launch.hpp"

namespace stiffsweep::cuda {
namespace {

CUdeviceptr address_of(const void* pointer) { return reinterpret_cast<CUdeviceptr>(pointer); }

}  // namespace

void* allocate_on_device(std::size_t bytes) {
  CUdeviceptr address = 0;
  SS_CALL(cuMemAlloc, &address, std::max<std::size_t>(bytes, 1));
  return std::bit_cast<void*>(address);
}

void* allocate_on_host(std::size_t bytes) {
  void* memory = nullptr;
  SS_CALL(cuMemHostAlloc, &memory, std::max<std::size_t>(bytes, 1), 0);
  return memory;
}

void free_on_device(void* memory) { SS_DRIVER(cuMemFree)(address_of(memory)); }
void free_on_host(void* memory) { SS_DRIVER(cuMemFreeHost)(memory); }

void Kernel::use_shared(std::size_t bytes) {
  shared_bytes = bytes;
  if (team == 1) return;
  SS_CALL(cuFuncSetAttribute, handle, CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES,
          static_cast<int>(bytes));
}

std::size_t Kernel::declared_shared_bytes() const {
  int bytes = 0;
  SS_CALL(cuFuncGetAttribute, &bytes, CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES, handle);
  return bytes;
}

std::size_t Kernel::stack_bytes() const {
  int bytes = 0;
  SS_CALL(cuFuncGetAttribute, &bytes, CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES, handle);
  return bytes;
}

std::size_t Kernel::resident_threads(const Device& device) const {
  const int threads = kernel::threads_in_block(team);
  int blocks = 0;
  SS_CALL(cuOccupancyMaxActiveBlocksPerMultiprocessor, &blocks, handle, threads, shared_bytes);
  return std::size_t{1} * threads * blocks * device.attribute(CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT);
}

Stream::Stream() : mailbox_(allocate_pinned<char>(sizeof(unsigned long long))) {
  CUevent event = nullptr;
  SS_CALL(cuEventCreate, &event, CU_EVENT_BLOCKING_SYNC | CU_EVENT_DISABLE_TIMING);
  event_.reset(event);
  CUstream stream = nullptr;
  SS_CALL(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING);
  stream_.reset(stream);
}

void Stream::destroy_stream(CUstream stream) { SS_DRIVER(cuStreamDestroy)(stream); }
void Stream::destroy_event(CUevent event) { SS_DRIVER(cuEventDestroy)(event); }

void Stream::synchronize() const {
  // Waking from sleep takes about as long as a short launch, so the thread polls for that long before it
  // sleeps.
  const auto patience = std::chrono::steady_clock::now() + std::chrono::microseconds(50);
  SS_CALL(cuEventRecord, event_.get(), get());
  while (SS_DRIVER(cuEventQuery)(event_.get()) == CUDA_ERROR_NOT_READY &&
         std::chrono::steady_clock::now() < patience) {
  }
  SS_CALL(cuEventSynchronize, event_.get());
}

void Stream::follow(CUstream other) const {
  SS_CALL(cuEventRecord, event_.get(), other);
  SS_CALL(cuStreamWaitEvent, get(), event_.get(), 0);
}

void Stream::copy(void* to, const void* from, std::size_t bytes) const {
  if (bytes > 0) SS_CALL(cuMemcpyAsync, address_of(to), address_of(from), bytes, get());
}

void Stream::clear(void* device, std::size_t bytes) const {
  SS_CALL(cuMemsetD8Async, address_of(device), 0, bytes, get());
}

void Stream::launch_with(Kernel kernel, std::size_t threads, void** arguments) const {
  const unsigned block = kernel::threads_in_block(kernel.team);
  const auto blocks = static_cast<unsigned>((threads + block - 1) / block);
  if (blocks == 0) return;
  const CUresult result = SS_DRIVER(cuLaunchKernel)(kernel.handle, blocks, 1, 1, block, 1, 1,
                                                    kernel.shared_bytes, get(), arguments, nullptr);
  if (result != CUDA_SUCCESS) check(result, fmt::format("cuLaunchKernel({})", kernel.name));
}

Module::Module(const std::string& image) {
  CUmodule module = nullptr;
  SS_CALL(cuModuleLoadData, &module, image.c_str());
  module_.reset(module);
}

void Module::unload(CUmodule module) { SS_DRIVER(cuModuleUnload)(module); }

Kernel Module::kernel(const char* name) const {
  CUfunction handle = nullptr;
  SS_CALL(cuModuleGetFunction, &handle, module_.get(), name);
  return {handle, name};
}

}  // namespace stiffsweep::cuda
