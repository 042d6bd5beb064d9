// The translation unit of a job. kernels/problem.hpp says what each member of the problem means.
#include "codegen/source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "codegen/copies.hpp"
#include "codegen/formulas.hpp"
#include "codegen/guards.hpp"
#include "codegen/members.hpp"
#include "codegen/symbolic_lu.hpp"

namespace stiffsweep {
namespace {

/// Past this many operations, the LU is loops over tables instead of straight-line code.
constexpr std::size_t longest_generated_lu = 4000;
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
        members_(formulas_.graph, formulas_.exponentials, style()) {}

  GeneratedCode generate() {
    print_plan();
    print_tableau();
    print_model();
    print_discontinuities();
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
            .nonzeros = nonzeros_};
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

  void print_tableau() {
    const Tableau m = tableau_.family == Family::radau ? diagonalized(tableau_) : tableau_;
    Coefficients a = m.a;
    a.push_back(m.b);
    members_.table("a", a, m.c.size());
    members_.constant("dense_stages", m.dense_stages);
    members_.table("c", m.c);
    members_.table("e", m.e);
    members_.table("d", m.d);
    members_.table("predictor", m.predictor, m.stages());
    members_.table("coupling", m.coupling, m.stages());
    std::vector<int> continues(a.size());
    for (std::size_t i = 2; i < a.size(); ++i) {
      continues[i] = 1;
      for (std::size_t j = 0; j + 1 < i; ++j) continues[i] &= entry(a, i, j) == entry(a, i - 1, j) ? 1 : 0;
    }
    members_.table("continues_row", continues, [](int flag) { return flag != 0; });
    members_.table("dense", m.dense, widest(m.dense));
    members_.constant("dense_degree", widest(m.dense) - 1);
    members_.constant("dense_pieces", m.dense_break < 1 ? 2 : 1);
    members_.constant("dense_break", m.dense_break);
    members_.constant("error_power", m.error_power());
    members_.constant("aim", m.aim);
    members_.constant("newton_tolerance", m.newton_tolerance);
    members_.constant("gamma", m.gamma);
    members_.constant("has_complex_matrix", m.family == Family::radau);
    members_.table("complex_shift", m.complex_shift);
    if (m.family == Family::dirk && plan_.algebraic) {
      members_.table("fitted_slope", m.fitted_slope());
      members_.table("slope_response", m.slope_response());
    }
    if (m.family != Family::multistep) return;
    const std::size_t steps = std::max(widest(m.alpha), widest(m.beta));
    members_.table("alpha", m.alpha, steps);
    members_.table("beta", m.beta, steps);
    members_.table("beta_new", m.beta_new);
    members_.constant("history", steps - 1);
    members_.constant("implicit", m.is_implicit_multistep());
  }

  void print_model() {
    members_.constant("states", equations_.states());
    members_.constant("differential", equations_.differential);
    members_.constant("copies", equations_.copies());
    members_.constant("parameters", equations_.parameters);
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
      fused_function("rhs", formulas_.rhs);
      fused_function("rest", formulas_.rest);
      fused_function("time_derivative", formulas_.time_derivative);
    }
    fused_function("jacobian", plan_.finite_differences ? std::vector<NodeId>() : formulas_.jacobian);
    function("output", equations_.outputs);
    function("watch", equations_.watched);
    members_.constant("readings", equations_.readings.size());
    if (equations_.readings.empty()) return;
    members_.table("read_at_peak_of", equations_.readings, &Reading::at_peak_of);
    function("read", equations_.reading_values());
  }

  void print_discontinuities() {
    members_.constant("discrete", equations_.discrete_start.size());
    if (!equations_.is_hybrid()) return;
    members_.constant("variables", equations_.variables);
    members_.constant("scheduled", job_.schedule.variables);
    members_.constant("can_cross", equations_.can_cross());
    members_.constant("modes", equations_.modes);
    members_.constant("roots", equations_.roots.size());
    members_.constant("events", equations_.jumps.size());
    members_.function({.name = "discrete_start",
                       .stores = Members::in_order(equations_.discrete_start),
                       .signature = Emitter::Signature::of_parameters});
    members_.table("root_is_on_time_alone", equations_.roots, &RootFunction::on_time_alone);
    members_.table("root_is_isolated", equations_.roots, &RootFunction::isolated);
    members_.table("event_kind", equations_.jumps, &Jump::kind);
    std::vector<NodeId> margins, due;
    for (const RootFunction& root : equations_.roots) margins.push_back(root.margin);
    margins.push_back(equations_.crossed);
    std::string cases;
    for (const Jump& jump : equations_.jumps) {
      std::vector<Emitter::Store> assignments;
      for (const auto& [target, value] : jump.assignments) {
        const Node node = formulas_.graph[target];
        assignments.push_back(
            {static_cast<std::size_t>(node.index()), value,
             node.op == Op::state ? Emitter::Destination::out : Emitter::Destination::more});
      }
      members_.function({.name = fmt::format("jump{}", due.size()),
                         .stores = assignments,
                         .signature = Emitter::Signature::jump});
      cases += fmt::format("if (event == {0}) jump{0}(t, y, c, new_y, new_p);\n", due.size());
      due.push_back(jump.due);
    }
    members_.verbatim(
        "static SS_INLINE void jump(int event, Real t, const Real* y, const Real* c, Real* new_y, Real* "
        "new_p) {\n" +
        cases + "}\n");
    function("root_margins", margins);
    function("settle", equations_.settled);
    function("due", due);
  }

  void print_steady_test() {
    std::vector<Emitter::Store> entries;
    for (std::size_t row = 0; row < equations_.order(); ++row) {
      for (const auto& [column, derivative] : formulas_.derivatives[equations_.place(0, row)])
        entries.push_back({row * equations_.order() + *equations_.original(column), derivative});
    }
    members_.function({.name = "dense_jacobian", .stores = entries, .fused = true});
    function("changes_to_come", job_.changes_to_come);
  }

  void print_linear_algebra() {
    std::vector<int> rows, columns;
    for (std::size_t i = 0; i < formulas_.pattern.size(); ++i) {
      rows.insert(rows.end(), formulas_.pattern[i].size(), static_cast<int>(i));
      columns.insert(columns.end(), formulas_.pattern[i].begin(), formulas_.pattern[i].end());
    }
    nonzeros_ = rows.size();
    members_.constant("nonzeros", nonzeros_);
    members_.table("entry_row", rows);
    members_.table("entry_column", columns);
    if (target_ == Target::cuda_batched) return;

    members_.constant("lu_size", lu_.size());
    members_.table("lu_diagonal", lu_.diagonal);
    const bool generated = lu_.size() + lu_.updates <= longest_generated_lu;
    if (!generated) {
      std::vector<int> entries(lu_.size(), -1);
      for (int entry = 0; const int slot : lu_.slots_of(formulas_.pattern)) entries[slot] = entry++;
      members_.table("lu_entry", entries);
      members_.constant("lu_dense_tail", lu_.dense_tail());
      members_.table("lu_order", lu_.order);
      members_.table("lu_first", lu_.first);
      members_.table("lu_end", lu_.end);
      members_.table("lu_column", lu_.column);
    }
    // Complex numbers are made of packs.
    const bool bare = generated && is_bare() && tableau_.family != Family::radau;
    const SymbolicLu::Style style{.type = bare ? "Bare<Scalar>" : "Number",
                                  .suffix = bare ? ".reg[0]" : "",
                                  .diagonal_apart = !on_gpu()};
    members_.verbatim(fmt::format(
        "template <class Number> static {0} void "
        "factor(const Real* __restrict jacobian, Number shift, Number* __restrict lu) {{\n{1}}}\n"
        "template <class Number> static {0} void "
        "solve(const Number* __restrict lu, Number* __restrict x) {{\n{2}}}\n",
        shape_.inlined ? "SS_INLINE" : "SS_OUTLINE",
        generated ? lu_.factor_code(formulas_.pattern, equations_.differential / equations_.copies(), style)
                  : "TabledLu<Problem, Number>::factor(jacobian, shift, lu);\n",
        generated ? lu_.solve_code(style) : "TabledLu<Problem, Number>::solve(lu, x);\n"));
  }

  static std::size_t widest(const Coefficients& matrix) {
    return std::ranges::max(matrix, {}, &std::vector<double>::size).size();
  }

  /// A function of the state, whose rounding decides nothing.
  void fused_function(const std::string& name, const std::vector<NodeId>& values) {
    members_.function({.name = name, .stores = Members::in_order(values), .fused = true});
  }

  void function(const std::string& name, const std::vector<NodeId>& values) {
    members_.function({.name = name, .stores = Members::in_order(values)});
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
  std::size_t nonzeros_ = 0;
};

}  // namespace

GeneratedCode generate_source(const Job& job, Target target) { return Generator(job, target).generate(); }

std::size_t factor_entries(const Job& job) {
  const SymbolicLu lu(Formulas(job).pattern, job.equations.differential / job.equations.copies());
  std::size_t entries = 0;  // fewer than the slots, some of which only pad a row
  for (const int row : lu.order) entries += lu.end[row] - lu.first[row];
  return entries;
}

}  // namespace stiffsweep
