// Compiles generated code for a GPU.
#include "backends/cuda/compiler.hpp"

#include <fmt/core.h>
#include <nvrtc.h>

#include <algorithm>

#include "backends/cuda/runtime.hpp"
#include "jit/cache.hpp"
#include "jit/headers.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep::cuda {
namespace {

enum class Product { cubin, ptx, log };

void check_nvrtc(nvrtcResult result, std::string_view call) {
  if (result == NVRTC_SUCCESS) return;
  throw BackendError(fmt::format("{} failed: {}; check the CUDA toolkit, or use --backend cpu", call,
                                 nvrtcGetErrorString(result)));
}

std::vector<int> known_architectures() {
  int count = 0;
  check_nvrtc(nvrtcGetNumSupportedArchs(&count), "nvrtcGetNumSupportedArchs");
  std::vector<int> known(count);
  check_nvrtc(nvrtcGetSupportedArchs(known.data()), "nvrtcGetSupportedArchs");
  return known;
}

void destroy_program(nvrtcProgram program) { nvrtcDestroyProgram(&program); }

std::string run_nvrtc(const std::string& source, const std::vector<std::string>& options, Product product) {
  std::vector<const char*> paths, texts, flags(options.size());
  for (const Header& header : embedded_headers()) {
    paths.push_back(header.path);
    texts.push_back(header.text);
  }
  std::ranges::transform(options, flags.begin(), &std::string::c_str);
  nvrtcProgram program = nullptr;
  check_nvrtc(nvrtcCreateProgram(&program, source.c_str(), "model.cu", static_cast<int>(paths.size()),
                                 texts.data(), paths.data()),
              "nvrtcCreateProgram");
  const Owner<nvrtcProgram, destroy_program> owner(program);
  const auto fetch = [&](auto get_size, auto get, std::string_view call) {
    std::size_t size = 0;
    check_nvrtc(get_size(program, &size), call);
    std::string bytes(size, '\0');
    check_nvrtc(get(program, bytes.data()), call);
    return bytes;
  };
  const nvrtcResult result = nvrtcCompileProgram(program, static_cast<int>(flags.size()), flags.data());
  std::string log = fetch(nvrtcGetProgramLogSize, nvrtcGetProgramLog, "nvrtcGetProgramLog");
  if (result != NVRTC_SUCCESS) check_nvrtc(result, log.substr(0, 4000) + "\nnvrtcCompileProgram");
  if (product == Product::log) return log;
  return product == Product::ptx ? fetch(nvrtcGetPTXSize, nvrtcGetPTX, "nvrtcGetPTX")
                                 : fetch(nvrtcGetCUBINSize, nvrtcGetCUBIN, "nvrtcGetCUBIN");
}

std::string compile(const std::string& source, int architecture, Product product) {
  std::vector<std::string> options = {
      "--std=c++20", "--device-as-default-execution-space", "--fmad=false", "--disable-warnings",
      fmt::format("--gpu-architecture={}_{}", product == Product::ptx ? "compute" : "sm", architecture)};
  if (product == Product::log) options.emplace_back("--ptxas-options=-v");
  int major = 0, minor = 0;
  check_nvrtc(nvrtcVersion(&major, &minor), "nvrtcVersion");
  constexpr const char* extensions[] = {".cubin", ".ptx", ".log"};
  return cached({source, join(options, " "), fmt::format("NVRTC {}.{}", major, minor)},
                extensions[static_cast<int>(product)], [&] { return run_nvrtc(source, options, product); })
      .bytes;
}

/// The number that stands before `unit`.
int figure(std::string_view log, std::string_view unit) {
  const std::size_t end = log.find(unit);
  if (end == log.npos) throw BackendError(fmt::format("ptxas did not report{}", unit));
  const std::size_t start = log.find_last_not_of("0123456789", end - 1) + 1;
  return std::stoi(std::string(log.substr(start, end - start)));
}

}  // namespace

std::string compile_for_device(const std::string& source, int architecture) {
  const std::vector<int> known = known_architectures();
  const auto newer = std::ranges::upper_bound(known, architecture);
  if (newer == known.begin()) {
    throw BackendError(fmt::format(
        "this CUDA toolkit no longer supports sm_{}; build with an older one, or use --backend cpu",
        architecture));
  }
  const bool native = *(newer - 1) == architecture && environment("CUDA_FORCE_PTX_JIT") != "1";
  return compile(source, *(newer - 1), native ? Product::cubin : Product::ptx);
}

KernelReport measure_kernel(const std::string& source, const std::string& kernel, int architecture) {
  if (std::ranges::count(known_architectures(), architecture) == 0) {
    throw InputError(fmt::format("this CUDA toolkit does not know the architecture sm_{}", architecture));
  }
  const std::string log = compile(source, architecture, Product::log);
  const std::string_view own = std::string_view(log).substr(
      std::min(log.find("Function properties for " + kernel + "\n"), log.size()));
  return {figure(own, " registers"), figure(own, " bytes spill stores"), figure(own, " bytes spill loads"),
          figure(own, " bytes stack frame")};
}

}  // namespace stiffsweep::cuda
