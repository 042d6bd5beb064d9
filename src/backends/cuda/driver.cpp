// Loads NVIDIA's driver at run time, and wraps its devices and contexts.
#include "backends/cuda/driver.hpp"

#include <fmt/format.h>

#include <array>
#include <map>
#include <mutex>

#include "support/forks.hpp"

namespace stiffsweep::cuda {
namespace {

std::string_view remedy(CUresult result) {
  switch (result) {
    case CUDA_ERROR_OUT_OF_MEMORY: return "free some device memory, or save fewer times and columns";
    case CUDA_ERROR_NOT_INITIALIZED:
      return "a child of fork cannot use CUDA once its parent has, so start it by spawn, as with Python's "
             "multiprocessing.get_context('spawn')";
    case CUDA_ERROR_UNSUPPORTED_PTX_VERSION:
    case CUDA_ERROR_NO_BINARY_FOR_GPU: return "update the NVIDIA driver, or use an older NVRTC";
    case CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES:
      return "the model is too large for a thread; try --backend cuda-batched";
    case CUDA_ERROR_LAUNCH_TIMEOUT:
      return "the display's watchdog ended the kernel; use a card that drives no display";
    default:  // The driver has about a hundred codes.
      return "check the card with nvidia-smi and try again, or use --backend cpu";
  }
}

}  // namespace

void check(CUresult result, std::string_view call) {
  if (result == CUDA_SUCCESS) return;
  const char* cause = nullptr;
  SS_DRIVER(cuGetErrorString)(result, &cause);
  const std::string message =
      fmt::format("{} failed: {}; {}", call, cause ? cause : "unknown error", remedy(result));
  if (result == CUDA_ERROR_OUT_OF_MEMORY) throw OutOfMemory(message);
  throw BackendError(message);
}

const SharedLibrary& driver() try {
  // The library is never unloaded, since handlers that run at exit call into it.
  static const auto* const library = new SharedLibrary("libcuda.so.1");
  return *library;
} catch (const BackendError&) {
  throw BackendError("there is no NVIDIA driver");
}

int driver_version() {
  int version = 0;
  SS_CALL(cuDriverGetVersion, &version);
  return version / 1000;
}

int count_devices() {
  if (driver_version() < 12)
    throw BackendError(fmt::format("the NVIDIA driver is for CUDA {}, and 12 is needed", driver_version()));
  const CUresult result = SS_DRIVER(cuInit)(0);
  int count = 0;
  if (result != CUDA_ERROR_NO_DEVICE) {
    check(result, "cuInit");
    SS_CALL(cuDeviceGetCount, &count);
  }
  if (count == 0) throw BackendError("no CUDA device was found");
  return count;
}

Device::Device(int number) : number_(number) { SS_CALL(cuDeviceGet, &handle_, number); }

int Device::attribute(CUdevice_attribute which) const {
  int value = 0;
  SS_CALL(cuDeviceGetAttribute, &value, which, handle_);
  return value;
}

int Device::architecture() const {
  return 10 * attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR) +
         attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR);
}

std::string Device::name() const {
  std::array<char, 256> text{};
  SS_CALL(cuDeviceGetName, text.data(), text.size() - 1, handle_);
  return text.data();
}

std::size_t Device::memory() const {
  std::size_t bytes = 0;
  SS_CALL(cuDeviceTotalMem, &bytes, handle_);
  return bytes;
}

CUcontext Device::context() const {
  static ForkSafeMutex mutex;
  static std::map<CUdevice, CUcontext> retained;
  const std::lock_guard lock(mutex);
  CUcontext& context = retained[handle_];
  if (!context) SS_CALL(cuDevicePrimaryCtxRetain, &context, handle_);
  return context;
}

Within::Within(CUcontext context) { SS_CALL(cuCtxPushCurrent, context); }

Within::~Within() {
  CUcontext own = nullptr;
  SS_DRIVER(cuCtxPopCurrent)(&own);
}

}  // namespace stiffsweep::cuda
