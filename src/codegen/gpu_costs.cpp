// Estimates what each way of using a GPU costs.
//
// Each estimate counts the arithmetic of an attempt and its accesses to memory, and takes whichever needs
// more cycles. Shared memory is counted in *wavefronts*. A wavefront is one transfer of up to 128 bytes, and
// an instruction of a warp needs several if its threads read more than that, or conflict in a bank.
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

// The estimates assume an A100. In one cycle, a multiprocessor of that card does one instruction in doubles
// for a warp, delivers one wavefront of shared memory, and gets this many bytes from the card's memory.
constexpr double bytes_in_cycle = 10;
/// The caches and registers of a multiprocessor hold about this many bytes for each thread.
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

  /// Returns the cost with one thread for each system. Such a thread keeps its arrays on its stack. The share
  /// of them that exceeds bytes_at_hand has to be fetched from the card's memory.
  double of_thread() const {
    const double arithmetic =
        evaluations_ * (rates_ + stages_ * states_) + jacobian_ + updates_ + solves_ * factors_;
    const double held = bytes_ * (factors_ + entries_ + (stages_ + 4) * states_);
    // In a larger model the loops over the states are not unrolled, and the long functions pass values
    // through memory. Both add accesses.
    const double of_loops =
        states_ > most_unrolled_states_on_gpu
            ? evaluations_ * (2 * stages_ * states_ + rates_ / 2) + (jacobian_ + updates_) / 2
            : 0;
    const double moved = bytes_ * (vector_accesses() + of_loops + solves_ * factors_ +
                                   2 * (entries_ + factors_) + updates_ / 2);
    return std::max(arithmetic / warp, std::max(1 - bytes_at_hand / held, 0.0) * moved / bytes_in_cycle);
  }

  /// Returns the cost on `cuda-batched`. The libraries move a dense matrix through memory at each call.
  /// Between two calls, our kernel loads and stores all that it keeps of a system, which is the stages and
  /// about a dozen other vectors.
  double of_batched() const {
    const double order = static_cast<double>(job_.equations.order());
    const double moved =
        (4 + solves_) * order * order + 2 * entries_ + solves_ * 2 * (stages_ + 12) * states_;
    return std::max((evaluations_ * rates_ + jacobian_ + order * order * order / 3) / warp,
                    bytes_ * moved / bytes_in_cycle);
  }

  /// Returns the cost with a team of this size, or infinity if a warp's teams do not fit the shared memory.
  double of_team(int team, int architecture) const {
    const Listing listing = describe_problem(job_, Target::cuda_fused, team).listing;
    team::Functions functions = team::print_functions(listing, team, bytes_ == sizeof(float));
    const double teams = warp / team, dense = listing.counts.at("lu_dense_tail"),
                 share = std::ceil(dense / team);
    // In doubles, a wavefront supplies 16 threads, so only teams that are smaller than that share one. A
    // shuffle is shared by all teams of the warp.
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
      // In the dense block, each pair of entries in a pivot's row takes one wavefront to be published to the
      // team, and two to be read.
      const bool in_registers = !is_radau() && kernel::fits_registers(int(dense), int(states_), team);
      arithmetic += share * dense * (dense / 2 + solves_);
      wavefronts += 3 * dense * dense / 4 * of_access +
                    solves_ * dense * (of_shuffle + (in_registers ? 0 : dense / in_wavefront));
    }
    constexpr double bank_conflicts = 1.3, warps_that_hide_latency = 4;
    // If each thread holds many states, the guards keep about six vectors in shared memory, and 16 numbers
    // for each thread.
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
  /// Returns the number of accesses to vectors in an attempt. Each evaluation of f reads or writes about six
  /// vectors.
  double vector_accesses() const { return 6 * evaluations_ * states_; }

  const Job& job_;
  /// The size of one number.
  double bytes_;
  /// The numbers of states and of stages, and the numbers of evaluations of f and of linear solves in an
  /// attempt.
  double states_, stages_, evaluations_, solves_;
  // In this order, these count the operations of f, the operations of the Jacobian, the entries of the
  // Jacobian, the entries of its factors, and the multiply-adds of a factorization.
  double rates_, jacobian_ = 0, entries_ = 0, factors_ = 0, updates_ = 0;
};

/// Returns the sizes of team whose costs are worth estimating. A team pays only for more than a dozen states.
/// Each thread's share of the states must fit its registers, and a team must not be much larger than the
/// number of states.
std::vector<int> teams_worth_trying(const Job& job) {
  constexpr std::size_t least_states = 13, most_in_share = 4, most_in_largest_share = 8;
  const std::size_t states = job.equations.states();
  std::vector<int> teams;
  // These cases may need dense linear algebra, which each thread of a team would repeat on its own stack.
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
  // A multiprocessor has four partitions. Each has 512 registers for every lane of a warp, and gives them out
  // in multiples of eight. From sm_80 on, the driver adds a kibibyte to the shared memory of each block.
  const int by_registers = 4 * (512 / ((registers + 7) / 8 * 8));
  const std::size_t block = (shared_bytes_of_warp + 127) / 128 * 128 + (architecture < 80 ? 0 : 1 << 10);
  return std::min(by_registers, static_cast<int>(shared_bytes_of_processor(architecture) / block));
}

}  // namespace stiffsweep
