// Draws the systems of a benchmark, and times their solution.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>

#include "workloads.hpp"

namespace bench::throughput {

/// Returns Sobol's points in the ranges, with a row for each system. A sweep shows its values only in the
/// results of a run, so this takes one step of a model that does nothing.
inline std::vector<double> draw_inputs(std::vector<Distribution> ranges, std::size_t systems) {
  ModelBuilder idle;
  idle.derivative(idle.state("y"), 0);
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    ranges[k].name = fmt::format("p{}", k);
    idle.parameter(ranges[k].name, 0);
  }
  const Results drawn =
      solve(idle.build(), Sweep().sample(ranges, systems),
            {.t_end = 1, .method = "euler", .step = 1, .backend = Backend::reference, .spot_check = 0});
  std::vector<double> x;
  for (std::size_t i = 0; i < systems; ++i) {
    for (const Column<double>& column : drawn.swept) x.push_back(column[i]);
  }
  return x;
}

inline Solver solver_for(const Workload& workload) {
  std::vector<std::string> inputs;
  for (const Distribution& range : workload.ranges) inputs.push_back(range.name);
  return {workload.model, inputs, workload.options};
}

/// Returns the mean number of steps, accepted or rejected, that a system takes. Counting changes the code,
/// so it is left to a solver that is not timed. The first of Sobol's points stand for a larger batch.
inline double mean_attempts(Workload workload, std::size_t systems) {
  constexpr std::size_t most_systems = 1024;
  systems = std::min(systems, most_systems);
  workload.options.stats = true;
  const Solution solution = solver_for(workload)(draw_inputs(workload.ranges, systems));
  long long attempts = 0;
  for (std::size_t i = 0; i < systems; ++i) {
    for (const Counter counter : {Counter::steps, Counter::error_failures, Counter::newton_failures})
      attempts += solution.counters[i * counter_count + static_cast<std::size_t>(counter)];
  }
  return static_cast<double>(attempts) / static_cast<double>(systems);
}

inline void require_all_ok(const std::vector<Status>& statuses) {
  const auto is_bad = [](Status status) { return status != Status::ok; };
  const auto first = std::ranges::find_if(statuses, is_bad);
  if (first == statuses.end()) return;
  throw Error(fmt::format("{} of {} systems did not end ok; system {} ended as {}",
                          std::ranges::count_if(statuses, is_bad), statuses.size(), first - statuses.begin(),
                          name_of(*first)));
}

/// A batch that is ready to be solved again and again, without compiling or allocating.
class PreparedBatch {
 public:
  PreparedBatch(const Workload& workload, std::size_t systems)
      : attempts_per_system_(mean_attempts(workload, systems)),
        x_(draw_inputs(workload.ranges, systems)),
        solver_(solver_for(workload)),
        solution_(solver_(x_)) {
    require_all_ok(solution_.status);
  }

  /// Google Benchmark divides a rate by the processor time of the calling thread, unless it is told to use
  /// real time, in which case it appends that to the name. So the rates are computed here. This returns
  /// the systems a second.
  double measure(benchmark::State& state) {
    const SolverArrays arrays{.y = solution_.y, .status = solution_.status};
    const auto start = std::chrono::steady_clock::now();
    while (state.KeepRunning()) solver_(x_, arrays);
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    require_all_ok(solution_.status);

    const double systems =
        static_cast<double>(state.iterations()) * static_cast<double>(arrays.status.size());
    state.counters["items_per_second"] = systems / seconds;
    state.counters["attempts_per_system"] = attempts_per_system_;
    state.counters["seconds_per_attempt"] = seconds / (systems * attempts_per_system_);
    return systems / seconds;
  }

  bool repeats_last_systems(std::size_t count) {
    const std::size_t systems = solution_.status.size();
    count = std::min(count, systems);
    const Solution alone = solver_(std::span(x_).last(count * (x_.size() / systems)));
    return std::ranges::equal(alone.y, std::span(solution_.y).last(alone.y.size()));
  }

 private:
  double attempts_per_system_;
  std::vector<double> x_;
  Solver solver_;
  Solution solution_;
};

}  // namespace bench::throughput
