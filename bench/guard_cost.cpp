// The time of the benchmark's sweeps with the guards, as a multiple of that without them.
#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "traced.hpp"

namespace {

using namespace stiffsweep;

struct Cost {
  double ratio;
  std::uint64_t failures;  ///< with the guards; doubtful systems count
};

/// The median over pairs of short runs, which the machine's changing load affects alike.
Cost cost_of(const Model& model, const bench::Setup& setup, const std::string& method, double rtol) {
  constexpr int pairs = 15;
  constexpr double seconds_of_run = 0.02;
  const auto solved = [&](std::uint64_t systems, bool guards) {
    const Options options{.method = method,
                          .rtol = rtol,
                          .atol = rtol * setup.scale,
                          .backend = Backend::cpu,
                          .threads = 1,
                          .chunk = systems,
                          .guards = guards,
                          .spot_check = 0,
                          .compiler = Compiler::host};
    return solve(model, bench::sweep_of(setup, systems), options).report;
  };
  constexpr std::uint64_t least_systems = 256;
  const double scale = std::max(seconds_of_run / solved(least_systems, /*guards=*/false).seconds, 1.0);
  const auto systems = static_cast<std::uint64_t>(scale * least_systems);
  std::vector<double> ratios(pairs);
  for (double& ratio : ratios)
    ratio = solved(systems, /*guards=*/true).seconds / solved(systems, /*guards=*/false).seconds;
  std::ranges::sort(ratios);
  return {ratios[pairs / 2], solved(systems, /*guards=*/true).failures()};
}

/// Otherwise the runs of a pair may keep landing on two cores of different speeds.
void stay_on_this_core() {
  cpu_set_t cores{};
  CPU_SET(sched_getcpu(), &cores);
  sched_setaffinity(0, sizeof(cores), &cores);
}

}  // namespace

/// An argument names the only problem that is to be measured.
int main(int count, char** arguments) try {
  stay_on_this_core();
  std::vector<double> logarithms;
  fmt::print("{:<12}{:>16}{:>16}{:>16}{:>10}\n{:<12}{:>8}{:>8}{:>8}{:>8}{:>8}{:>8}\n", "", "trbdf2", "rodas4",
             "rodas5p", "failures", "rtol", "1e-3", "1e-6", "1e-3", "1e-6", "1e-3", "1e-6");
  bench::for_each_problem([&](auto problem) {
    if (count > 1 && problem.setup().name != std::string_view(arguments[1])) return;
    const Model model = bench::trace(problem);
    std::uint64_t failures = 0;
    fmt::print("{:<12}", problem.setup().name);
    for (const char* method : {"trbdf2", "rodas4", "rodas5p"}) {
      for (const double rtol : {1e-3, 1e-6}) {
        const Cost cost = cost_of(model, problem.setup(), method, rtol);
        fmt::print("{:>8.2f}", cost.ratio);
        logarithms.push_back(std::log(cost.ratio));
        failures += cost.failures;
      }
    }
    fmt::print("{:>10}\n", failures);
  });
  const double sum = std::accumulate(logarithms.begin(), logarithms.end(), 0.0);
  fmt::print("geometric mean: {:.3f}\n", std::exp(sum / static_cast<double>(logarithms.size())));
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
