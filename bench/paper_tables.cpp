// Prints the tables of Hosea and Shampine (1996), with our counts beside theirs.
#include <fmt/format.h>

#include "paper.hpp"

int main() try {
  using namespace stiffsweep;
  constexpr std::string_view row = "{:<13}{:<8}{:<13}{:<10}{:>14}{:>14}{:>14}\n";
  fmt::print("Accepted steps / evaluations of f, at rtol 5e-3 and atol 1e-10, with a lazy Jacobian\n");
  fmt::print(row, "problem", "method", "first stage", "estimate", "paper", "reference", "cpu");
  for (const paper::Experiment& experiment : paper::experiments) {
    const auto ours = [&](Backend backend) {
      const Results results = experiment.run(STIFFSWEEP_SOURCE_DIR "/examples", backend);
      return results.status[0] == Status::ok ? fmt::format("{} / {}", results.counter(Counter::steps, 0),
                                                           results.counter(Counter::rhs_evals, 0))
                                             : std::string(name_of(results.status[0]));
    };
    fmt::print(
        row, experiment.model, experiment.method, experiment.first_stage, experiment.estimate,
        experiment.steps > 0 ? fmt::format("{} / {}", experiment.steps, experiment.rhs_evals) : "fails",
        ours(Backend::reference), ours(Backend::cpu));
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
