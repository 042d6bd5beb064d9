// A library loaded at run time.
#include "jit/shared_library.hpp"

#include <dlfcn.h>

#include <map>
#include <mutex>

#include "stiffsweep/error.hpp"

namespace stiffsweep {

SharedLibrary::SharedLibrary(const std::filesystem::path& path)
    : handle_(dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL), dlclose) {
  if (!handle_) throw BackendError(dlerror());
}

const SharedLibrary& SharedLibrary::module(const std::string& name) {
  static std::mutex mutex;
  // Never destroyed: CUDA and MPI register handlers that run at exit.
  static auto* const modules = new std::map<std::string, SharedLibrary>();
  const std::lock_guard lock(mutex);
  Dl_info core{};
  dladdr(&mutex, &core);
  const auto path = std::filesystem::path(core.dli_fname).parent_path() / ("libstiffsweep_" + name + ".so");
  if (!exists(path)) throw BackendError("this build of stiffsweep has no " + name + " module");
  return modules->try_emplace(name, path).first->second;
}

void* SharedLibrary::symbol(const char* name) const {
  void* address = dlsym(handle_.get(), name);
  if (!address) throw BackendError(dlerror());
  return address;
}

}  // namespace stiffsweep
