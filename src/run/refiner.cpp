// Solves a chunk, and then again those of its systems that need it.
#include "run/refiner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "run/differences.hpp"

namespace stiffsweep {
namespace {

struct Remedy {
  Doubt doubt;
  Tightening tightening;
  std::size_t least_block = 0;  ///< it is tried only if the Jacobian has a block of this many states
};

/// In the order in which they are tried. A small cut of atol comes before a deep one, which is slow, and
/// which a state that is mere rounding error cannot meet. Relative errors add up over all the decades that a
/// state falls and rises, so rtol is tightened too.
///
/// Growth gets no cut between those two. At such an atol the steps can grow long, and a pivoted LU then mixes
/// the rounding errors of large states into a tiny one, and lifts it to where it no longer looks negligible.
constexpr Remedy remedies[] = {
    {Doubt::instability, {.thorough = true}},
    // A test at each step would cost a large block as much as tens of steps, so the usual budget gets a
    // chance.
    {Doubt::growth_below_atol, {.tolerances = 0.1, .atol = 1e-10, .blocks_only = true}, /*least_block=*/24},
    {Doubt::growth_below_atol, {.tolerances = 0.1, .atol = 1e-10, .blocks_only = true, .thorough = true}},
    {Doubt::below_atol, {.atol = 1e-10, .thorough = true}},
    {Doubt::below_atol, {.atol = 1e-30, .thorough = true}},
    {Doubt::growth_below_atol, {.tolerances = 0.1, .atol = 0, .blocks_only = true, .thorough = true}},
    {Doubt::below_atol, {.tolerances = 0.1, .atol = 0, .thorough = true}},
};

/// Each pass toward an accuracy has its tolerances this much tighter. Even a second-order method then gains a
/// factor of 10, so the difference between two passes is the error of the first, and well above that of the
/// second.
constexpr double accuracy_step = 1.0 / 32;

bool has_values(Status status) { return !is_failure(status) || status == Status::doubtful; }

}  // namespace

void Refiner::solve(Chunk& chunk, double factor) {
  if (const std::optional<double> accuracy = job_.options().accuracy)
    solve_to_accuracy(chunk, *accuracy * factor);
  else
    solve_without_doubt(chunk, factor);
  // The back ends record the sensitivities too.
  for (EventRecord& event : chunk.events) {
    for (std::size_t i = 0; i < job_.layout.states.size(); ++i)
      event.states[i] = event.states[job_.places[i]];
    event.states.resize(job_.layout.states.size());
  }
}

void Refiner::solve_without_doubt(Chunk& chunk, double tolerances) {
  worker_.solve(chunk, Pass(job_, {.tolerances = tolerances}), cancelled_);
  if (cancelled_) return;
  Positions doubted;
  for (std::size_t i = 0; i < chunk.size; ++i) {
    if (chunk.doubts[i] != Doubt::none) doubted.push_back(i);
  }
  if (doubted.empty()) return;

  enum class Standing : char { open, cleared, hopeless };
  std::vector<Standing> standing(chunk.size, Standing::open);
  for (const Remedy& remedy : remedies) {
    const auto is_large = [&](const std::vector<int>& block) { return block.size() >= remedy.least_block; };
    if (remedy.least_block > 0 && std::ranges::none_of(job_.guards.blocks, is_large)) continue;
    Positions positions = doubted;
    std::erase_if(positions, [&](std::size_t i) {
      return standing[i] != Standing::open || chunk.doubts[i] != remedy.doubt;
    });
    if (positions.empty()) continue;
    Chunk again = extract(chunk, positions);
    Tightening tightening = remedy.tightening;
    tightening.tolerances *= tolerances;
    worker_.solve(again, Pass(job_, tightening), cancelled_);
    if (cancelled_) return;

    std::vector<bool> taken(positions.size());
    for (std::size_t k = 0; k < positions.size(); ++k) {
      const std::size_t i = positions[k];
      taken[k] = !is_failure(again.status[k]);
      if (!taken[k]) {
        // A failure may itself come of a state that is still too small, and has gone negative.
        if (again.doubts[k] == Doubt::none) standing[i] = Standing::hopeless;
      } else if (again.doubts[k] == Doubt::none) {
        standing[i] = Standing::cleared;
      }
      // A remedy for the later doubt in the list serves the earlier ones too, and must stay in force.
      chunk.doubts[i] = again.doubts[k] = std::max(chunk.doubts[i], again.doubts[k]);
    }
    merge(chunk, positions, again, taken);
  }
  for (const std::size_t i : doubted) {
    if (standing[i] != Standing::cleared && !is_failure(chunk.status[i])) chunk.status[i] = Status::doubtful;
  }
}

void Refiner::solve_to_accuracy(Chunk& chunk, double accuracy) {
  const Options& options = job_.options();
  const double least = least_rtol(options.precision) / options.rtol;
  double tolerances = std::max(std::min(accuracy / options.rtol, 1.0), least / accuracy_step);
  solve_without_doubt(chunk, tolerances);
  std::ranges::fill(chunk.errors, std::nan(""));

  Positions positions(chunk.size);
  std::iota(positions.begin(), positions.end(), 0);
  while (!positions.empty() && !cancelled_) {
    tolerances *= accuracy_step;
    const bool is_last = tolerances * accuracy_step < least;
    Chunk again = extract(chunk, positions);
    solve_without_doubt(again, tolerances);
    if (cancelled_) return;

    Positions unfinished;
    std::vector<bool> taken(positions.size());
    for (std::size_t k = 0; k < positions.size(); ++k) {
      const std::size_t i = positions[k];
      const bool had_values = has_values(chunk.status[i]);
      taken[k] = has_values(again.status[k]) || !had_values;
      const auto distrust = [](Chunk& results, std::size_t system) {
        if (results.status[system] != Status::doubtful) results.doubts[system] = Doubt::accuracy;
        results.status[system] = Status::doubtful;
      };
      if (!taken[k]) distrust(chunk, i);
      const bool comparable = had_values && has_values(again.status[k]);
      again.errors[k] = comparable ? scaled_difference(job_, chunk, i, again, k) : std::nan("");
      if (is_failure(again.status[k]) || again.errors[k] <= accuracy) continue;
      if (is_last)
        distrust(again, k);
      else
        unfinished.push_back(i);
    }
    merge(chunk, positions, again, taken);
    positions = unfinished;
  }
}

/// Those systems as a chunk of their own, which counts them from 0.
Chunk Refiner::extract(const Chunk& chunk, const Positions& positions) const {
  Chunk result{.size = positions.size()};
  for (const Column<double>& column : chunk.swept) {
    std::vector<double>& values = result.swept.emplace_back().values;
    for (const std::size_t i : positions) values.push_back(column[i]);
  }
  allocate_results(job_.layout, result);
  return result;
}

/// Takes over the results of the systems that were solved `again`, where they are `taken`, and all their
/// work.
void Refiner::merge(Chunk& chunk, const Positions& positions, Chunk& again,
                    const std::vector<bool>& taken) const {
  std::vector<bool> replaced(chunk.size);
  for (std::size_t k = 0; k < positions.size(); ++k) {
    for (std::size_t counter = 0; counter < again.counters.size() / again.size; ++counter) {
      long long& total = chunk.counters[counter * chunk.size + positions[k]];
      total = again.counters[counter * again.size + k] += total;
    }
    replaced[positions[k]] = taken[k];
  }
  std::vector<SystemCopy> copies;
  for (std::size_t k = 0; k < positions.size(); ++k) {
    if (taken[k]) copies.push_back({.source = k, .target = positions[k]});
  }
  copy_systems(job_.layout, again, chunk, copies);

  std::erase_if(chunk.events, [&](const EventRecord& event) { return replaced[event.system - chunk.first]; });
  for (EventRecord& event : again.events) {
    if (!taken[event.system]) continue;
    event.system = chunk.first + positions[event.system];
    chunk.events.push_back(std::move(event));
  }
  std::ranges::stable_sort(chunk.events, {}, &EventRecord::system);
}

}  // namespace stiffsweep
