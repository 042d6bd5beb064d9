// Estimates what each way of using a GPU costs.
#include "codegen/gpu_costs.hpp"

#include <algorithm>
#include <cmath>

#include "codegen/formulas.hpp"
#include "codegen/problem.hpp"
#include "kernels/lanes/gpu_layout.hpp"
#include "program/symbolic_lu.hpp"
#include "team/printer.hpp"

namespace stiffsweep {
namespace {

// In a cycle, a multiprocessor of an A100 does one instruction in doubles for a warp, serves one wavefront of
// shared memory, and gets this many bytes from the card's memory.
constexpr double bytes_in_cycle = 10;
/// Its caches and registers hold about this much for each thread.
constexpr double bytes_at_hand = 2500;
constexpr double warp = kernel::warp_threads;

std::size_t shared_bytes_of_processor(int architecture) {
  const bool is_large_chip = architecture % 10 == 0 && architecture < 110;
  if (architecture < 80) return 64 << 10;
  return (!is_large_chip ? 100 : architecture == 80 ? 164 : 228) << 10;
}

class Estimator {
 public:
  explicit Estimator(const Job& job)
      : job_(job),
        bytes_(job.options().precision == Precision::f32 ? sizeof(float) : sizeof(double)),
        states_(static_cast<double>(job.equations.states())),
        stages_(static_cast<double>(job.stages.stages())),
        evaluations_(stages_ * (job.stages.iterates() ? 2 : 1)),
        solves_(job.stages.uses_jacobian() ? evaluations_ * static_cast<double>(job.equations.copies()) : 0) {
    const Formulas formulas(job);
    const SymbolicLu lu(formulas.pattern, job.equations.differential / job.equations.copies());
    rates_ = static_cast<double>(formulas.operations(formulas.rhs) + formulas.operations_of_copies);
    if (solves_ == 0) return;
    jacobian_ = static_cast<double>(formulas.operations(formulas.jacobian));
    entries_ = static_cast<double>(formulas.jacobian.size());
    factors_ = static_cast<double>(lu.size());
    updates_ = static_cast<double>(lu.updates);
  }

  /// A thread that is alone keeps its arrays on its stack, and fetches the share that is not at hand.
  double of_thread() const {
    const double arithmetic =
        evaluations_ * (rates_ + stages_ * states_) + jacobian_ + updates_ + solves_ * factors_;
    const double held = bytes_ * (factors_ + entries_ + (stages_ + 4) * states_);
    // A larger model's loops over the states stay loops, and its long functions pass values through memory.
    const double of_loops =
        states_ > most_unrolled_states_on_gpu
            ? evaluations_ * (2 * stages_ * states_ + rates_ / 2) + (jacobian_ + updates_) / 2
            : 0;
    const double moved = bytes_ * (vector_accesses() + of_loops + solves_ * factors_ +
                                   2 * (entries_ + factors_) + updates_ / 2);
    return std::max(arithmetic / warp, std::max(1 - bytes_at_hand / held, 0.0) * moved / bytes_in_cycle);
  }

  /// The libraries stream a dense matrix at each call, and our kernel its state between two of them. That
  /// state has the stages and about a dozen other vectors.
  double of_batched() const {
    const double order = static_cast<double>(job_.equations.order());
    const double moved =
        (4 + solves_) * order * order + 2 * entries_ + solves_ * 2 * (stages_ + 12) * states_;
    return std::max((evaluations_ * rates_ + jacobian_ + order * order * order / 3) / warp,
                    bytes_ * moved / bytes_in_cycle);
  }

  double of_team(int team, int architecture) const {
    const Listing listing = describe_problem(job_, Target::cuda_fused, team).listing;
    team::Functions functions = team::print_functions(listing, team, bytes_ == sizeof(float));
    const double teams = warp / team, dense = listing.counts.at("lu_dense_tail"),
                 share = std::ceil(dense / team);
    // A wavefront serves 16 threads with doubles, so only smaller teams share one. A shuffle serves the warp.
    const double in_wavefront = 128 / bytes_, of_access = std::min(team / in_wavefront, 1.0),
                 of_wide_access = team > in_wavefront ? 1 : 0, of_shuffle = bytes_ / sizeof(float) / teams;
    // Two thirds of the vectors pass through shared memory, on their way to or from a function.
    double arithmetic = evaluations_ * stages_ * states_ / team,
           wavefronts = 2 * vector_accesses() / 3 / in_wavefront;
    const auto add = [&](const std::string& name, double calls) {
      const team::Work& work = functions.work[name];
      arithmetic += calls * work.arithmetic;
      wavefronts += calls * (work.accesses * of_access + work.wide_accesses * of_wide_access);
    };
    add("rhs", evaluations_);
    for (const char* name : {"solve_forward", "solve_backward"}) add(name, solves_);
    for (const char* name : {"solve_forward_complex", "solve_backward_complex"}) add(name, solves_ / stages_);
    add("add_coupled", evaluations_);
    for (const char* name : {"jacobian", "factor_sparse", "factor_sparse_complex"})
      add(name, std::min(solves_, 1.0));
    if (solves_ > 0) {
      // Each pair of entries in a pivot's row takes one wavefront to show, and two to read.
      const bool in_registers = !is_radau() && kernel::fits_registers(int(dense), int(states_), team);
      arithmetic += share * dense * (dense / 2 + solves_);
      wavefronts += 3 * dense * dense / 4 * of_access +
                    solves_ * dense * (of_shuffle + (in_registers ? 0 : dense / in_wavefront));
    }
    constexpr double bank_conflicts = 1.3, warps_that_hide_latency = 4;
    // The guards then keep about six vectors in shared memory, and 16 numbers for each thread.
    const double of_guards =
        job_.is_guarded() && kernel::has_long_shares(int(states_), team) ? 6 * states_ + 16 * team : 0;
    const int warps = resident_warps(
        architecture, 255, static_cast<std::size_t>(teams * (functions.cells + of_guards) * bytes_));
    return warps == 0 ? HUGE_VAL
                      : std::max(arithmetic / teams, bank_conflicts * wavefronts) *
                            std::max(warps_that_hide_latency / warps, 1.0);
  }

 private:
  bool is_radau() const { return job_.method.family == Family::radau; }
  /// Each evaluation reads or writes about six vectors.
  double vector_accesses() const { return 6 * evaluations_ * states_; }

  const Job& job_;
  double bytes_;  // of a number
  double states_, stages_, evaluations_, solves_;
  // These count the operations of f and of the Jacobian, and the entries of that and of its factors.
  double rates_, jacobian_ = 0, entries_ = 0, factors_ = 0, updates_ = 0;
};

/// A team pays only beyond a dozen states. Its threads' shares must fit their registers, and not be empty.
std::vector<int> teams_worth_trying(const Job& job) {
  constexpr std::size_t least_states = 13, most_in_share = 4, most_in_largest_share = 8;
  const std::size_t states = job.equations.states();
  std::vector<int> teams;
  // Each thread of a team would repeat the dense algebra of these, and keep it on its stack.
  const bool repeats_dense_work = job.options().until_steady || job.plan().algebraic || !job.plan().adaptive;
  if (!job.method.runs_in_teams() || repeats_dense_work || states < least_states) return teams;
  for (std::size_t team = 2; team <= kernel::warp_threads && team < 2 * states; team *= 2) {
    if (states <= team * (team == kernel::warp_threads ? most_in_largest_share : most_in_share))
      teams.push_back(static_cast<int>(team));
  }
  return teams;
}

}  // namespace

GpuCosts estimate_gpu_costs(const Job& job, int architecture) {
  const Estimator estimator(job);
  GpuCosts costs{.team = 1, .fused = estimator.of_thread(), .batched = estimator.of_batched()};
  const std::optional<int> given = job.options().team;
  for (const int team : given ? std::vector{*given} : teams_worth_trying(job)) {
    const double cost = team == 1 ? costs.fused : estimator.of_team(team, architecture);
    if (given || cost < costs.fused) costs.team = team, costs.fused = cost;
  }
  return costs;
}

int choose_team(const Job& job, int architecture) {
  if (job.options().team) return *job.options().team;
  return teams_worth_trying(job).empty() ? 1 : estimate_gpu_costs(job, architecture).team;
}

int resident_warps(int architecture, int registers, std::size_t shared_bytes_of_warp) {
  // A multiprocessor has four parts with 512 registers for each lane, which it gives out in eights. The
  // driver adds a kibibyte to the shared memory of each block.
  const int by_registers = 4 * (512 / ((registers + 7) / 8 * 8));
  const std::size_t block = (shared_bytes_of_warp + 127) / 128 * 128 + (architecture < 80 ? 0 : 1 << 10);
  return std::min(by_registers, static_cast<int>(shared_bytes_of_processor(architecture) / block));
}

}  // namespace stiffsweep
