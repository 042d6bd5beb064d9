// Compiles generated code for a GPU.
#include "backends/cuda/compiler.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "backends/cuda/driver.hpp"
#include "backends/cuda/nvrtc.hpp"
#include "jit/cache.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep::cuda {
namespace {

using Product = Nvrtc::Product;

std::string compile(const Nvrtc& nvrtc, const std::string& source, int architecture, Product product) {
  std::vector<std::string> options = {
      "--std=c++20", "--device-as-default-execution-space", "--fmad=false", "--disable-warnings",
      fmt::format("--gpu-architecture={}_{}", product == Product::ptx ? "compute" : "sm", architecture)};
  if (product == Product::log) options.emplace_back("--ptxas-options=-v");
  // From this version on NVRTC has a cache of its own, and a hit there leaves the log of ptxas empty.
  if (nvrtc.version() >= 12009) options.emplace_back("--no-cache");
  constexpr const char* extensions[] = {".cubin", ".ptx", ".log"};
  return cached({source, join(options, " "), fmt::format("NVRTC {}", nvrtc.version())},
                extensions[static_cast<int>(product)],
                [&] { return nvrtc.compile(source, options, product); })
      .bytes;
}

std::string compile_for_exactly(const std::string& source, int architecture, Product product) {
  constexpr int oldest_architecture = 50, any_architecture = 1000;
  const Nvrtc& nvrtc = Nvrtc::find(architecture < oldest_architecture ? any_architecture : architecture);
  if (std::ranges::count(nvrtc.architectures(), architecture) == 0)
    throw InputError(fmt::format("this CUDA toolkit does not know the architecture sm_{}", architecture));
  return compile(nvrtc, source, architecture, product);
}

/// Returns the number that stands directly before the first occurrence of `unit` in the log.
int figure(std::string_view log, std::string_view unit) {
  const std::size_t end = log.find(unit);
  if (end == log.npos) throw BackendError(fmt::format("ptxas did not report{}", unit));
  const std::size_t start = log.find_last_not_of("0123456789", end - 1) + 1;
  return std::stoi(std::string(log.substr(start, end - start)));
}

}  // namespace

std::string compile_for_device(const std::string& source, int architecture) {
  const Nvrtc& nvrtc = Nvrtc::find(architecture, driver_version());
  const int nearest = *(std::ranges::upper_bound(nvrtc.architectures(), architecture) - 1);
  const bool native = nearest == architecture && environment("CUDA_FORCE_PTX_JIT") != "1";
  return compile(nvrtc, source, nearest, native ? Product::cubin : Product::ptx);
}

std::string machine_code(const std::string& source, int architecture) {
  return compile_for_exactly(source, architecture, Product::cubin);
}

KernelReport measure_kernel(const std::string& source, const std::string& kernel, int architecture) {
  const std::string log = compile_for_exactly(source, architecture, Product::log);
  const std::string_view own = std::string_view(log).substr(
      std::min(log.find("Function properties for " + kernel + "\n"), log.size()));
  const std::string_view usage = own.substr(0, own.find('\n', own.find(" registers")));
  return {figure(own, " registers"),
          figure(own, " bytes spill stores"),
          figure(own, " bytes spill loads"),
          figure(own, " bytes stack frame"),
          1,
          usage.find(" bytes smem") == usage.npos ? 0 : figure(usage, " bytes smem")};
}

}  // namespace stiffsweep::cuda
