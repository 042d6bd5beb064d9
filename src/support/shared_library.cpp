// Loads shared libraries at run time.
#include "support/shared_library.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <set>

#include "stiffsweep/error.hpp"
#include "support/cuda_folders.hpp"
#include "support/forks.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

std::filesystem::path module_path(const std::string& name) {
  return SharedLibrary::own_folder() / ("libstiffsweep_" + name + ".so");
}

}  // namespace

SharedLibrary::SharedLibrary(const std::filesystem::path& path)
    : handle_(dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL), dlclose) {
  if (!handle_) throw BackendError(dlerror());
}

SharedLibrary SharedLibrary::with_cuda(const std::filesystem::path& path) {
  for (std::set<std::string> tried;;) {
    try {
      return SharedLibrary(path);
    } catch (const BackendError& error) {
      // The loader's message starts with the name of the library that it could not find. Once we have loaded
      // that library by its full path, the next try finds it.
      const std::string missing = split(error.what(), ':').front();
      const std::vector<std::filesystem::path> folders = cuda_folders();
      const auto folder = std::ranges::find_if(
          folders, [&](const auto& candidate) { return !candidate.empty() && exists(candidate / missing); });
      if (missing.find('/') != missing.npos || folder == folders.end() || !tried.insert(missing).second)
        throw;
      [[maybe_unused]] const void* const for_good = with_cuda(*folder / missing).handle_.release();
    }
  }
}

std::filesystem::path SharedLibrary::own_folder() {
  static const char within_core = 0;
  Dl_info core{};
  dladdr(&within_core, &core);
  return std::filesystem::path(core.dli_fname).parent_path();
}

bool SharedLibrary::has_module(const std::string& name) { return exists(module_path(name)); }

const SharedLibrary& SharedLibrary::module(const std::string& name) {
  static ForkSafeMutex mutex;
  // The modules are never unloaded, since CUDA and MPI register handlers that run at exit.
  static auto* const modules = new std::map<std::string, SharedLibrary>();
  const std::lock_guard lock(mutex);
  if (!has_module(name)) throw BackendError("this build of stiffsweep has no " + name + " module");
  if (!modules->contains(name)) modules->emplace(name, with_cuda(module_path(name)));
  return modules->at(name);
}

void* SharedLibrary::symbol(const char* name) const {
  void* address = dlsym(handle_.get(), name);
  if (!address) throw BackendError(dlerror());
  return address;
}

}  // namespace stiffsweep
