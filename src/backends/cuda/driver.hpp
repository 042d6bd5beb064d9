// Loads NVIDIA's driver at run time, and wraps its devices and contexts. The `cuda` back end needs only the
// driver and NVRTC, so it runs with any driver from CUDA 12.0 on, whichever toolkit built it.
#pragma once

#include <cuda.h>

#include <string>
#include <string_view>

#include "stiffsweep/error.hpp"
#include "support/shared_library.hpp"

// SS_DRIVER(name) gives the driver's function of that name. cuda.h renames many functions by macros, such as
// cuMemAlloc to cuMemAlloc_v2, and the library exports the new names. SS_SPELLED quotes a name after it has
// been expanded in that way.
#define SS_SPELLED(name) #name
#define SS_DRIVER(name)                                                                                 \
  ([] {                                                                                                 \
    static auto* const found = ::stiffsweep::cuda::driver().function<decltype(name)>(SS_SPELLED(name)); \
    return found;                                                                                       \
  }())
/// Calls the driver, and throws if that fails.
#define SS_CALL(name, ...) ::stiffsweep::cuda::check(SS_DRIVER(name)(__VA_ARGS__), #name)

namespace stiffsweep::cuda {

/// Reports a failed allocation, which is the only failure that a smaller chunk can cure.
class OutOfMemory : public BackendError {
 public:
  using BackendError::BackendError;
};

/// Unless the result is a success, throws an error that names the call and suggests a remedy.
void check(CUresult result, std::string_view call);

const SharedLibrary& driver();
/// Returns the newest major version of CUDA that the driver supports.
int driver_version();
/// Starts the driver, and returns the number of devices. Throws a BackendError with the reason if there is no
/// usable device.
int count_devices();

class Device {
 public:
  explicit Device(int number);

  int number() const { return number_; }
  int attribute(CUdevice_attribute which) const;
  /// Returns the compute capability, such as 80 for sm_80.
  int architecture() const;
  std::string name() const;
  std::size_t memory() const;
  /// Returns the device's primary context, which the CUDA runtime and hence other libraries use too. It lasts
  /// as long as the process.
  CUcontext context() const;

 private:
  int number_;
  CUdevice handle_ = 0;
};

/// Makes a context current on this thread for the lifetime of the object, and then restores the caller's
/// context.
class Within {
 public:
  explicit Within(CUcontext context);
  Within(const Within&) = delete;
  Within& operator=(const Within&) = delete;
  ~Within();
};

}  // namespace stiffsweep::cuda
