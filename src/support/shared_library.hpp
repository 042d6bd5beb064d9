// A library loaded at run time.
#pragma once

#include <filesystem>
#include <memory>

namespace stiffsweep {

class SharedLibrary {
 public:
  /// Throws a BackendError with the loader's message.
  explicit SharedLibrary(const std::filesystem::path& path);

  /// For a library that may need some of NVIDIA's which the loader does not find. They are taken from
  /// cuda_folders(), and stay loaded.
  static SharedLibrary with_cuda(const std::filesystem::path& path);

  /// Of the core library.
  static std::filesystem::path own_folder();
  static bool has_module(const std::string& name);
  /// One of stiffsweep's optional modules, from beside the core library. It stays loaded.
  static const SharedLibrary& module(const std::string& name);

  template <class Function>
  Function* function(const char* name) const {
    return reinterpret_cast<Function*>(symbol(name));
  }

 private:
  void* symbol(const char* name) const;

  std::unique_ptr<void, int (*)(void*)> handle_;
};

}  // namespace stiffsweep
