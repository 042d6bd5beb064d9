// The simulated machine.
#include "machine.hpp"

#include <algorithm>

namespace gpusim {
namespace {

double setting(const char* name, double fallback) {
  const char* text = std::getenv(name);
  return text ? std::stod(text) : fallback;
}

}  // namespace

Machine::Machine()
    : devices(static_cast<int>(setting("GPUSIM_DEVICES", 1))),
      architecture(static_cast<int>(setting("GPUSIM_ARCHITECTURE", 80))),
      memory_bytes(static_cast<Word>(setting("GPUSIM_MEMORY_MB", 1024) * (1 << 20))),
      allocations_until_failure(static_cast<Word>(setting("GPUSIM_FAIL_ALLOCATION", 0))),
      launches_until_failure_(static_cast<Word>(setting("GPUSIM_FAIL_LAUNCH", 0))) {
  for (int device = 0; device < devices; ++device) streams_.push_back({device, {}});
  if (const char* path = std::getenv("GPUSIM_COUNTS")) {
    counts_.open(path);
    counts_ << "kernel,device,warp_instructions,active_lanes,double_instructions,sectors" << std::endl;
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

CUstream_st& Machine::stream(cudaStream_t handle) {
  if (!handle || handle == cudaStreamLegacy) return streams_.at(current_device());
  if (std::ranges::none_of(streams_,
                           [&](const CUstream_st& known) { return &known == handle && known.device >= 0; })) {
    throw Fault("this stream does not exist");
  }
  return *handle;
}

cudaStream_t Machine::create_stream() { return &streams_.emplace_back(CUstream_st{current_device(), {}}); }

cudaError_t Machine::drain(CUstream_st& stream) {
  for (; !stream.work.empty(); stream.work.pop_front()) {
    try {
      if (failure == cudaSuccess) stream.work.front()();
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

cudaError_t Machine::enqueue(Launch launch, cudaStream_t handle) {
  if (stream(handle).device != launch.device)
    throw Fault("the stream belongs to another device than the current one");
  const unsigned threads = launch.block[0] * launch.block[1] * launch.block[2];
  if (threads == 0 || threads > 1024 || std::ranges::count(launch.grid, 0) > 0)
    return cudaErrorInvalidConfiguration;
  if (--launches_until_failure_ == 0) return cudaErrorLaunchFailure;
  stream(handle).work.emplace_back([this, launch]() mutable {
    const Counts counts = execute(launch, memory);
    if (!counts_.is_open()) return;
    counts_ << launch.kernel->name.substr(0, 80) << ',' << launch.device << ',' << counts.warp_instructions
            << ',' << counts.active_lanes << ',' << counts.double_instructions << ',' << counts.sectors
            << std::endl;
  });
  return failure;
}

bool Machine::is_pinned(const void* address) const {
  const auto* byte = static_cast<const char*>(address);
  const auto after = pinned.upper_bound(byte);
  return after != pinned.begin() && byte < std::prev(after)->first + std::prev(after)->second;
}

}  // namespace gpusim
