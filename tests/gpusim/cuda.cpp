// Stands in for libcuda, the driver. A call that is not here is not found, by name.
#include <cuda.h>
#include <unistd.h>

#include <bit>
#include <cstring>
#include <list>
#include <memory>

#include "machine.hpp"

using gpusim::Fault;
using gpusim::Machine;
using gpusim::Word;

struct CUctx_st {
  int device;
};

struct CUfunc_st {
  gpusim::Kernel kernel;
  int device;
};

struct CUmod_st {
  gpusim::Module module;
  int device;
  std::list<CUfunc_st> functions;
};

struct CUevent_st {
  bool blocks;
  CUstream_st* stream = nullptr;
  std::shared_ptr<bool> reached = std::make_shared<bool>(true);
};

namespace {

pid_t initialized_by = 0;
thread_local std::vector<CUcontext> contexts;

/// As with the real driver, nothing works before cuInit, or in the child of a fork after it.
template <class Call>
CUresult api(const Call& call) {
  return initialized_by == getpid() ? static_cast<CUresult>(gpusim::guarded_api(call))
                                    : CUDA_ERROR_NOT_INITIALIZED;
}

template <class Call>
CUresult in_context(const Call& call) {
  return contexts.empty() ? CUDA_ERROR_INVALID_CONTEXT : api(call);
}

/// The number after a directive of PTX, as in ".target sm_80".
int declared(const char* text, std::string_view directive) {
  const char* found = std::strstr(text, directive.data());
  if (!found) throw Fault("only PTX can be loaded; set CUDA_FORCE_PTX_JIT=1");
  return std::stoi(std::string(found + directive.size(), 4));
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

CUresult cuInit(unsigned /*flags*/) {
  if (initialized_by == 0) initialized_by = getpid();
  return api([](Machine&) {});
}

CUresult cuDriverGetVersion(int* version) {
  *version = Machine::get().driver_version;
  return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult error, const char** text) {
  *text = gpusim::describe(static_cast<cudaError_t>(error));
  return CUDA_SUCCESS;
}

// Devices and contexts

CUresult cuDeviceGetCount(int* count) {
  return api([&](Machine& machine) { *count = machine.devices; });
}

CUresult cuDeviceGet(CUdevice* device, int number) {
  return api([&](Machine& machine) {
    *device = number;
    return number >= 0 && number < machine.devices ? cudaSuccess : cudaErrorInvalidDevice;
  });
}

CUresult cuDeviceGetName(char* name, int length, CUdevice /*device*/) {
  return api([&](Machine&) { std::snprintf(name, length, "Simulated GPU (PTX interpreter)"); });
}

CUresult cuDeviceTotalMem(std::size_t* bytes, CUdevice /*device*/) {
  return api([&](Machine& machine) { *bytes = machine.memory_bytes; });
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice /*device*/) {
  return api([&](Machine& machine) { *value = machine.attribute(static_cast<cudaDeviceAttr>(attribute)); });
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  static auto* const primary = new std::map<int, CUctx_st>();
  return api([&](Machine&) { *context = &((*primary)[device] = {device}); });
}

CUresult cuCtxPushCurrent(CUcontext context) {
  return api([&](Machine&) { Machine::current_device() = contexts.emplace_back(context)->device; });
}

CUresult cuCtxPopCurrent(CUcontext* context) {
  return in_context([&](Machine&) {
    if (context) *context = contexts.back();
    contexts.pop_back();
    Machine::current_device() = contexts.empty() ? 0 : contexts.back()->device;
  });
}

CUresult cuCtxGetLimit(std::size_t* value, CUlimit limit) {
  return in_context([&](Machine& machine) {
    if (limit != CU_LIMIT_STACK_SIZE) throw Fault("unknown limit");
    *value = machine.stack_bytes();
  });
}

CUresult cuCtxSetLimit(CUlimit limit, std::size_t value) {
  return in_context([&](Machine& machine) {
    if (limit != CU_LIMIT_STACK_SIZE || value > machine.stack_bytes())
      throw Fault("this limit cannot be set so");
    machine.lower_stacks(value);
  });
}

// Memory

CUresult cuMemGetInfo(std::size_t* free, std::size_t* total) {
  return in_context([&](Machine& machine) {
    *total = machine.memory_bytes;
    *free = machine.free_bytes();
  });
}

CUresult cuMemAlloc(CUdeviceptr* address, std::size_t bytes) {
  return in_context([&](Machine& machine) {
    void* pointer = nullptr;
    const cudaError_t result = bytes == 0 ? cudaErrorInvalidValue : machine.allocate(&pointer, bytes);
    *address = reinterpret_cast<Word>(pointer);
    return result;
  });
}

CUresult cuMemFree(CUdeviceptr address) {
  return in_context([&](Machine& machine) { return machine.release(std::bit_cast<void*>(address)); });
}

CUresult cuMemHostAlloc(void** pointer, std::size_t bytes, unsigned /*flags*/) {
  return in_context([&](Machine& machine) { *pointer = machine.allocate_pinned(bytes); });
}

CUresult cuMemFreeHost(void* pointer) {
  return in_context([&](Machine& machine) { machine.release_pinned(pointer); });
}

CUresult cuPointerGetAttribute(void* value, CUpointer_attribute attribute, CUdeviceptr address) {
  return api([&](Machine& machine) {
    if (attribute != CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL) throw Fault("unknown pointer attribute");
    const std::optional<int> device = machine.memory.owner(address);
    if (device) *static_cast<int*>(value) = *device;
    return device ? cudaSuccess : cudaErrorInvalidValue;
  });
}

CUresult cuMemcpyAsync(CUdeviceptr to, CUdeviceptr from, std::size_t bytes, CUstream stream) {
  return in_context([&](Machine& machine) {
    return machine.copy(std::bit_cast<void*>(to), std::bit_cast<void*>(from), bytes, stream);
  });
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char value, std::size_t bytes, CUstream stream) {
  return in_context([&](Machine& machine) { machine.fill(std::bit_cast<void*>(to), value, bytes, stream); });
}

// Streams and events

CUresult cuStreamCreate(CUstream* stream, unsigned /*flags*/) {
  return in_context([&](Machine& machine) { *stream = machine.create_stream(); });
}

CUresult cuStreamDestroy(CUstream stream) {
  return in_context([&](Machine& machine) {
    machine.drain(machine.stream(stream));
    stream->device = -1;
  });
}

CUresult cuStreamWaitEvent(CUstream stream, CUevent event, unsigned /*flags*/) {
  return in_context([&](Machine& machine) {
    machine.stream(stream).work.emplace_back([&machine, recorded = *event] {
      if (recorded.stream) machine.drain(*recorded.stream, *recorded.reached);
    });
  });
}

CUresult cuEventCreate(CUevent* event, unsigned flags) {
  return in_context([&](Machine&) { *event = new CUevent_st{(flags & CU_EVENT_BLOCKING_SYNC) != 0}; });
}

CUresult cuEventDestroy(CUevent event) {
  return in_context([&](Machine&) { delete event; });
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
  return in_context([&](Machine& machine) {
    event->stream = &machine.stream(stream);
    event->reached = std::make_shared<bool>(false);
    event->stream->work.emplace_back([reached = event->reached] { *reached = true; });
  });
}

CUresult cuEventQuery(CUevent event) {
  return api([&](Machine& machine) { return *event->reached ? machine.failure : cudaErrorNotReady; });
}

CUresult cuEventSynchronize(CUevent event) {
  return api([&](Machine& machine) {
    if (!event->stream) return machine.failure;
    machine.log(event->blocks ? "(sleeping wait)" : "(spinning wait)", event->stream->device);
    return machine.drain(*event->stream, *event->reached);
  });
}

// Kernels

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  return in_context([&](Machine& machine) {
    const auto* text = static_cast<const char*>(image);
    if (declared(text, ".target sm_") > machine.architecture) return cudaErrorInvalidPtx;
    // CUDA 12 writes PTX 8, and CUDA 13 PTX 9.
    if (declared(text, ".version ") + 4 > machine.driver_version / 1000)
      return cudaErrorUnsupportedPtxVersion;
    *module = new CUmod_st{{text, machine.memory}, Machine::current_device()};
    return cudaSuccess;
  });
}

CUresult cuModuleUnload(CUmodule module) {
  return in_context([&](Machine& machine) {
    machine.drain_device();
    delete module;
  });
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  return in_context([&](Machine&) {
    *function = &module->functions.emplace_back(CUfunc_st{{module->module, name}, module->device});
  });
}

CUresult cuFuncGetAttribute(int* value, CUfunction_attribute attribute, CUfunction function) {
  return in_context([&](Machine&) {
    const bool asks_for_stack = attribute == CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES;
    if (!asks_for_stack && attribute != CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES)
      throw Fault("unknown attribute of a function");
    const gpusim::Kernel& kernel = function->kernel;
    *value = static_cast<int>(asks_for_stack ? kernel.stack_bytes : kernel.function->shared_bytes);
  });
}

CUresult cuFuncSetAttribute(CUfunction function, CUfunction_attribute attribute, int value) {
  return in_context([&](Machine& machine) {
    if (attribute != CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES)
      throw Fault("unknown attribute of a function");
    const auto declared = static_cast<int>(function->kernel.function->shared_bytes);
    if (value + declared > machine.attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin))
      return cudaErrorInvalidValue;
    function->kernel.most_shared_bytes = value;
    return cudaSuccess;
  });
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction function, int threads,
                                                     std::size_t shared) {
  return in_context(
      [&](Machine& machine) { *blocks = machine.resident_blocks(function->kernel, threads, shared); });
}

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                        CUstream stream, void** arguments, void** /*extra*/) {
  return in_context([&](Machine& machine) {
    if (function->device != Machine::current_device()) throw Fault("the kernel belongs to another context");
    return machine.launch(function->kernel,
                          {{grid_x, grid_y, grid_z}, {block_x, block_y, block_z}, shared_bytes, stream},
                          arguments);
  });
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
