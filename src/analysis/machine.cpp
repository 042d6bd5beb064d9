// Describes what this installation can run on this machine.
#include <fmt/format.h>

#include "jit/cache.hpp"
#include "jit/host_compiler.hpp"
#include "run/selection.hpp"
#include "stiffsweep/info.hpp"
#include "support/allowance.hpp"
#include "support/version.hpp"

namespace stiffsweep {

std::string version() { return program_version; }

std::vector<std::string> gpu_names() {
  std::vector<std::string> names;
  for (const GpuDevice& device : list_gpus().devices) names.push_back(device.name);
  return names;
}

std::string describe_machine() {
  std::string text = fmt::format("stiffsweep {}\nreference: available\n", version());
  const auto compiler = find_compiler();
  text += fmt::format("cpu: {}, {} cores; builtin code, and {}\n", describe(widest_simd()), available_cores(),
                      compiler ? "that of " + compiler->string() : "no C++ compiler");
  const GpuInventory gpus = list_gpus();
  text +=
      "cuda, cuda-batched: " + (gpus.devices.empty() ? "not available; " + gpus.problem : "available") + "\n";
  for (std::size_t i = 0; i < gpus.devices.size(); ++i) {
    const GpuDevice& device = gpus.devices[i];
    text += fmt::format("  device {}: {}, sm_{}, {} MiB\n", i, device.name, device.architecture,
                        device.memory >> 20);
  }
  text += SharedLibrary::has_module("sbml") ? "SBML: available\n"
                                            : "SBML: not available; this build has no libSBML\n";
  return text + "cache: " + cache_folder().string() + "\n";
}

}  // namespace stiffsweep
