// For the owner of a card: verifies both GPU engines against the reference, then times them beside the cpu
// back end. Usage: gpu_check [SYSTEMS]
#include <fmt/format.h>

#include <algorithm>

#include "traced.hpp"

namespace {

using namespace stiffsweep;

struct Workload {
  std::string name;
  Model model;
  Sweep sweep;
  Options options;
};

template <class Problem>
Workload spread(Problem problem, std::uint64_t systems) {
  const bench::Setup setup = problem.setup();
  return {setup.name + ", trbdf2",
          bench::trace(problem),
          bench::sweep_of(setup, systems),
          {.rtol = 1e-5, .atol = 1e-5 * setup.scale}};
}

/// What modax reports 45.6 ms for, at 100,000 identical systems on an RTX 4070 SUPER.
Workload peer_workload(std::uint64_t systems) {
  return {"peer workload, rodas5p",
          Model::from_file(STIFFSWEEP_SOURCE_DIR "/examples/robertson.ode"),
          Sweep().set("y1", 0.891).set("y2", 0.1).set("y3", 0.009).axis("k1", 0.04, 0.04, systems),
          {.method = "rodas5p", .rtol = 1e-6, .atol = 1e-8}};
}

Options on(Backend backend, Options options) {
  options.backend = backend;
  return options;
}

/// A method's own error adds up to hundreds of tolerances on an oscillator. So an engine is held to a small
/// multiple of what the reference back end achieves by the same method.
bool engines_pass(const Workload& w) {
  VerifyOptions limits{.systems = 300};
  limits.bound = 10 + 3 * verify(w.model, w.sweep, on(Backend::reference, w.options), limits).worst.error;
  return std::ranges::all_of(std::array{Backend::cuda, Backend::cuda_batched}, [&](Backend backend) {
    const Verification verdict = verify(w.model, w.sweep, on(backend, w.options), limits);
    fmt::print("{}: {}", w.name, verdict.text());
    return verdict.passed();
  });
}

}  // namespace

int main(int count, char** words) try {
  const std::vector<std::string> gpus = gpu_names();
  if (gpus.empty()) throw BackendError("no GPU is usable:\n" + describe_machine());
  const bool simulated = gpus[0].starts_with("Simulated");
  const std::uint64_t systems = count > 1 ? std::stoull(words[1]) : simulated ? 40 : 100'000;
  const std::vector<Workload> workloads = {peer_workload(systems), spread(bench::Robertson{}, systems),
                                           spread(bench::Hires{}, systems),
                                           spread(bench::Brusselator{}, systems / 10 + 1)};
  fmt::print("{}\n", gpus[0]);
  if (!std::ranges::all_of(workloads, engines_pass)) return 1;
  if (simulated)
    fmt::print("\nThe GPU times below are those of the simulator, and say nothing about hardware.");
  fmt::print("\n{:<26}{:<14}{:>10}{:>12}{:>16}\n", "", "back end", "systems", "ms", "systems/s");
  for (const Workload& w : workloads) {
    for (const Backend backend : {Backend::cpu, Backend::cuda, Backend::cuda_batched}) {
      double seconds = HUGE_VAL;
      for (int repeat = 0; repeat < (simulated ? 1 : 3); ++repeat)
        seconds = std::min(seconds, solve(w.model, w.sweep, on(backend, w.options)).report.seconds);
      fmt::print("{:<26}{:<14}{:>10}{:>12.1f}{:>16.3g}\n", w.name, name_of(backend), w.sweep.size(),
                 1e3 * seconds, static_cast<double>(w.sweep.size()) / seconds);
    }
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
