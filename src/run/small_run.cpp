// Tells whether a run has too little work to be worth compiling.
#include "run/small_run.hpp"

#include <algorithm>
#include <cmath>

#include "backends/backend.hpp"
#include "run/refiner.hpp"
#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

/// In seconds of one core, as the estimates below give them. That is about as long as compiling takes.
constexpr double longest_small_run = 1;
/// This also bounds the time that is lost on trying a run which turns out not to be small.
constexpr double longest_small_system = 0.2;

constexpr double seconds_for_node = 1e-8;

/// The reference passes over the formulas for each column of the Jacobian, and its algebra is dense.
double seconds_for_attempt(const Job& job) {
  constexpr double overhead = 3e-6, passes_for_stage = 3;
  constexpr double eigenvalues = 8e-9, most_states_tested_each_step = 32, factorization = 3e-10;
  const auto n = static_cast<double>(job.equations.order()),
             stages = static_cast<double>(job.stages.stages());
  const auto nodes = static_cast<double>(job.equations.graph.needed_by(job.equations.rhs).size());
  const bool coupled = job.stages.family == Family::radau || job.stages.family == Family::fully_implicit;
  return overhead * stages + seconds_for_node * nodes * (n + passes_for_stage * stages) +
         eigenvalues * std::pow(std::min(n, most_states_tested_each_step), 3) +
         factorization * std::pow(coupled ? n * stages : n, 3);
}

double seconds_for_rows(const Job& job) {
  constexpr double overhead = 1e-6;
  const auto nodes = static_cast<double>(job.equations.graph.needed_by(job.equations.outputs).size());
  return static_cast<double>(job.layout.rows()) * (overhead + seconds_for_node * nodes);
}

bool finishes_sample(const Job& job) {
  constexpr std::uint64_t sample_size = 4;
  const WorkerPool pool = start_reference(job);
  const std::atomic<bool> cancelled = false;
  Refiner refiner(job, *pool.workers.front(), cancelled);
  return std::ranges::all_of(spread_systems(job.layout.systems(), sample_size), [&](std::uint64_t system) {
    Chunk chunk{.size = 1};
    read_inputs(select_systems(job.layout.sweep, {system}), chunk);
    allocate_results(job.layout, chunk);
    refiner.solve(chunk);
    return !is_failure(chunk.status[0]);
  });
}

}  // namespace

bool is_small_run(const Job& job) {
  constexpr double least_attempts = 10;  // of any system that is worth trying
  const double seconds_each =
      std::min(longest_small_run / static_cast<double>(job.layout.systems()), longest_small_system);
  const double passes = job.options().accuracy ? 2 : 1;
  const double attempts = (seconds_each / passes - seconds_for_rows(job)) / seconds_for_attempt(job);
  if (attempts < least_attempts) return false;

  Job trial = job;
  Options& options = trial.layout.options;
  options.backend = Backend::reference;
  options.threads = 1;
  options.max_steps = std::min(options.max_steps.value_or(UINT64_MAX), static_cast<std::uint64_t>(attempts));
  return finishes_sample(trial);
}

}  // namespace stiffsweep
