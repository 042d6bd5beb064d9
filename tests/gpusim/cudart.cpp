// Stands in for libcudart. A call that is not here fails to link or to load, by name.
#include <bit>
#include <cstring>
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
};

namespace {

constexpr int processors = 2;

struct Configuration {
  dim3 grid, block;
  std::size_t shared_bytes;
  cudaStream_t stream;
};

thread_local cudaError_t last_error = cudaSuccess;
thread_local Configuration pushed;

/// By handle, and by the address of the host's stub.
std::map<const void*, std::shared_ptr<CUkern_st>>& kernels() {
  static auto* const table = new std::map<const void*, std::shared_ptr<CUkern_st>>();
  return *table;
}

template <class Call>
cudaError_t api(const Call& call) {
  const cudaError_t result = gpusim::guarded(cudaErrorInvalidValue, [&](Machine& machine) {
    if (machine.devices == 0) return cudaErrorNoDevice;
    if constexpr (std::is_void_v<decltype(call(machine))>)
      return call(machine), cudaSuccess;
    else
      return call(machine);
  });
  if (result != cudaSuccess) last_error = result;
  return result;
}

const gpusim::Function& function_of(CUlib_st& library, const std::string& name, Machine& machine) {
  if (!library.module) library.module.emplace(library.text, machine.memory);
  const auto found = library.module->functions.find(name);
  if (found == library.module->functions.end()) throw Fault("the module has no kernel " + name);
  return found->second;
}

CUkern_st* add_kernel(CUlib_st* library, const char* name, const void* stub) {
  const auto kernel = std::make_shared<CUkern_st>(CUkern_st{library, name});
  kernels()[kernel.get()] = kernel;
  if (stub) kernels()[stub] = kernel;
  return kernel.get();
}

CUkern_st& kernel_of(const void* handle) {
  if (!kernels().contains(handle)) throw Fault("this is not a kernel");
  return *kernels()[handle];
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
extern "C" {

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_error; }

const char* cudaGetErrorString(cudaError_t error) {
  switch (error) {
    case cudaSuccess: return "no error";
    case cudaErrorMemoryAllocation: return "out of memory";
    case cudaErrorIllegalAddress: return "a fault on the simulated device";
    case cudaErrorLaunchFailure: return "unspecified launch failure";
    default: return "invalid argument";
  }
}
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

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  return api([&](Machine& machine) {
    *properties = {};
    std::snprintf(properties->name, sizeof properties->name, "Simulated GPU (PTX interpreter)");
    properties->totalGlobalMem = machine.memory_bytes;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  return api([&](Machine& machine) {
    const std::map<cudaDeviceAttr, int> known = {
        {cudaDevAttrComputeCapabilityMajor, machine.architecture / 10},
        {cudaDevAttrComputeCapabilityMinor, machine.architecture % 10},
        {cudaDevAttrMultiProcessorCount, processors},
        {cudaDevAttrMaxGridDimX, 0x7FFFFFFF},
        {cudaDevAttrMaxSharedMemoryPerBlock, 48 << 10}};
    if (!known.contains(attribute)) throw Fault("unknown device attribute " + std::to_string(attribute));
    *value = known.at(attribute);
  });
}

cudaError_t cudaDeviceSynchronize() {
  return api([](Machine& machine) { return machine.drain_device(); });
}

// Memory

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return api([&](Machine& machine) {
    *total = machine.memory_bytes;
    *free = *total - machine.memory.used(Machine::current_device());
  });
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  return api([&](Machine& machine) {
    const int device = Machine::current_device();
    if (--machine.allocations_until_failure == 0 ||
        bytes > machine.memory_bytes - machine.memory.used(device))
      return cudaErrorMemoryAllocation;
    *pointer = std::bit_cast<void*>(machine.memory.allocate(device, bytes));
    return cudaSuccess;
  });
}

cudaError_t cudaFree(void* pointer) {
  return api([&](Machine& machine) {
    const cudaError_t result = machine.drain_device();
    if (pointer && !machine.memory.release(reinterpret_cast<Word>(pointer)))
      throw Fault("cudaFree of what cudaMalloc did not return");
    return result;
  });
}

cudaError_t cudaHostAlloc(void** pointer, std::size_t bytes, unsigned /*flags*/) {
  return api([&](Machine& machine) {
    *pointer = std::memset(new char[bytes], gpusim::Memory::poison, bytes);
    machine.pinned[static_cast<char*>(*pointer)] = bytes;
  });
}

cudaError_t cudaFreeHost(void* pointer) {
  return api([&](Machine& machine) {
    machine.drain_device();
    if (machine.pinned.erase(static_cast<char*>(pointer)) == 0)
      throw Fault("cudaFreeHost of what cudaHostAlloc did not return");
    delete[] static_cast<char*>(pointer);
  });
}

/// As on hardware, a copy is asynchronous only if its host memory is pinned.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t handle) {
  return api([&](Machine& machine) {
    CUstream_st& stream = machine.stream(handle);
    const bool to_device = machine.memory.is_device_address(reinterpret_cast<Word>(to));
    const bool from_device = machine.memory.is_device_address(reinterpret_cast<Word>(from));
    if (kind != cudaMemcpyDefault && kind != (from_device ? 2 : 0) + (to_device ? 1 : 0))
      throw Fault("the pointers do not fit the direction of the copy");
    std::vector<char> staged;
    if (!from_device && !machine.is_pinned(from))
      staged.assign(static_cast<const char*>(from), static_cast<const char*>(from) + bytes);
    stream.work.emplace_back([=, &machine, device = stream.device] {
      const void* source = from_device      ? machine.view(device, static_cast<const char*>(from), bytes)
                           : staged.empty() ? from
                                            : staged.data();
      std::memmove(to_device ? machine.view(device, static_cast<char*>(to), bytes) : to, source, bytes);
    });
    return to_device || machine.is_pinned(to) ? machine.failure : machine.drain(stream);
  });
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t handle) {
  return api([&](Machine& machine) {
    machine.stream(handle).work.emplace_back([=, &machine, device = machine.stream(handle).device] {
      std::memset(machine.view(device, static_cast<char*>(to), bytes), value, bytes);
    });
  });
}

// Streams

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* handle, unsigned /*flags*/) {
  return api([&](Machine& machine) { *handle = machine.create_stream(); });
}

cudaError_t cudaStreamSynchronize(cudaStream_t handle) {
  return api([&](Machine& machine) { return machine.drain(machine.stream(handle)); });
}

cudaError_t cudaStreamDestroy(cudaStream_t handle) {
  return api([&](Machine& machine) {
    machine.drain(machine.stream(handle));
    handle->device = -1;
  });
}

// Kernels

cudaError_t cudaLibraryLoadData(cudaLibrary_t* library, const void* code, cudaJitOption*, void**, unsigned,
                                cudaLibraryOption*, void**, unsigned) {
  return api([&](Machine&) {
    if (!std::strstr(static_cast<const char*>(code), ".version"))
      throw Fault("only PTX can be loaded; set CUDA_FORCE_PTX_JIT=1");
    *library = new CUlib_st{static_cast<const char*>(code), {}};
  });
}

cudaError_t cudaLibraryUnload(cudaLibrary_t library) {
  return api([&](Machine& machine) {
    machine.drain_device();
    std::erase_if(kernels(), [&](const auto& entry) { return entry.second->library == library; });
    delete library;
  });
}

cudaError_t cudaLibraryGetKernel(cudaKernel_t* kernel, cudaLibrary_t library, const char* name) {
  return api([&](Machine& machine) {
    function_of(*library, name, machine);
    *kernel = add_kernel(library, name, nullptr);
  });
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* handle) {
  return api([&](Machine&) {
    const std::string& text = kernel_of(handle).library->text;
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion =
        std::stoi(text.substr(text.find(".target sm_") + 11, 4));
    attributes->maxThreadsPerBlock = 1024;
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void* handle, int /*threads*/,
                                                          std::size_t /*shared*/) {
  return api([&](Machine&) {
    kernel_of(handle);
    *blocks = 1;
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* handle,
                                                                   int threads, std::size_t shared,
                                                                   unsigned) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(blocks, handle, threads, shared);
}

cudaError_t cudaLaunchKernel(const void* handle, dim3 grid, dim3 block, void** arguments,
                             std::size_t shared_bytes, cudaStream_t stream) {
  return api([&](Machine& machine) {
    CUkern_st& kernel = kernel_of(handle);
    const gpusim::Function& function = function_of(*kernel.library, kernel.name, machine);
    std::vector<char> parameters(function.parameter_bytes);
    for (const gpusim::Parameter& parameter : function.parameters)
      std::memcpy(&parameters[parameter.offset], *arguments++, parameter.size);
    return machine.enqueue({&*kernel.library->module,
                            &function,
                            {grid.x, grid.y, grid.z},
                            {block.x, block.y, block.z},
                            parameters,
                            shared_bytes,
                            Machine::current_device()},
                           stream);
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
  api([&](Machine&) { add_kernel(reinterpret_cast<CUlib_st*>(library), name, stub); });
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
