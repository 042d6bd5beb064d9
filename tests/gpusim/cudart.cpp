// Stands in for libcudart, which Thrust calls. A call that is not here fails to link or to load, by name.
#include <memory>
#include <optional>
#include <utility>

#include "machine.hpp"

using gpusim::Fault;
using gpusim::Machine;
using gpusim::Word;

struct CUlib_st {
  std::string text;
  std::optional<gpusim::Module> module;  ///< parsed when first used
};

struct CUkern_st {
  CUlib_st* library;
  std::string name;
  std::optional<gpusim::Kernel> loaded;
};

namespace {

thread_local cudaError_t last_error = cudaSuccess;
thread_local gpusim::LaunchShape pushed;

/// By handle, and by the address of the host's stub.
std::map<const void*, std::shared_ptr<CUkern_st>>& kernels() {
  static auto* const table = new std::map<const void*, std::shared_ptr<CUkern_st>>();
  return *table;
}

template <class Call>
cudaError_t api(const Call& call) {
  const cudaError_t result = gpusim::guarded_api(call);
  if (result != cudaSuccess) last_error = result;
  return result;
}

CUkern_st& kernel_of(const void* handle) {
  if (!kernels().contains(handle)) throw Fault("this is not a kernel");
  return *kernels()[handle];
}

gpusim::Kernel& loaded(const void* handle, Machine& machine) {
  auto& [library, name, kernel] = kernel_of(handle);
  if (!library->module) library->module.emplace(library->text, machine.memory);
  return kernel ? *kernel : kernel.emplace(*library->module, name);
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
extern "C" {

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_error; }

const char* cudaGetErrorString(cudaError_t error) { return gpusim::describe(error); }
const char* cudaGetErrorName(cudaError_t error) { return cudaGetErrorString(error); }

// Devices

cudaError_t cudaGetDeviceCount(int* count) {
  return api([&](Machine& machine) { *count = machine.devices; });
}
cudaError_t cudaGetDevice(int* device) {
  return api([&](Machine&) { *device = Machine::current_device(); });
}

cudaError_t cudaSetDevice(int device) {
  return api([&](Machine& machine) {
    if (device < 0 || device >= machine.devices) return cudaErrorInvalidDevice;
    Machine::current_device() = device;
    return cudaSuccess;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  return api([&](Machine& machine) { *value = machine.attribute(attribute); });
}

cudaError_t cudaDeviceSynchronize() {
  return api([](Machine& machine) { return machine.drain_device(); });
}

// Memory and streams

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return api([&](Machine& machine) {
    *total = machine.memory_bytes;
    *free = machine.free_bytes();
  });
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  return api([&](Machine& machine) { return machine.allocate(pointer, bytes); });
}

cudaError_t cudaFree(void* pointer) {
  return api([&](Machine& machine) { return machine.release(pointer); });
}

cudaError_t cudaHostAlloc(void** pointer, std::size_t bytes, unsigned /*flags*/) {
  return api([&](Machine& machine) { *pointer = machine.allocate_pinned(bytes); });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t handle) {
  return api([&](Machine& machine) {
    const bool to_device = machine.memory.is_device_address(reinterpret_cast<Word>(to));
    const bool from_device = machine.memory.is_device_address(reinterpret_cast<Word>(from));
    if (kind != cudaMemcpyDefault && kind != (from_device ? 2 : 0) + (to_device ? 1 : 0))
      throw Fault("the pointers do not fit the direction of the copy");
    return machine.copy(to, from, bytes, handle);
  });
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t handle) {
  return api([&](Machine& machine) { machine.fill(to, value, bytes, handle); });
}

cudaError_t cudaStreamSynchronize(cudaStream_t handle) {
  return api([&](Machine& machine) {
    machine.log("(spinning wait)", machine.stream(handle).device);
    return machine.drain(machine.stream(handle));
  });
}

// Kernels

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* handle) {
  return api([&](Machine&) {
    const std::string& text = kernel_of(handle).library->text;
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion =
        std::stoi(text.substr(text.find(".target sm_") + 11, 4));
    attributes->maxThreadsPerBlock = 1024;
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void* handle, int threads,
                                                          std::size_t shared) {
  return api(
      [&](Machine& machine) { *blocks = machine.resident_blocks(loaded(handle, machine), threads, shared); });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* handle,
                                                                   int threads, std::size_t shared,
                                                                   unsigned) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(blocks, handle, threads, shared);
}

cudaError_t cudaLaunchKernel(const void* handle, dim3 grid, dim3 block, void** arguments,
                             std::size_t shared_bytes, cudaStream_t stream) {
  return api([&](Machine& machine) {
    return machine.launch(loaded(handle, machine), {grid, block, shared_bytes, stream}, arguments);
  });
}

cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* configuration, const void* handle,
                                void** arguments) {
  return cudaLaunchKernel(handle, configuration->gridDim, configuration->blockDim, arguments,
                          configuration->dynamicSmemBytes, configuration->stream);
}

// What nvcc's host code calls

/// The wrapper points to a header whose second word is the size. The PTX inside must be uncompressed.
void** __cudaRegisterFatBinary(void* wrapper) {
  const char* header = static_cast<const char**>(wrapper)[1];
  const std::string_view contents(header + 16, reinterpret_cast<const Word*>(header)[1]);
  const std::size_t start = contents.find(".version ");
  return reinterpret_cast<void**>(new CUlib_st{start == contents.npos ? "" : contents.data() + start, {}});
}
void __cudaRegisterFatBinaryEnd(void** /*library*/) {}
void __cudaUnregisterFatBinary(void** /*library*/) {}
char __cudaInitModule(void** /*library*/) { return 1; }
void __cudaRegisterVar(void**, char*, char*, const char*, int, std::size_t, int, int) {}

void __cudaRegisterFunction(void** library, const char* stub, char* /*device*/, const char* name, int, uint3*,
                            uint3*, dim3*, dim3*, int*) {
  api([&](Machine&) {
    const auto kernel = std::make_shared<CUkern_st>(CUkern_st{reinterpret_cast<CUlib_st*>(library), name});
    kernels()[kernel.get()] = kernels()[stub] = kernel;
  });
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, std::size_t shared_bytes, cudaStream_t stream) {
  pushed = {grid, block, shared_bytes, stream};
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared_bytes, void* stream) {
  std::tie(*grid, *block, *shared_bytes, *static_cast<cudaStream_t*>(stream)) =
      std::tie(pushed.grid, pushed.block, pushed.shared_bytes, pushed.stream);
  return cudaSuccess;
}

cudaError_t __cudaGetKernel(cudaKernel_t* kernel, const void* stub) {
  return api([&](Machine&) { *kernel = &kernel_of(stub); });
}

cudaError_t __cudaLaunchKernel(cudaKernel_t kernel, dim3 grid, dim3 block, void** arguments,
                               std::size_t shared_bytes, cudaStream_t stream) {
  return cudaLaunchKernel(kernel, grid, block, arguments, shared_bytes, stream);
}
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
