// Defines owners for the driver's resources: memory, streams and modules. Each must be made, used and
// destroyed while its device's context is current.
#pragma once

#include <memory>

#include "backends/cuda/driver.hpp"

namespace stiffsweep::cuda {

/// A deleter for a handle that a function such as cublasDestroy frees. It ignores failures, since a
/// destructor cannot report them.
template <auto destroy>
struct Destroy {
  template <class Handle>
  void operator()(Handle handle) const {
    destroy(handle);
  }
};
template <class Handle, auto destroy>
using Owner = std::unique_ptr<std::remove_pointer_t<Handle>, Destroy<destroy>>;

void* allocate_on_device(std::size_t bytes);
void* allocate_on_host(std::size_t bytes);
void free_on_device(void* memory);
void free_on_host(void* memory);

template <class T>
using DeviceArray = Owner<T*, free_on_device>;
template <class T>
using PinnedArray = Owner<T*, free_on_host>;

template <class T>
DeviceArray<T> allocate(std::size_t count) {
  return DeviceArray<T>(static_cast<T*>(allocate_on_device(count * sizeof(T))));
}

template <class T>
PinnedArray<T> allocate_pinned(std::size_t count) {
  return PinnedArray<T>(static_cast<T*>(allocate_on_host(count * sizeof(T))));
}

struct Kernel {
  CUfunction handle;
  const char* name;
  std::size_t shared_bytes = 0;  ///< The dynamic shared memory of each block.
  int team = 1;                  ///< The number of threads that share each system.

  /// Sets `shared_bytes`. A kernel with teams is also allowed more shared memory than a block gets by
  /// default.
  void use_shared(std::size_t bytes);
  /// Returns the shared memory that the kernel's code declares, which comes on top of `shared_bytes`.
  std::size_t declared_shared_bytes() const;
  /// Returns the size of each thread's stack.
  std::size_t stack_bytes() const;
  /// Returns the number of this kernel's threads that the device can run at once.
  std::size_t resident_threads(const Device& device) const;
};

class Stream {
 public:
  Stream();

  CUstream get() const { return stream_.get(); }
  /// Waits until all queued work is done. The thread sleeps meanwhile, unless the work ends almost at once.
  void synchronize() const;
  /// Makes this stream's later work wait for all that is now queued on the other stream.
  void follow(CUstream other) const;
  void copy(void* to, const void* from, std::size_t bytes) const;
  void clear(void* device, std::size_t bytes) const;

  /// Launches a kernel with at least `threads` threads, rounded up to whole blocks.
  template <class... Arguments>
  void launch(Kernel kernel, std::size_t threads, Arguments... arguments) const {
    void* pointers[] = {&arguments...};
    launch_with(kernel, threads, pointers);
  }

  /// Returns one value from device memory, after waiting for all queued work.
  template <class T>
  T read(const T* device) const {
    static_assert(sizeof(T) <= sizeof(unsigned long long));
    copy(mailbox_.get(), device, sizeof(T));
    synchronize();
    return *reinterpret_cast<const T*>(mailbox_.get());
  }

 private:
  static void destroy_stream(CUstream stream);
  static void destroy_event(CUevent event);
  void launch_with(Kernel kernel, std::size_t threads, void** arguments) const;

  PinnedArray<char> mailbox_;
  Owner<CUevent, destroy_event> event_;
  Owner<CUstream, destroy_stream> stream_;
};

/// Owns a CUBIN or PTX image that has been loaded on a device.
class Module {
 public:
  explicit Module(const std::string& image);
  Kernel kernel(const char* name) const;

 private:
  static void unload(CUmodule module);

  Owner<CUmodule, unload> module_;
};

/// Returns a shared pointer that may be released on any thread, because its deleter makes the context current
/// first. Where that is no longer possible, as in the child of a fork, the object is not destroyed.
template <class T>
std::shared_ptr<T> share_within(CUcontext context, std::unique_ptr<T> object) {
  return {object.release(), [context](T* owned) {
            try {
              const Within within(context);
              delete owned;
            } catch (const BackendError&) {  // NOLINT(bugprone-empty-catch)
            }
          }};
}

}  // namespace stiffsweep::cuda
