// Solves a chunk, and then solves again those of its systems whose results cannot be trusted yet. refiner.hpp
// gives an overview, and Tightening in src/job/pass.hpp explains the fields of a remedy.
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

/// One way to clear a doubt. If `needs_large_block` is set, it is tried only for a model whose Jacobian has a
/// large block, that is, one that the guards do not test at every step.
struct Remedy {
  Doubt doubt;
  Tightening tightening;
  bool needs_large_block = false;
};

/// The remedies for each doubt are tried in this order, and each stays in force when the next is added.
/// `tolerances` is a factor on both rtol and atol. `atol` and `atol_of_blocks` are further factors on atol
/// alone, and are called *cuts*. A factor of 0 stands for the tightest value that the precision allows. An
/// atol of 0 thus means that only the relative error is controlled.
///
/// A small cut of atol comes before a deep one, because a deep cut is slow, and a state that consists only of
/// rounding error cannot meet it. rtol is tightened as well, because relative errors add up over all the
/// decades through which a state falls and rises.
///
/// For growth_below_atol there is no cut between 1e-20 and purely relative control, because with a cut in
/// that range the steps can grow long. An LU with pivoting then mixes the rounding errors of large states
/// into a tiny state, and lifts it to where it no longer looks negligible.
constexpr Remedy remedies[] = {
    {Doubt::instability, {.thorough = true}},
    // A thorough pass tests a large block at each step, and each test costs as much as several steps. So the
    // cut is first tried with the usual, occasional tests.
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
    // Two branches of the algebraic solution may be closer to each other than atol.
    {Doubt::branch, {.tolerances = 0.1, .atol = 1e-10}},
    {Doubt::branch, {.tolerances = 0.1, .atol = 1e-30}},
    // Whether a quantity is above or below a level may depend on its last digits. For the level 0, it depends
    // on the sign of a value that may be tiny.
    {Doubt::level, {.tolerances = 1e-2, .atol = 1e-4}},
    {Doubt::level, {.tolerances = 1e-4, .atol = 1e-20}},
    {Doubt::level, {.tolerances = 1e-6, .atol = 0}},
    // The logarithm of a tiny state is NaN once the error of that state has made it negative.
    {Doubt::not_a_number, {.tolerances = 0.1, .atol = 1e-10}},
    {Doubt::not_a_number, {.tolerances = 0.1, .atol = 0}},
};

/// Returns the tightening that is, in each respect, the stricter of the two.
Tightening combined(const Tightening& a, const Tightening& b) {
  return {.tolerances = std::min(a.tolerances, b.tolerances),
          .steps = std::min(a.steps, b.steps),
          .atol = std::min(a.atol, b.atol),
          .atol_of_blocks = std::min(a.atol_of_blocks, b.atol_of_blocks),
          .thorough = a.thorough || b.thorough,
          .wary = a.wary || b.wary,
          .keeps_remnants = a.keeps_remnants || b.keeps_remnants};
}

/// Returns `so_far` combined with the first remedy for the doubt that tightens it further, or nothing if no
/// such remedy is left. The remedy's factor on the tolerances multiplies that of `own`, the tightening of the
/// first pass.
std::optional<Tightening> with_next_remedy(const Job& job, const Tightening& own, const Tightening& so_far,
                                           Doubt doubt) {
  const auto is_large = [&](const std::vector<int>& block) {
    return kind_of_block(job.equations, block) == kernel::BlockKind::large;
  };
  const double least = least_rtol(job.options().precision) / job.options().rtol;
  for (Remedy remedy : remedies) {
    if (remedy.doubt != doubt || !job.is_guarded()) continue;
    // A *remnant* is a state that has sunk far below its atol, and this remedy keeps it from dying out. The
    // caller of a Stepper would mistake such a value for a true one.
    if (remedy.tightening.keeps_remnants && job.has_cells()) continue;
    if (remedy.needs_large_block && std::ranges::none_of(job.guards.blocks, is_large)) continue;
    remedy.tightening.tolerances = std::max(remedy.tightening.tolerances * own.tolerances, least);
    if (const Tightening next = combined(so_far, remedy.tightening); next != so_far) return next;
  }
  return std::nullopt;
}

/// Two solves confirm each other if their scaled difference is at most agreement_in_rtols * rtol, or at most
/// least_agreement.
constexpr double agreement_in_rtols = 100, least_agreement = 1e-4;

/// Returns whether there is no point in solving system i again. That is so if it has no doubt. It is also so
/// if it has run out of attempts with the doubt `magnified` or `tiny_operand`, since tighter tolerances would
/// only need more attempts. Other doubts may mean that tiny states went astray, which a remedy can prevent.
bool is_beyond_help(const Chunk& chunk, std::size_t i) {
  const Doubt doubt = chunk.doubts[i];
  return doubt == Doubt::none || (chunk.status[i] == Status::max_steps &&
                                  (doubt == Doubt::magnified || doubt == Doubt::tiny_operand));
}

/// Returns whether system i has reached the end with a NaN among its saved values.
bool has_undefined_value(const Job& job, const Chunk& chunk, std::size_t i) {
  const auto [first, times] = job.layout.rows_of(chunk, i);
  for (const Layout::Variable& variable : job.layout.variables) {
    for (std::size_t row = first; row < first + times.size() && chunk.status[i] == Status::ok; ++row) {
      if (std::isnan(chunk.value(variable.column, i, row))) return true;
    }
  }
  return false;
}

/// Returns whether system k of a later solve confirms the result of system i of an earlier one.
bool confirms(const Job& job, const Chunk& earlier, std::size_t i, const Chunk& later, std::size_t k) {
  return !is_failure(earlier.status[i]) && !has_undefined_value(job, later, k) &&
         scaled_difference(job, earlier, i, later, k) <=
             std::max(agreement_in_rtols * job.options().rtol, least_agreement);
}

bool has_values(Status status) { return !is_failure(status) || status == Status::doubtful; }

}  // namespace

void Refiner::solve(Chunk& chunk, double factor) {
  // A system with many sensitivities may be divided into *parts*, each with some of them (job/parts.hpp).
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
  // The back ends record all states of the equations at an event, including the sensitivities. Only the
  // model's own states are kept.
  for (EventRecord& event : chunk.events) {
    for (std::size_t i = 0; i < job_.layout.states.size(); ++i)
      event.states[i] = event.states[job_.places[i]];
    event.states.resize(job_.layout.states.size());
  }
}

const Pass& Refiner::pass(const Tightening& tightening) {
  if (!pass_)
    pass_.emplace(job_, tightening);
  else if (tightening != of_pass_)
    pass_->set(job_, tightening);
  of_pass_ = tightening;
  return *pass_;
}

void Refiner::reserve(const Chunk& largest) {
  positions_.assign(largest.size, 0);
  extract(largest, positions_, again_);
  suspects_.reserve(largest.size);
  taken_.reserve(largest.size);
  copies_.reserve(largest.size);
}

/// Solves the chunk with the tightening `own`, and then applies the remedies to the systems that are doubted.
void Refiner::solve_without_doubt(Chunk& chunk, const Tightening& own) {
  worker_.solve(chunk, pass(own), cancelled_);
  clear_doubts(chunk, own);
}

void Refiner::clear_doubts(Chunk& chunk, const Tightening& own) {
  suspects_.clear();
  for (std::size_t i = 0; i < chunk.size && !cancelled_; ++i) {
    if (is_beyond_help(chunk, i)) continue;
    suspects_.push_back({.position = i, .doubt = chunk.doubts[i], .tightening = own});
    prescribe(suspects_.back(), own);
  }
  // Each round solves the suspects that wait for the mildest tightening. Since remedies add up, those that
  // remain in doubt can then join the suspects that wait for a stricter one, and share a pass with them. The
  // maximum is the mildest, since Tightening compares its factors first, and larger factors tighten less.
  const auto rank = [](const Suspect& suspect) { return std::pair(suspect.is_waiting, suspect.tightening); };
  while (!cancelled_ && std::ranges::any_of(suspects_, &Suspect::is_waiting))
    solve_again(chunk, own, std::ranges::max(suspects_, {}, rank).tightening);
  for (const Suspect& suspect : suspects_) {
    // Two doubts may remain without harm. A formula may read states that truly die out, so `tiny_operand` is
    // dropped if two solves agree. And if no remedy could lift the cell of a Stepper above its atol, its
    // states have run out or are near underflow. Such a cell would fail in every call, so `below_atol` is
    // dropped.
    const bool is_cleared = suspect.doubt == Doubt::none ||
                            (suspect.doubt == Doubt::tiny_operand && suspect.is_confirmed) ||
                            (suspect.doubt == Doubt::below_atol && job_.has_cells());
    if (is_cleared || is_failure(chunk.status[suspect.position])) continue;
    chunk.status[suspect.position] = Status::doubtful;
    chunk.doubts[suspect.position] = suspect.doubt;
  }
}

void Refiner::prescribe(Suspect& suspect, const Tightening& own) const {
  const std::optional<Tightening> next = with_next_remedy(job_, own, suspect.tightening, suspect.doubt);
  suspect.is_waiting = next.has_value();
  if (next) suspect.tightening = *next;
}

/// Solves the suspects that wait for this tightening, updates their doubts, and prescribes their next
/// remedies. The new result of a system replaces the old one unless the new solve has failed.
void Refiner::solve_again(Chunk& chunk, const Tightening& own, Tightening tightening) {
  const auto is_due = [&](const Suspect& suspect) {
    return suspect.is_waiting && suspect.tightening == tightening;
  };
  positions_.clear();
  for (const Suspect& suspect : suspects_) {
    if (is_due(suspect)) positions_.push_back(suspect.position);
  }
  extract(chunk, positions_, again_);
  worker_.solve(again_, pass(tightening), cancelled_);
  if (cancelled_) return;
  taken_.clear();
  for (Suspect& suspect : suspects_) {
    if (!is_due(suspect)) continue;
    const std::size_t i = suspect.position, k = taken_.size();
    taken_.push_back(!is_failure(again_.status[k]));
    if (taken_[k]) {
      const Doubt before = std::exchange(suspect.doubt, again_.doubts[k]);
      const bool agrees = confirms(job_, chunk, i, again_, k);
      // Agreement says something about tiny operands only if the atol of every state has changed. That is not
      // so if the states of the blocks already had a cut that is at least as deep.
      suspect.is_confirmed =
          agrees && before == Doubt::tiny_operand && tightening.atol < tightening.atol_of_blocks;
      // The last remedy for `magnified` tolerates much growth of resting states, so its raising no doubt
      // proves little. Its result must also agree with the previous solve.
      if (before == Doubt::magnified && tightening.is_last_resort(job_) && !agrees)
        suspect.doubt = kernel::graver(suspect.doubt, before);
    } else {
      // The failure may itself be caused by a state that is still too small for its atol, and has gone
      // negative. So a doubt from the failed solve counts too.
      suspect.doubt = kernel::graver(suspect.doubt, again_.doubts[k]);
    }
    suspect.is_waiting = false;
    if (taken_[k] || !is_beyond_help(again_, k)) prescribe(suspect, own);
    chunk.doubts[i] = again_.doubts[k] = kernel::graver(chunk.doubts[i], again_.doubts[k]);
  }
  merge(chunk, positions_, again_, taken_);
}

/// Solves each system at ever tighter tolerances, until two results in a row differ by at most the accuracy.
/// That difference becomes the system's error. A system is `doubtful` if it reaches the tightest tolerances
/// first, or if a tighter solve fails after an earlier one has given values.
void Refiner::solve_to_accuracy(Chunk& chunk, double accuracy, double factor) {
  const Options& options = job_.options();
  accuracy *= factor;
  const double least = least_rtol(options.precision) / options.rtol;
  Tightening tightening = Tightening::by(factor, job_);
  // The first solve takes the accuracy as its rtol, if that is tighter, but leaves room for a second solve.
  tightening.tolerances = std::max(std::min(accuracy / options.rtol, 1.0), least / accuracy_step);
  solve_without_doubt(chunk, tightening);
  std::ranges::fill(chunk.errors, std::nan(""));

  Positions positions(chunk.size);
  std::iota(positions.begin(), positions.end(), 0);
  while (!positions.empty() && !cancelled_) {
    tightening.tolerances *= accuracy_step;
    tightening.steps *= Tightening::by(accuracy_step, job_).steps;
    const bool is_last = tightening.tolerances * accuracy_step < least;
    Chunk again;
    extract(chunk, positions, again);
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

/// Makes `part` a chunk with the inputs of the systems at these positions, and with room for their results.
/// It numbers the systems from 0.
void Refiner::extract(const Chunk& chunk, const Positions& positions, Chunk& part) const {
  part.size = positions.size();
  part.swept.resize(chunk.swept.size());
  for (std::size_t v = 0; v < chunk.swept.size(); ++v) {
    part.swept[v].values.resize(part.size);
    std::ranges::transform(positions, part.swept[v].values.begin(),
                           [&](std::size_t i) { return chunk.swept[v][i]; });
  }
  allocate_results(job_.layout, part);
}

/// Copies the results and the events of `again` back to their positions in `chunk`, for the systems that are
/// `taken`. The counters of `again` are added for all systems, whether they are taken or not.
void Refiner::merge(Chunk& chunk, const Positions& positions, Chunk& again, const std::vector<bool>& taken) {
  copies_.clear();
  for (std::size_t k = 0; k < positions.size(); ++k) {
    for (std::size_t counter = 0; counter < again.counters.size() / again.size; ++counter) {
      long long& total = chunk.counters[counter * chunk.size + positions[k]];
      total = again.counters[counter * again.size + k] += total;
    }
    if (taken[k]) copies_.push_back({.source = k, .target = positions[k]});
  }
  copy_systems(job_.layout, again, chunk, copies_);

  std::erase_if(chunk.events, [&](const EventRecord& event) {
    return std::ranges::binary_search(copies_, event.system - chunk.first, {}, &SystemCopy::target);
  });
  for (EventRecord& event : again.events) {
    if (!taken[event.system]) continue;
    event.system = chunk.first + positions[event.system];
    chunk.events.push_back(std::move(event));
  }
  std::ranges::stable_sort(chunk.events, {}, &EventRecord::system);
}

}  // namespace stiffsweep
