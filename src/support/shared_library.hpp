// Loads shared libraries at run time.
#pragma once

#include <filesystem>
#include <memory>

namespace stiffsweep {

class SharedLibrary {
 public:
  /// Loads the library, or throws a BackendError with the loader's message.
  explicit SharedLibrary(const std::filesystem::path& path);

  /// Loads a library that may depend on NVIDIA's libraries. Any of those that the loader does not find is
  /// taken from cuda_folders(), and stays loaded.
  static SharedLibrary with_cuda(const std::filesystem::path& path);

  /// Returns the folder that holds stiffsweep's core library.
  static std::filesystem::path own_folder();
  static bool has_module(const std::string& name);
  /// Loads one of stiffsweep's optional modules, such as "cuda", from the folder of the core library. The
  /// module stays loaded.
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
