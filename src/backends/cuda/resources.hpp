// Owners for what the driver hands out. All are made, used and destroyed within their device's context.
#pragma once

#include <memory>

#include "backends/cuda/driver.hpp"

namespace stiffsweep::cuda {

/// For a handle that a function such as cublasDestroy frees. A failure there has no one left to tell.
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
  std::size_t shared_bytes = 0;  ///< for each block
  int team = 1;                  ///< So many threads share each system.

  /// Sets `shared_bytes`, and lets the kernel have more than a block gets by default.
  void use_shared(std::size_t bytes);
  /// Returns the shared memory that its code declares, which comes on top of `shared_bytes`.
  std::size_t declared_shared_bytes() const;
  /// For each thread.
  std::size_t stack_bytes() const;
  /// That the device can run at once.
  std::size_t resident_threads(const Device& device) const;
};

class Stream {
 public:
  Stream();

  CUstream get() const { return stream_.get(); }
  /// It sleeps, unless the work ends at once.
  void synchronize() const;
  /// Later work waits for what the other stream holds now.
  void follow(CUstream other) const;
  void copy(void* to, const void* from, std::size_t bytes) const;
  void clear(void* device, std::size_t bytes) const;

  /// With at least `threads` threads, in whole blocks.
  template <class... Arguments>
  void launch(Kernel kernel, std::size_t threads, Arguments... arguments) const {
    void* pointers[] = {&arguments...};
    launch_with(kernel, threads, pointers);
  }

  /// Waits for the stream.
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

/// A CUBIN or PTX, loaded.
class Module {
 public:
  explicit Module(const std::string& image);
  Kernel kernel(const char* name) const;

 private:
  static void unload(CUmodule module);

  Owner<CUmodule, unload> module_;
};

/// Lets an object be destroyed anywhere, by doing so within its context. Where that is no longer possible, as
/// in the child of a fork, the object is left alone.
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
