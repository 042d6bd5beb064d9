// Loads NVRTC, NVIDIA's run-time compiler, and calls it.
#include "backends/cuda/nvrtc.hpp"

#include <fmt/format.h>
#include <nvrtc.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "backends/cuda/signal_keeper.hpp"
#include "jit/headers.hpp"
#include "stiffsweep/error.hpp"
#include "support/cuda_folders.hpp"
#include "support/forks.hpp"

#define SS_NVRTC(name) library_.function<decltype(name)>(#name)

namespace stiffsweep::cuda {
namespace {

/// Returns the NVRTC at this path, or null if none can be loaded from there.
const Nvrtc* load_nvrtc(const std::filesystem::path& path) {
  static ForkSafeMutex mutex;
  // The libraries are never unloaded, since NVRTC has handlers that run at exit.
  static auto* const loaded = new std::map<std::filesystem::path, Nvrtc>();
  const std::lock_guard lock(mutex);
  try {
    return &loaded->try_emplace(path, path).first->second;
  } catch (const BackendError&) {
    return nullptr;
  }
}

}  // namespace

const Nvrtc& Nvrtc::find(int architecture, int driver_version) {
  const int newest = std::min(driver_version, newest_version);
  bool any = false;
  for (const std::filesystem::path& folder : cuda_folders()) {
    for (int major = newest; major >= oldest_version; --major) {
      const Nvrtc* found = load_nvrtc(folder / fmt::format("libnvrtc.so.{}", major));
      if (found && found->architectures().front() <= architecture) return *found;
      any = any || found;
    }
  }
  if (any) {
    throw BackendError(
        fmt::format("this CUDA toolkit no longer supports sm_{}; from sm_50 on, `pip install "
                    "nvidia-cuda-nvrtc-cu12` does",
                    architecture));
  }
  throw BackendError(fmt::format("NVRTC {} was not found; install that CUDA toolkit, or `pip install {}`",
                                 newest, newest == 12 ? "nvidia-cuda-nvrtc-cu12" : "nvidia-cuda-nvrtc"));
}

Nvrtc::Nvrtc(const std::filesystem::path& path) : library_(path) {
  int major = 0, minor = 0, count = 0;
  check(SS_NVRTC(nvrtcVersion)(&major, &minor), "nvrtcVersion");
  version_ = 1000 * major + minor;
  check(SS_NVRTC(nvrtcGetNumSupportedArchs)(&count), "nvrtcGetNumSupportedArchs");
  architectures_.resize(count);
  check(SS_NVRTC(nvrtcGetSupportedArchs)(architectures_.data()), "nvrtcGetSupportedArchs");
  // NVRTC loads its library of builtins by name alone, which fails outside the loader's own folders. So that
  // library is loaded here first, by its path.
  const std::filesystem::path builtins =
      path.parent_path() / fmt::format("libnvrtc-builtins.so.{}.{}", major, minor);
  if (path.has_parent_path() && exists(builtins)) builtins_.emplace(builtins);
}

void Nvrtc::check(int result, std::string_view call) const {
  if (result == NVRTC_SUCCESS) return;
  throw BackendError(fmt::format("{} failed: {}; check the CUDA toolkit, or use --backend cpu", call,
                                 SS_NVRTC(nvrtcGetErrorString)(static_cast<nvrtcResult>(result))));
}

std::string Nvrtc::compile(const std::string& source, const std::vector<std::string>& options,
                           Product product) const {
  std::vector<const char*> paths, texts, flags(options.size());
  for (const Header& header : embedded_headers()) {
    paths.push_back(header.path);
    texts.push_back(header.text);
  }
  std::ranges::transform(options, flags.begin(), &std::string::c_str);
  nvrtcProgram program = nullptr;
  check(SS_NVRTC(nvrtcCreateProgram)(&program, source.c_str(), "model.cu", static_cast<int>(paths.size()),
                                     texts.data(), paths.data()),
        "nvrtcCreateProgram");
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(&program,
                                                                            SS_NVRTC(nvrtcDestroyProgram));
  const auto fetch = [&](auto get_size, auto get, std::string_view call) {
    std::size_t size = 0;
    check(get_size(program, &size), call);
    std::string bytes(size, '\0');
    check(get(program, bytes.data()), call);
    return bytes;
  };
  const nvrtcResult result = [&] {
    const SignalKeeper keeper;
    return SS_NVRTC(nvrtcCompileProgram)(program, static_cast<int>(flags.size()), flags.data());
  }();
  std::string log =
      fetch(SS_NVRTC(nvrtcGetProgramLogSize), SS_NVRTC(nvrtcGetProgramLog), "nvrtcGetProgramLog");
  check(result, log.substr(0, 4000) + "\nnvrtcCompileProgram");
  if (product == Product::log) return log;
  return product == Product::ptx
             ? fetch(SS_NVRTC(nvrtcGetPTXSize), SS_NVRTC(nvrtcGetPTX), "nvrtcGetPTX")
             : fetch(SS_NVRTC(nvrtcGetCUBINSize), SS_NVRTC(nvrtcGetCUBIN), "nvrtcGetCUBIN");
}

}  // namespace stiffsweep::cuda
