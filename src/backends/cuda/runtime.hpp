// Owners for what the CUDA runtime hands out, and errors that name the call and a remedy.
#pragma once

#include <cuda_runtime_api.h>

#include <memory>
#include <string>
#include <string_view>

#include "stiffsweep/error.hpp"

namespace stiffsweep::cuda {

/// The one failure that a smaller chunk can cure.
class OutOfMemory : public BackendError {
 public:
  using BackendError::BackendError;
};

void check(cudaError_t result, std::string_view call);

/// For a handle that a function such as cudaStreamDestroy frees. A failure there has no one left to tell.
template <auto destroy>
struct Destroy {
  template <class Handle>
  void operator()(Handle handle) const {
    destroy(handle);
  }
};
template <class Handle, auto destroy>
using Owner = std::unique_ptr<std::remove_pointer_t<Handle>, Destroy<destroy>>;

template <class T>
using DeviceArray = Owner<T*, cudaFree>;
template <class T>
using PinnedArray = Owner<T*, cudaFreeHost>;

template <class T>
DeviceArray<T> allocate(std::size_t count) {
  void* memory = nullptr;
  check(cudaMalloc(&memory, std::max<std::size_t>(count, 1) * sizeof(T)), "cudaMalloc");
  return DeviceArray<T>(static_cast<T*>(memory));
}

template <class T>
PinnedArray<T> allocate_pinned(std::size_t count) {
  void* memory = nullptr;
  check(cudaHostAlloc(&memory, std::max<std::size_t>(count, 1) * sizeof(T), cudaHostAllocDefault),
        "cudaHostAlloc");
  return PinnedArray<T>(static_cast<T*>(memory));
}

struct Kernel {
  cudaKernel_t handle;
  const char* name;
};

/// On the current device.
class Stream {
 public:
  Stream();

  cudaStream_t get() const { return stream_.get(); }
  void synchronize() const;
  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const;
  void clear(void* device, std::size_t bytes) const;

  /// With at least `threads` threads.
  template <class... Arguments>
  void launch(Kernel kernel, std::size_t threads, Arguments... arguments) const {
    void* pointers[] = {&arguments...};
    launch_with(kernel, threads, pointers);
  }

  /// Waits for the stream.
  template <class T>
  T read(const T* device) const {
    static_assert(sizeof(T) <= sizeof(unsigned long long));
    copy(mailbox_.get(), device, sizeof(T), cudaMemcpyDeviceToHost);
    synchronize();
    return *reinterpret_cast<const T*>(mailbox_.get());
  }

 private:
  void launch_with(Kernel kernel, std::size_t threads, void** arguments) const;

  PinnedArray<char> mailbox_;
  Owner<cudaStream_t, cudaStreamDestroy> stream_;
};

/// A CUBIN or PTX, loaded.
class Library {
 public:
  explicit Library(std::string image);
  Kernel kernel(const char* name) const;

 private:
  std::string image_;
  Owner<cudaLibrary_t, cudaLibraryUnload> library_;
};

}  // namespace stiffsweep::cuda
