// The simulated machine.
#include "machine.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace gpusim {
namespace {

double setting(const char* name, double fallback) {
  const char* text = std::getenv(name);
  return text ? std::stod(text) : fallback;
}

}  // namespace

const char* describe(cudaError_t error) {
  switch (error) {
    case cudaSuccess: return "no error";
    case cudaErrorMemoryAllocation: return "out of memory";
    case cudaErrorInitializationError: return "initialization error";
    case cudaErrorIllegalAddress: return "a fault on the simulated device";
    case cudaErrorLaunchFailure: return "unspecified launch failure";
    default: return "invalid argument";
  }
}

Kernel::Kernel(const Module& loaded, const std::string& name) : module(&loaded) {
  const auto found = loaded.functions.find(name);
  if (found == loaded.functions.end()) throw Fault("the module has no kernel " + name);
  function = &found->second;
  stack_bytes = loaded.stack_bytes(*function);
}

Machine::Machine()
    : devices(static_cast<int>(setting("GPUSIM_DEVICES", 1))),
      processors(static_cast<int>(setting("GPUSIM_PROCESSORS", 2))),
      architecture(static_cast<int>(setting("GPUSIM_ARCHITECTURE", 80))),
      driver_version(static_cast<int>(setting("GPUSIM_DRIVER", 99000))),
      registers(static_cast<int>(setting("GPUSIM_REGISTERS", 0))),
      kilohertz(static_cast<int>(setting("GPUSIM_KILOHERTZ", 1000))),
      memory_bytes(static_cast<Word>(setting("GPUSIM_MEMORY_MB", 1024) * (1 << 20))),
      allocations_until_failure_(static_cast<Word>(setting("GPUSIM_FAIL_ALLOCATION", 0))),
      launches_until_failure_(static_cast<Word>(setting("GPUSIM_FAIL_LAUNCH", 0))),
      stack_bytes_(devices, initial_stack_bytes) {
  for (int device = 0; device < devices; ++device) streams_.push_back({device, {}});
  if (const auto seed = static_cast<Word>(setting("GPUSIM_SEED", 0)); seed != 0) shuffler_.emplace(seed);
  if (const char* path = std::getenv("GPUSIM_COUNTS")) {
    counts_.open(path);
#define GPUSIM_HEADING(name) "," #name
    counts_ << "kernel,device" GPUSIM_COUNTS(GPUSIM_HEADING) << std::endl;
#undef GPUSIM_HEADING
  }
}

Machine& Machine::get() {
  static auto* const machine = new Machine();  // handlers that run at exit still call in
  return *machine;
}

int& Machine::current_device() {
  thread_local int device = 0;
  return device;
}

int Machine::attribute(cudaDeviceAttr which) const {
  switch (which) {
    case cudaDevAttrComputeCapabilityMajor: return architecture / 10;
    case cudaDevAttrComputeCapabilityMinor: return architecture % 10;
    case cudaDevAttrMultiProcessorCount: return processors;
    case cudaDevAttrMaxThreadsPerMultiProcessor: return threads_per_processor;
    case cudaDevAttrClockRate: return kilohertz;
    case cudaDevAttrMaxGridDimX: return 0x7FFFFFFF;
    case cudaDevAttrMaxSharedMemoryPerBlock: return usual_shared_bytes;
    case cudaDevAttrMaxSharedMemoryPerBlockOptin: return SharedMemory(architecture).of_block;
    case cudaDevAttrMaxSharedMemoryPerMultiprocessor: return SharedMemory(architecture).of_processor;
    default: throw Fault("unknown device attribute " + std::to_string(which));
  }
}

int Machine::resident_blocks(Kernel& kernel, int threads, std::size_t shared_bytes) const {
  if (kernel.registers == 0)
    kernel.registers =
        registers > 0 ? registers : count_registers(*kernel.module, *kernel.function, architecture);
  return blocks_that_fit({kernel.registers, threads, kernel.function->shared_bytes + shared_bytes},
                         architecture);
}

// Memory

Word Machine::free_bytes() const {
  const Word stacks = (stack_bytes() - initial_stack_bytes) * threads_per_processor * processors;
  return memory_bytes - std::min(memory_bytes, memory.used(current_device()) + stacks);
}

/// Like the driver, it reserves a stack for each thread that could be resident, however few are launched.
bool Machine::reserve_stacks(Word bytes) {
  if (bytes <= stack_bytes()) return true;
  if ((bytes - stack_bytes()) * threads_per_processor * processors > free_bytes()) return false;
  stack_bytes_[current_device()] = bytes;
  return true;
}

cudaError_t Machine::allocate(void** pointer, std::size_t bytes) {
  if (--allocations_until_failure_ == 0 || bytes > free_bytes()) return cudaErrorMemoryAllocation;
  *pointer = std::bit_cast<void*>(memory.allocate(current_device(), bytes));
  return cudaSuccess;
}

cudaError_t Machine::release(void* pointer) {
  const cudaError_t result = drain_device();
  if (pointer && !memory.release(reinterpret_cast<Word>(pointer))) throw Fault("this was never allocated");
  return result;
}

void* Machine::allocate_pinned(std::size_t bytes) {
  auto* const start = static_cast<char*>(std::memset(new char[bytes], Memory::poison, bytes));
  pinned_[start] = bytes;
  return start;
}

void Machine::release_pinned(void* pointer) {
  drain_device();
  if (pinned_.erase(static_cast<char*>(pointer)) == 0) throw Fault("this was never pinned");
  delete[] static_cast<char*>(pointer);
}

bool Machine::is_pinned(const void* address) const {
  const auto* byte = static_cast<const char*>(address);
  const auto after = pinned_.upper_bound(byte);
  return after != pinned_.begin() && byte < std::prev(after)->first + std::prev(after)->second;
}

// Streams and their work

CUstream_st& Machine::stream(cudaStream_t handle) {
  if (!handle || handle == cudaStreamLegacy) return streams_.at(current_device());
  if (std::ranges::none_of(streams_,
                           [&](const CUstream_st& known) { return &known == handle && known.device >= 0; })) {
    throw Fault("this stream does not exist");
  }
  return *handle;
}

cudaStream_t Machine::create_stream() { return &streams_.emplace_back(CUstream_st{current_device(), {}}); }

/// As on hardware, a copy is asynchronous only if its host memory is pinned.
cudaError_t Machine::copy(void* to, const void* from, std::size_t bytes, cudaStream_t handle) {
  CUstream_st& queue = stream(handle);
  const bool to_device = memory.is_device_address(reinterpret_cast<Word>(to));
  const bool from_device = memory.is_device_address(reinterpret_cast<Word>(from));
  std::vector<char> staged;
  if (!from_device && !is_pinned(from))
    staged.assign(static_cast<const char*>(from), static_cast<const char*>(from) + bytes);
  queue.work.emplace_back([=, this, device = queue.device] {
    const void* source = from_device      ? view(device, static_cast<const char*>(from), bytes)
                         : staged.empty() ? from
                                          : staged.data();
    std::memmove(to_device ? view(device, static_cast<char*>(to), bytes) : to, source, bytes);
  });
  log(to_device ? "(copy to device)" : "(copy to host)", queue.device);
  if (to_device || is_pinned(to)) return failure;
  log("(spinning wait)", queue.device);
  return drain(queue);
}

void Machine::fill(void* to, int value, std::size_t bytes, cudaStream_t handle) {
  const int device = stream(handle).device;
  log("(fill)", device);
  stream(handle).work.emplace_back(
      [=, this] { std::memset(view(device, static_cast<char*>(to), bytes), value, bytes); });
}

cudaError_t Machine::launch(const Kernel& kernel, const LaunchShape& shape, void** arguments) {
  Launch launch{kernel.module,
                kernel.function,
                {shape.grid.x, shape.grid.y, shape.grid.z},
                {shape.block.x, shape.block.y, shape.block.z},
                std::vector<char>(kernel.function->parameter_bytes),
                shape.shared_bytes,
                current_device()};
  for (const Parameter& parameter : kernel.function->parameters)
    std::memcpy(&launch.parameters[parameter.offset], *arguments++, parameter.size);
  if (stream(shape.stream).device != launch.device)
    throw Fault("the stream belongs to another device than the current one");
  const unsigned threads = launch.block[0] * launch.block[1] * launch.block[2];
  if (threads == 0 || threads > 1024 || std::ranges::count(launch.grid, 0) > 0)
    return cudaErrorInvalidConfiguration;
  if (shape.shared_bytes > kernel.most_shared_bytes) return cudaErrorInvalidValue;
  if (--launches_until_failure_ == 0) return cudaErrorLaunchFailure;
  if (!reserve_stacks(kernel.stack_bytes)) return cudaErrorMemoryAllocation;
  stream(shape.stream).work.emplace_back([this, launch]() mutable {
    log(launch.kernel->name, launch.device, execute(launch, memory, shuffler_ ? &*shuffler_ : nullptr));
  });
  return failure;
}

cudaError_t Machine::drain(CUstream_st& stream, const bool& reached) {
  while (!stream.work.empty() && !reached) {
    const std::function<void()> work = std::move(stream.work.front());
    stream.work.pop_front();
    try {
      if (failure == cudaSuccess) work();
    } catch (const Fault& fault) {
      std::fprintf(stderr, "gpusim: %s\n", fault.what());
      failure = cudaErrorIllegalAddress;
    }
  }
  return failure;
}

cudaError_t Machine::drain_device() {
  for (CUstream_st& each : streams_) {
    if (each.device == current_device()) drain(each);
  }
  return failure;
}

void Machine::log(std::string_view name, int device, const Counts& counts) {
  if (!counts_.is_open()) return;
  counts_ << name.substr(0, 80) << ',' << device;
#define GPUSIM_CELL(name) counts_ << ',' << counts.name;
  GPUSIM_COUNTS(GPUSIM_CELL)
#undef GPUSIM_CELL
  counts_ << std::endl;
}

}  // namespace gpusim
