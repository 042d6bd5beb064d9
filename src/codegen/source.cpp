// The translation unit of a job. kernels/problem.hpp says what each member of the problem means.
#include "codegen/source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "codegen/coefficients.hpp"
#include "codegen/copies.hpp"
#include "codegen/discontinuities.hpp"
#include "codegen/formulas.hpp"
#include "codegen/guards.hpp"
#include "codegen/linear_algebra.hpp"

namespace stiffsweep {
namespace {

/// The largest matrix for which a GPU thread keeps a dense LU with pivoting in reserve.
constexpr std::size_t largest_pivoted_on_gpu = 64;
/// Optimizing a larger model fully would take minutes.
constexpr std::size_t most_optimized_operations = 10'000;

constexpr std::pair<const char*, bool kernel::Plan::*> plan_flags[] = {
    {"adaptive", &kernel::Plan::adaptive},
    {"smoothed", &kernel::Plan::smoothed},
    {"filtered", &kernel::Plan::filtered},
    {"tests_interpolant", &kernel::Plan::tests_interpolant},
    {"matrix_each_stage", &kernel::Plan::matrix_each_stage},
    {"lazy_jacobian", &kernel::Plan::lazy_jacobian},
    {"jacobian_each_iteration", &kernel::Plan::jacobian_each_iteration},
    {"finite_differences", &kernel::Plan::finite_differences},
    {"damped", &kernel::Plan::damped},
    {"fixed_point", &kernel::Plan::fixed_point},
    {"algebraic", &kernel::Plan::algebraic},
    {"counting", &kernel::Plan::counting},
    {"guarded", &kernel::Plan::guarded},
    {"until_steady", &kernel::Plan::until_steady},
};

/// How a model of this size is best compiled.
struct Shape {
  bool unrolled;        ///< loops over the states
  bool inlined;         ///< the model's functions, into every stage
  int registers;        ///< in a pack
  std::size_t strands;  ///< as in Emitter::Style
};

class Generator {
 public:
  Generator(const Job& job, Target target)
      : job_(job),
        equations_(job.equations),
        tableau_(job.stages),
        target_(target),
        plan_(job.plan()),
        formulas_(job),
        lu_(formulas_.pattern, equations_.differential / equations_.copies()),
        shape_(choose_shape()),
        members_(formulas_.graph, equations_.slots, formulas_.exponentials, style()) {}

  GeneratedCode generate() {
    print_plan();
    print_tableau(tableau_, plan_.algebraic, members_);
    print_model();
    print_discontinuities(job_, members_);
    print_linear_algebra();
    if (plan_.until_steady) print_steady_test();
    if (plan_.guarded) {
      print_guards(job_, formulas_,
                   {.on_gpu = on_gpu(),
                    .has_exact_jacobian = !formulas_.jacobian.empty() && !plan_.finite_differences,
                    .step_operations = step_operations()},
                   members_);
    }
    members_.hoist_constants();
    std::string text = preamble() + members_.text();
    text += fmt::format("}};\ntemplate <class P> using Method = {};\n}}}}\n", method_template().type);
    text += "using namespace stiffsweep::kernel;\nSS_ENTRY_POINTS(Problem, Method)\n";
    // Both kernels are always compiled, so that asking for output times compiles nothing.
    const bool end_only = target_ == Target::cuda_fused && shape_.inlined && plan_.tests_interpolant &&
                          !equations_.is_hybrid() && job_.summaries.empty();
    if (end_only) text += fmt::format("SS_END_ONLY_ENTRY_POINT(Problem, Method, {})\n", resident_blocks());
    return {.text = std::move(text),
            .effort = effort(),
            .kernel = target_ == Target::cuda_batched              ? "advance_slots"
                      : end_only && job_.options().save_at.empty() ? "integrate_to_end"
                                                                   : "integrate",
            .nonzeros = formulas_.jacobian.size()};
  }

 private:
  bool floats() const { return job_.options().precision == Precision::f32; }
  bool on_gpu() const { return target_ == Target::cuda_fused || target_ == Target::cuda_batched; }

  bool is_bare() const { return target_ == Target::simd && !shape_.inlined; }

  Emitter::Style style() const {
    return {.floats = floats(), .inlined = shape_.inlined, .bare = is_bare(), .strands = shape_.strands};
  }

  /// Of f and a solve.
  std::size_t stage_operations() const {
    return formulas_.operations(formulas_.rhs) + formulas_.operations_of_copies +
           equations_.copies() * lu_.size();
  }

  Effort effort() const {
    const std::size_t jacobian =
        std::max(formulas_.operations(formulas_.jacobian), formulas_.jacobian.size());
    if (formulas_.operations(formulas_.rhs) + jacobian > most_optimized_operations) return Effort::least;
    return shape_.inlined ? Effort::full : Effort::less;
  }

  Shape choose_shape() const {
    // Beyond these sizes the values no longer fit the registers, and unrolling and inlining only cost time to
    // compile. A GPU thread has 255 registers, and a CPU at most 32.
    const std::size_t most_unrolled_states = target_ == Target::cuda_fused ? 24 : 8,
                      most_inlined_operations = on_gpu() ? 4000 : 1000, most_states_in_two_registers = 4;
    // A processor looks far enough ahead to overlap shorter formulas by itself.
    constexpr std::size_t least_interleaved_operations = 24;
    const std::size_t n = equations_.states(), stage = stage_operations();
    const bool plain =
        job_.method.family != Family::fully_implicit && !job_.method.is_split() && !equations_.is_hybrid();
    const bool unrolled = n <= most_unrolled_states;
    const bool inlined = unrolled && stage * tableau_.stages() <= most_inlined_operations;
    return {.unrolled = unrolled,
            .inlined = inlined,
            .registers = n <= most_states_in_two_registers && inlined && plain ? 2 : 1,
            .strands = on_gpu() || formulas_.operations(formulas_.rhs) <
                                       least_interleaved_operations * equations_.order()
                           ? 1U
                           : 4U};
  }

  /// Each stage evaluates f, solves, and combines the stages before it. A Newton iteration does that twice.
  std::size_t step_operations() const {
    const std::size_t stage = stage_operations() + equations_.states() * tableau_.stages();
    return lu_.updates + stage * tableau_.stages() * (tableau_.iterates() ? 2 : 1);
  }

  /// Four blocks on a multiprocessor leave a thread 128 registers, and three leave it 168. That is enough
  /// while the state and the stages are few; the guards take about 20 more.
  int resident_blocks() const {
    constexpr std::size_t most_values = 16, most_beside_guards = 12;
    const std::size_t values = equations_.states() * (plan_.stages + 1);
    return values > most_values ? 1 : plan_.guarded && values > most_beside_guards ? 3 : 4;
  }

  struct MethodTemplate {
    std::string header, type;
  };

  MethodTemplate method_template() const {
    switch (job_.method.family) {
      case Family::dirk: return {"dirk", "Dirk<P>"};
      case Family::rosenbrock: return {"rosenbrock", "Rosenbrock<P>"};
      case Family::radau: return {"radau", "Radau<P>"};
      case Family::linearized: return {"linearized", "Linearized<P>"};
      case Family::fully_implicit: return {"fully_implicit", "FullyImplicit<P>"};
      case Family::explicit_rk: return {"explicit_rk", "ExplicitRk<P>"};
      case Family::multistep: return {"multistep", "Multistep<P>"};
      case Family::lawson:
      case Family::lie:
      case Family::strang: break;
    }
    const Family family = job_.method.family;
    const char* splitting = family == Family::lawson ? "lawson" : family == Family::lie ? "lie" : "strang";
    return {"split", fmt::format("Split<P, Splitting::{}, {}>", splitting, job_.linear_marked_part)};
  }

  std::string preamble() const {
    const char* entry = !on_gpu() ? "cpu" : target_ == Target::cuda_fused ? "cuda_fused" : "cuda_batched";
    std::string text = "#define SS_GENERATED\n";
    if (!shape_.unrolled) text += "#define SS_LARGE_MODEL\n";
    if (target_ == Target::simd) text += "#include \"kernels/lanes/pack_math.hpp\"\n";
    text += fmt::format("#include \"kernels/entry/{}.hpp\"\n#include \"kernels/methods/{}.hpp\"\n", entry,
                        method_template().header);
    text += "namespace stiffsweep::kernel { namespace {\nstruct Problem {\n";
    return text + fmt::format(
                      "using Scalar = {};\nusing Real = {};\n", floats() ? "float" : "double",
                      target_ == Target::simd ? fmt::format("Pack<Scalar, {}>", shape_.registers) : "Scalar");
  }

  void print_plan() {
    const kernel::Plan& p = plan_;
    std::string fields = fmt::format(".stages = {}", p.stages);
    for (const auto& [name, member] : plan_flags) fields += fmt::format(", .{} = {}", name, p.*member);
    members_.verbatim("static constexpr Plan plan() { return {" + fields + "}; }\n");
    const bool no_way_out = tableau_.uses_jacobian() && tableau_.family != Family::fully_implicit &&
                            !job_.linear_marked_part && !p.fixed_point && (!p.adaptive || p.algebraic);
    members_.constant("pivots", no_way_out && (!on_gpu() || equations_.order() <= largest_pivoted_on_gpu));
    members_.constant("carries_slope",
                      p.smoothed || tableau_.first_same_as_last() || tableau_.family == Family::multistep);
    members_.constant("has_output_times", true);
    members_.constant("is_small", shape_.inlined);
    members_.constant("holds_jacobian", target_ != Target::cuda_batched);
    members_.constant("interpolant_can_fail", job_.method.is_split());
  }

  void print_model() {
    members_.constant("states", equations_.states());
    members_.constant("differential", equations_.differential);
    members_.constant("copies", equations_.copies());
    members_.constant("parameters", equations_.slots.inputs());
    members_.constant("outputs", equations_.outputs.size());
    members_.constant("autonomous", std::ranges::all_of(formulas_.time_derivative,
                                                        [](NodeId id) { return id == Graph::zero; }));
    members_.constant("nonnegative", equations_.nonnegative.size());
    members_.table("nonnegative_state", equations_.nonnegative);
    members_.constant("summaries", job_.summaries.size());
    members_.table("summary_kind", job_.summaries);
    members_.function({.name = "initial",
                       .stores = Members::in_order(equations_.initial),
                       .signature = Emitter::Signature::of_parameters});
    if (equations_.copies() > 1) {
      CopiesPrinter(equations_, formulas_, style(), members_).print();
    } else {
      members_.fused_function("rhs", formulas_.rhs);
      members_.fused_function("rest", formulas_.rest);
      members_.fused_function("time_derivative", formulas_.time_derivative);
    }
    members_.fused_function("jacobian",
                            plan_.finite_differences ? std::vector<NodeId>() : formulas_.jacobian);
    members_.exact_function("output", equations_.outputs);
    members_.exact_function("watch", equations_.watched);
    members_.constant("readings", equations_.readings.size());
    if (equations_.readings.empty()) return;
    members_.table("read_at_peak_of", equations_.readings, &Reading::at_peak_of);
    members_.exact_function("read", equations_.reading_values());
  }

  void print_steady_test() {
    std::vector<Emitter::Store> entries;
    for (std::size_t row = 0; row < equations_.order(); ++row) {
      for (const auto& [column, derivative] : formulas_.derivatives[equations_.place(0, row)])
        entries.push_back({row * equations_.order() + *equations_.original(column), derivative});
    }
    members_.function({.name = "dense_jacobian", .stores = entries, .fused = true});
    members_.exact_function("changes_to_come", job_.changes_to_come);
  }

  void print_linear_algebra() {
    print_pattern(formulas_.pattern, members_);
    if (target_ == Target::cuda_batched) return;
    // Complex numbers are made of packs.
    const LuStyle style{.inlined = shape_.inlined,
                        .bare = is_bare() && tableau_.family != Family::radau,
                        .diagonal_apart = !on_gpu()};
    print_lu(lu_, formulas_.pattern, style, members_);
  }

  const Job& job_;
  const Equations& equations_;
  const Tableau& tableau_;
  Target target_;
  kernel::Plan plan_;
  Formulas formulas_;
  SymbolicLu lu_;
  Shape shape_;
  Members members_;
};

}  // namespace

GeneratedCode generate_source(const Job& job, Target target) { return Generator(job, target).generate(); }

}  // namespace stiffsweep
