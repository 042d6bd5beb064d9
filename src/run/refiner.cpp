// Solves a chunk, and then again those of its systems that need it.
#include "run/refiner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "job/parts.hpp"
#include "run/differences.hpp"

namespace stiffsweep {
namespace {

struct Remedy {
  Doubt doubt;
  Tightening tightening;
  bool needs_large_block = false;
};

/// The remedies for each doubt are tried in this order, and each stays in force. A small cut of atol comes
/// before a deep one, which is slow, and which a state that is mere rounding error cannot meet. Relative
/// errors add up over all the decades that a state falls and rises, so rtol is tightened too.
///
/// Growth gets no cut between 1e-20 and relative control. At such an atol the steps can grow long, and a
/// pivoted LU then mixes the rounding errors of large states into a tiny one, and lifts it to where it no
/// longer looks negligible.
constexpr Remedy remedies[] = {
    {Doubt::instability, {.thorough = true}},
    // A test at each step would cost a large block several steps, so the usual budget gets a chance.
    {Doubt::growth_below_atol, {.tolerances = 0.1, .atol_of_blocks = 1e-10}, /*needs_large_block=*/true},
    {Doubt::growth_below_atol, {.tolerances = 0.1, .atol_of_blocks = 1e-10, .thorough = true}},
    {Doubt::growth_below_atol,
     {.tolerances = 0.1, .atol_of_blocks = 1e-20, .thorough = true, .keeps_remnants = true}},
    {Doubt::growth_below_atol, {.tolerances = 0.02, .atol_of_blocks = 0, .thorough = true}},
    {Doubt::below_atol, {.tolerances = 0.1, .atol = 1e-10, .thorough = true}},
    {Doubt::below_atol, {.tolerances = 0.1, .atol = 1e-30, .thorough = true}},
    {Doubt::below_atol, {.tolerances = 0.02, .atol = 0, .thorough = true}},
    {Doubt::magnified, {.tolerances = 1e-2, .wary = true}},
    {Doubt::magnified, {.tolerances = 1e-4, .wary = true}},
    {Doubt::magnified, {.tolerances = 1e-6, .wary = true}},
    {Doubt::magnified, {.tolerances = 1e-8, .wary = true}},
    {Doubt::magnified, {.tolerances = 1e-10, .wary = true}},
    {Doubt::magnified, {.tolerances = 0, .wary = true}},
    {Doubt::tiny_operand, {.tolerances = 0.1, .atol = 1e-10}},
    {Doubt::tiny_operand, {.tolerances = 0.1, .atol = 1e-20}},
    {Doubt::tiny_operand, {.tolerances = 0.1, .atol = 1e-30}},
    {Doubt::tiny_operand, {.tolerances = 0.1, .atol = 0}},
    // Two branches may be closer to each other than atol.
    {Doubt::branch, {.tolerances = 0.1, .atol = 1e-10}},
    {Doubt::branch, {.tolerances = 0.1, .atol = 1e-30}},
    // The logarithm of a tiny state is NaN once its error has made it negative.
    {Doubt::not_a_number, {.tolerances = 0.1, .atol = 1e-10}},
    {Doubt::not_a_number, {.tolerances = 0.1, .atol = 0}},
};

/// Returns the tightening that does all that either does.
Tightening combined(const Tightening& a, const Tightening& b) {
  return {.tolerances = std::min(a.tolerances, b.tolerances),
          .steps = std::min(a.steps, b.steps),
          .atol = std::min(a.atol, b.atol),
          .atol_of_blocks = std::min(a.atol_of_blocks, b.atol_of_blocks),
          .thorough = a.thorough || b.thorough,
          .wary = a.wary || b.wary,
          .keeps_remnants = a.keeps_remnants || b.keeps_remnants};
}

/// Adds the first remedy for a doubt that is not yet in force, on top of the pass's own tightening.
std::optional<Tightening> with_next_remedy(const Job& job, const Tightening& own, const Tightening& so_far,
                                           Doubt doubt) {
  const auto is_large = [&](const std::vector<int>& block) {
    return kind_of_block(job.equations, block) == kernel::BlockKind::large;
  };
  const double least = least_rtol(job.options().precision) / job.options().rtol;
  for (Remedy remedy : remedies) {
    if (remedy.doubt != doubt || !job.is_guarded()) continue;
    if (remedy.needs_large_block && std::ranges::none_of(job.guards.blocks, is_large)) continue;
    remedy.tightening.tolerances = std::max(remedy.tightening.tolerances * own.tolerances, least);
    if (const Tightening next = combined(so_far, remedy.tightening); next != so_far) return next;
  }
  return std::nullopt;
}

/// Two solves confirm each other if they differ by less than this many times rtol, or than the second number.
constexpr double agreement_in_rtols = 100, least_agreement = 1e-4;

/// Each pass toward an accuracy has its tolerances this much tighter. Even a second-order method then gains a
/// factor of 10, so the difference between two passes is the error of the first, and well above that of the
/// second.
constexpr double accuracy_step = 1.0 / 32;

/// Tighter tolerances cannot help a system that has run out of attempts, unless its tiny states went astray.
bool is_beyond_help(const Chunk& chunk, std::size_t i) {
  const Doubt doubt = chunk.doubts[i];
  return doubt == Doubt::none || (chunk.status[i] == Status::max_steps &&
                                  (doubt == Doubt::magnified || doubt == Doubt::tiny_operand));
}

/// Whether a system that has reached the end has NaN among its saved values.
bool has_undefined_value(const Job& job, const Chunk& chunk, std::size_t i) {
  for (const Layout::Variable& variable : job.layout.variables) {
    for (std::size_t row = 0; row < chunk.rows && chunk.status[i] == Status::ok; ++row) {
      if (std::isnan(chunk.value(variable.column, i, row))) return true;
    }
  }
  return false;
}

/// Whether the system k of a later solve bears out the system i of an earlier one.
bool confirms(const Job& job, const Chunk& earlier, std::size_t i, const Chunk& later, std::size_t k) {
  return !is_failure(earlier.status[i]) && !has_undefined_value(job, later, k) &&
         scaled_difference(job, earlier, i, later, k) <=
             std::max(agreement_in_rtols * job.options().rtol, least_agreement);
}

bool has_values(Status status) { return !is_failure(status) || status == Status::doubtful; }

}  // namespace

void Refiner::solve(Chunk& chunk, double factor) {
  if (job_.parts) {
    Chunk parts = divide(job_, chunk);
    Refiner(*job_.parts, worker_, cancelled_).solve(parts, factor);
    if (!cancelled_) gather(job_, std::move(parts), chunk);
    return;
  }
  if (const std::optional<double> accuracy = job_.options().accuracy)
    solve_to_accuracy(chunk, *accuracy, factor);
  else
    solve_without_doubt(chunk, Tightening::by(factor, job_));
  // The back ends record the sensitivities too.
  for (EventRecord& event : chunk.events) {
    for (std::size_t i = 0; i < job_.layout.states.size(); ++i)
      event.states[i] = event.states[job_.places[i]];
    event.states.resize(job_.layout.states.size());
  }
}

void Refiner::solve_without_doubt(Chunk& chunk, const Tightening& own) {
  worker_.solve(chunk, Pass(job_, own), cancelled_);
  std::map<std::size_t, Suspect> suspects;
  for (std::size_t i = 0; i < chunk.size && !cancelled_; ++i) {
    if (!is_beyond_help(chunk, i)) suspects[i] = {.doubt = chunk.doubts[i], .tightening = own};
  }
  for (bool is_open = true; is_open && !cancelled_;) {
    // The systems that need the same remedies are solved together.
    std::map<Tightening, Positions> groups;
    for (auto& [i, suspect] : suspects) {
      if (suspect.is_hopeless) continue;
      if (const std::optional<Tightening> next =
              with_next_remedy(job_, own, suspect.tightening, suspect.doubt))
        groups[suspect.tightening = *next].push_back(i);
    }
    for (const auto& [tightening, positions] : groups) solve_again(chunk, positions, tightening, suspects);
    is_open = !groups.empty();
  }
  for (const auto& [i, suspect] : suspects) {
    // A formula may read states that truly die out, and come to no harm by that.
    const bool is_cleared =
        suspect.doubt == Doubt::none || (suspect.doubt == Doubt::tiny_operand && suspect.is_confirmed);
    if (is_cleared || is_failure(chunk.status[i])) continue;
    chunk.status[i] = Status::doubtful;
    chunk.doubts[i] = suspect.doubt;
  }
}

void Refiner::solve_again(Chunk& chunk, const Positions& positions, const Tightening& tightening,
                          std::map<std::size_t, Suspect>& suspects) {
  if (cancelled_) return;
  Chunk again = extract(chunk, positions);
  worker_.solve(again, Pass(job_, tightening), cancelled_);
  if (cancelled_) return;
  std::vector<bool> taken(positions.size());
  for (std::size_t k = 0; k < positions.size(); ++k) {
    const std::size_t i = positions[k];
    Suspect& suspect = suspects.at(i);
    taken[k] = !is_failure(again.status[k]);
    if (taken[k]) {
      const Doubt before = std::exchange(suspect.doubt, again.doubts[k]);
      const bool agrees = confirms(job_, chunk, i, again, k);
      // This is a second opinion on tiny operands only if the atol of every state has changed.
      suspect.is_confirmed =
          agrees && before == Doubt::tiny_operand && tightening.atol < tightening.atol_of_blocks;
      // The last resort overlooks much growth at rest, and so must bear out the solve before it.
      if (before == Doubt::magnified && tightening.is_last_resort(job_) && !agrees)
        suspect.doubt = kernel::graver(suspect.doubt, before);
    } else {
      // A failure may itself come of a state that is still too small, and has gone negative.
      suspect.is_hopeless = is_beyond_help(again, k);
      suspect.doubt = kernel::graver(suspect.doubt, again.doubts[k]);
    }
    chunk.doubts[i] = again.doubts[k] = kernel::graver(chunk.doubts[i], again.doubts[k]);
  }
  merge(chunk, positions, again, taken);
}

void Refiner::solve_to_accuracy(Chunk& chunk, double accuracy, double factor) {
  const Options& options = job_.options();
  accuracy *= factor;
  const double least = least_rtol(options.precision) / options.rtol;
  Tightening tightening = Tightening::by(factor, job_);
  tightening.tolerances = std::max(std::min(accuracy / options.rtol, 1.0), least / accuracy_step);
  solve_without_doubt(chunk, tightening);
  std::ranges::fill(chunk.errors, std::nan(""));

  Positions positions(chunk.size);
  std::iota(positions.begin(), positions.end(), 0);
  while (!positions.empty() && !cancelled_) {
    tightening.tolerances *= accuracy_step;
    tightening.steps *= Tightening::by(accuracy_step, job_).steps;
    const bool is_last = tightening.tolerances * accuracy_step < least;
    Chunk again = extract(chunk, positions);
    solve_without_doubt(again, tightening);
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
