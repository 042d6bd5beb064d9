// Describes a job as a problem for the kernels. kernels/problem.hpp says what each member means.
#include "codegen/problem.hpp"

#include <algorithm>

#include "codegen/coefficients.hpp"
#include "codegen/copies.hpp"
#include "codegen/discontinuities.hpp"
#include "codegen/guards.hpp"
#include "codegen/linear_algebra.hpp"
#include "team/elimination.hpp"

namespace stiffsweep {
namespace {

class ProblemDescriber {
 public:
  ProblemDescriber(const Job& job, Target target, int team)
      : job_(job),
        equations_(job.equations),
        tableau_(job.stages),
        target_(target),
        team_(team),
        formulas_(job, /*border=*/target != Target::cuda_batched),
        lu_(formulas_.pattern, equations_.differential / equations_.copies(), /*by_levels=*/team > 1),
        shape_(choose_shape()),
        builder_(job, formulas_, choose_style()) {}

  ShapedListing describe() && {
    list_plan();
    list_tableau(tableau_, equations_.has_algebraic(), builder_);
    list_model();
    list_observers();
    if (equations_.is_hybrid()) list_discontinuities(builder_);
    list_pattern(formulas_.pattern, builder_);
    // On `cuda-batched`, NVIDIA's libraries factor the method's matrices, so the sparse LU is listed only if
    // the guards need it.
    if (team_ > 1)
      team::list_lu(lu_, formulas_.pattern, team_, builder_);
    else if (target_ != Target::cuda_batched || !job_.guards.blocks.empty())
      list_lu(lu_, formulas_.pattern, is_gpu(target_), builder_);
    if (job_.is_guarded()) list_guards(lu_, step_operations(), builder_);
    // Only now is it known which constants the functions read.
    builder_.count("constants", builder_.scheduler.constants().size());
    builder_.function_of_slots("hoist", builder_.scheduler.constants());
    return {std::move(builder_), shape_};
  }

 private:
  /// Returns the number of operations in one evaluation of f and one linear solve.
  std::size_t stage_operations() const {
    return formulas_.operations(formulas_.rhs) + formulas_.operations_of_copies +
           equations_.copies() * (tableau_.uses_jacobian() ? lu_.size() : equations_.order());
  }

  /// Returns a rough count of the operations in one step. Each stage evaluates f, solves, and combines the
  /// stages before it. A method with Newton iterations is taken to do that twice for each stage.
  std::size_t step_operations() const {
    const std::size_t stage = stage_operations() + equations_.states() * tableau_.stages();
    return (tableau_.uses_jacobian() ? lu_.updates : 0) +
           stage * tableau_.stages() * (tableau_.iterates() ? 2 : 1);
  }

  Shape choose_shape() const {
    if (team_ > 1) return {.unrolled = true, .inlined = false, .effort = Effort::full};
    // Beyond these sizes the values no longer fit the registers, and unrolling and inlining only cost time to
    // compile. A GPU thread has 255 registers, and a CPU at most 32.
    const std::size_t most_unrolled_states = target_ == Target::cuda_fused ? most_unrolled_states_on_gpu : 8,
                      most_inlined_operations = is_gpu(target_) ? 4000 : 1000;
    constexpr std::size_t most_optimized_operations = 10'000;
    const bool unrolled = equations_.states() <= most_unrolled_states;
    const bool inlined = unrolled && stage_operations() * tableau_.stages() <= most_inlined_operations;
    const std::size_t jacobian =
        std::max(formulas_.operations(formulas_.jacobian), formulas_.jacobian.size());
    const bool is_long = formulas_.operations(formulas_.rhs) + jacobian > most_optimized_operations;
    return {unrolled, inlined, is_long ? Effort::least : inlined ? Effort::full : Effort::less};
  }

  Scheduler::Style choose_style() const {
    // Only long formulas are interleaved. A processor looks far enough ahead to overlap shorter ones by
    // itself.
    constexpr std::size_t least_interleaved_operations = 24;
    const bool has_long_formulas =
        formulas_.operations(formulas_.rhs) >= least_interleaved_operations * equations_.order();
    return {.strands = has_long_formulas && !is_gpu(target_) ? 4U : 1U,
            .batches_calls = target_ == Target::builtin || (!is_gpu(target_) && !shape_.inlined)};
  }

  void list_plan() {
    /// The largest matrix for which a GPU thread keeps a dense LU with pivoting in reserve.
    constexpr std::size_t largest_pivoted_on_gpu = 64;
    const kernel::Plan plan = builder_.plan = job_.plan();
    const Family family = builder_.family = job_.method.family;
    // A small pivot normally rejects the step, since a shorter step restores the diagonal. Fixed steps and
    // algebraic equations have no such way out, and need a dense LU with pivoting in reserve.
    const bool no_way_out = tableau_.uses_jacobian() && tableau_.family != Family::fully_implicit &&
                            !job_.linear_marked_part && !plan.fixed_point &&
                            (!plan.adaptive || plan.algebraic);
    builder_.flags["pivots"] =
        no_way_out && (!is_gpu(target_) || equations_.order() <= largest_pivoted_on_gpu);
    if (team_ > 1) {
      builder_.flags["leaves_jacobian_in_factors"] = !no_way_out && family != Family::radau &&
                                                     !plan.lazy_jacobian && !plan.matrix_each_stage &&
                                                     !plan.finite_differences && !plan.fixed_point;
    }
    builder_.flags["carries_slope"] =
        plan.smoothed || tableau_.first_same_as_last() || family == Family::multistep;
    if (!job_.method.is_split()) return;
    using kernel::Splitting;
    const Splitting splitting = family == Family::lawson ? Splitting::lawson
                                : family == Family::lie  ? Splitting::lie
                                                         : Splitting::strang;
    builder_.count("splitting", static_cast<std::size_t>(splitting));
    builder_.flags["linear_flow"] = job_.linear_marked_part;
    builder_.flags["interpolant_can_fail"] = true;
    builder_.fused_function("rest", formulas_.rest);
  }

  void list_model() {
    builder_.count("states", equations_.states());
    builder_.count("differential", equations_.differential);
    builder_.count("copies", equations_.copies());
    builder_.count("order", equations_.order());
    builder_.count("differential_order", equations_.differential / equations_.copies());
    builder_.flags["has_cells"] = job_.has_cells();
    builder_.flags["has_subjects"] = job_.has_subjects();
    builder_.flags["has_tangent"] = job_.options().lyapunov;
    builder_.flags["may_be_singular"] = job_.may_be_singular();
    builder_.flags["has_gentle_roots"] =
        equations_.is_regular && std::ranges::none_of(equations_.rhs, [&](NodeId rate) {
          return equations_.graph[rate].has(on_time);
        });
    builder_.flags["has_nonnegative"] = !equations_.nonnegative.empty();
    std::vector<int> is_nonnegative(equations_.states());
    for (const auto state : equations_.nonnegative) is_nonnegative[state] = 1;
    builder_.table("is_nonnegative", is_nonnegative);

    std::vector<std::size_t> slot_starts;
    for (int kind = 0; kind < kernel::slot_kinds; ++kind)
      slot_starts.push_back(equations_.slots.first(Slot(kind)));
    slot_starts.push_back(equations_.slots.size());
    builder_.count("slots", equations_.slots.size());
    builder_.table("slot_start", slot_starts);
    builder_.function_of_slots("initial", equations_.initial);

    const bool is_rosenbrock = job_.method.family == Family::rosenbrock;
    if (is_rosenbrock)
      builder_.flags["autonomous"] =
          std::ranges::all_of(formulas_.time_derivative, [](NodeId id) { return id == Graph::zero; });
    if (equations_.copies() > 1) {
      list_rates_of_copies(builder_);
    } else {
      builder_.fused_function("rhs", formulas_.rhs);
      if (is_rosenbrock) builder_.fused_function("time_derivative", formulas_.time_derivative);
    }
    builder_.count("cuts", formulas_.cuts);
    builder_.fused_function("jacobian", formulas_.jacobian);
  }

  void list_observers() {
    builder_.count("outputs", equations_.outputs.size());
    builder_.exact_function("output", equations_.outputs);
    builder_.count("summaries", job_.summaries.size());
    builder_.table("summary_kind", job_.summaries);
    builder_.exact_function("watch", equations_.watched);
    builder_.count("readings", equations_.readings.size());
    builder_.table("read_at_peak_of", equations_.readings, &Reading::at_peak_of);
    builder_.table("reading_is_optional", equations_.readings, &Reading::is_optional);
    builder_.exact_function("read", equations_.reading_values());
    if (!job_.options().until_steady) return;
    std::vector<Scheduler::Store> entries;
    for (std::size_t row = 0; row < equations_.order(); ++row) {
      for (const auto& [column, derivative] : formulas_.plain_derivatives()[row])
        entries.push_back({row * equations_.order() + column, derivative});
    }
    builder_.function("dense_jacobian", {.stores = entries, .rounding = Scheduler::Rounding::fused});
    builder_.exact_function("changes_to_come", job_.future.changes);
    entries.clear();
    for (const auto& [row, column, bound] : job_.future.jacobian)
      entries.push_back({row * equations_.order() + column, bound});
    builder_.flags["jacobian_reads_time"] = !entries.empty();
    builder_.function("jacobian_to_come", {.stores = entries});
  }

  const Job& job_;
  const Equations& equations_;
  const Tableau& tableau_;
  Target target_;
  int team_;
  Formulas formulas_;
  SymbolicLu lu_;
  Shape shape_;
  ListingBuilder builder_;
};

}  // namespace

ShapedListing describe_problem(const Job& job, Target target, int team) {
  return ProblemDescriber(job, target, team).describe();
}

}  // namespace stiffsweep
