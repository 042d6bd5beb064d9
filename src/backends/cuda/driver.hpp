// NVIDIA's driver, loaded at run time. The fused engine needs nothing else but NVRTC, and so runs with any
// driver from CUDA 12.0 on, whichever toolkit built it.
#pragma once

#include <cuda.h>

#include <string>
#include <string_view>

#include "stiffsweep/error.hpp"
#include "support/shared_library.hpp"

// cuda.h renames many functions, as to cuMemAlloc_v2, and the library exports those names.
#define SS_SPELLED(name) #name
#define SS_DRIVER(name)                                                                                 \
  ([] {                                                                                                 \
    static auto* const found = ::stiffsweep::cuda::driver().function<decltype(name)>(SS_SPELLED(name)); \
    return found;                                                                                       \
  }())
/// Calls the driver, and throws if that fails.
#define SS_CALL(name, ...) ::stiffsweep::cuda::check(SS_DRIVER(name)(__VA_ARGS__), #name)

namespace stiffsweep::cuda {

/// The one failure that a smaller chunk can cure.
class OutOfMemory : public BackendError {
 public:
  using BackendError::BackendError;
};

/// Throws an error that names the call and a remedy.
void check(CUresult result, std::string_view call);

const SharedLibrary& driver();
/// The newest major version of CUDA that the driver runs.
int driver_version();
/// Starts the driver. Throws a BackendError with the reason if there is no usable device.
int count_devices();

class Device {
 public:
  explicit Device(int number);

  int number() const { return number_; }
  int attribute(CUdevice_attribute which) const;
  /// 80 for sm_80
  int architecture() const;
  std::string name() const;
  std::size_t memory() const;
  /// The one that the CUDA runtime, and so other libraries, use too. It lasts as long as the process.
  CUcontext context() const;

 private:
  int number_;
  CUdevice handle_ = 0;
};

/// Makes a context current on this thread, and then restores the caller's.
class Within {
 public:
  explicit Within(CUcontext context);
  Within(const Within&) = delete;
  Within& operator=(const Within&) = delete;
  ~Within();
};

}  // namespace stiffsweep::cuda
