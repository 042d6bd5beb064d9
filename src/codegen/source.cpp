// The translation unit of a job.
#include "codegen/source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "codegen/emitter.hpp"
#include "codegen/symbolic_lu.hpp"
#include "model/derivatives.hpp"

namespace stiffsweep {
namespace {

/// Past this many operations, the LU is loops over tables instead of straight-line code.
constexpr std::size_t longest_generated_lu = 4000;
/// The largest matrix for which a GPU thread keeps a dense LU with pivoting in reserve.
constexpr std::size_t largest_pivoted_on_gpu = 64;

/// The right-hand side in the form that is fastest to evaluate, and its derivatives.
struct Formulas {
  Graph graph;
  std::vector<NodeId> rhs, rest, time_derivative, jacobian;
  std::vector<std::vector<int>> pattern;

  explicit Formulas(const Job& job) : graph(job.equations.graph) {
    rhs = optimize(job.equations.rhs);
    rest = optimize(job.equations.rest);
    if (job.method.family == Family::rosenbrock) time_derivative = rates(graph, rhs);
    pattern.resize(rhs.size());
    if (!job.stages.uses_jacobian() || job.plan().fixed_point) return;
    const std::vector<Gradient> rows = stiffsweep::jacobian(graph, rhs);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (const Partial& entry : rows[i]) {
        pattern[i].push_back(entry.state);
        jacobian.push_back(entry.derivative);
      }
    }
  }

  /// Drops the markers, and multiplies by the hoisted reciprocal of a divisor that does not vary.
  std::vector<NodeId> optimize(std::span<const NodeId> roots) {
    return graph.rewrite(roots, [&](NodeId /*old*/, NodeId id) {
      const Node node = graph[id];
      if (node.op == Op::stiff) return node.operand[0];
      if (node.op != Op::divide || !node.varies() || graph[node.operand[1]].varies()) return id;
      return graph.make(Op::multiply, node.operand[0], graph.make(Op::divide, Graph::one, node.operand[1]));
    });
  }

  std::size_t operations(std::span<const NodeId> roots) const {
    return std::ranges::count_if(graph.needed_by(roots), [&](NodeId id) { return graph[id].varies(); });
  }
};

/// How a model of this size is best compiled.
struct Shape {
  bool unrolled;  ///< loops over the states
  bool inlined;   ///< the model's functions, into every stage
  int registers;  ///< in a pack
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
        lu_(formulas_.pattern, equations_.differential),
        emitter_(formulas_.graph, floats()),
        shape_(choose_shape()) {}

  GeneratedCode generate() {
    print_preamble();
    print_plan();
    print_tableau();
    print_model();
    print_discontinuities();
    print_linear_algebra();
    function({"hoist", stores(emitter_.constants()), false, true});
    constant("constants", emitter_.constants().size());
    text_ += fmt::format("}};\ntemplate <class P> using Method = {};\n}}}}\n", method_type().second);
    text_ += "using namespace stiffsweep::kernel;\nSS_ENTRY_POINTS(Problem, Method)\n";
    // Both kernels are always compiled, so that asking for output times compiles nothing.
    const bool end_only = target_ == Target::cuda_fused && shape_.inlined && plan_.probed &&
                          !equations_.is_hybrid() && job_.summaries.empty();
    if (end_only)
      text_ += fmt::format("SS_END_ONLY_ENTRY_POINT(Problem, Method, {})\n",
                           equations_.states() * (plan_.stages + 1) <= 16 ? 4 : 1);
    const bool huge = formulas_.operations(formulas_.rhs) + formulas_.jacobian.size() > 10'000;
    return {std::move(text_), huge,
            end_only && job_.options().save_at.empty() ? "integrate_to_end" : "integrate"};
  }

 private:
  bool floats() const { return job_.options().precision == Precision::f32; }
  bool on_gpu() const { return target_ == Target::cuda_fused || target_ == Target::cuda_batched; }

  Shape choose_shape() const {
    const std::size_t n = equations_.states(), stage = formulas_.operations(formulas_.rhs) + lu_.size();
    const bool plain =
        job_.method.family != Family::fully_implicit && !job_.method.is_split() && !equations_.is_hybrid();
    const bool unrolled = n <= (target_ == Target::cuda_fused ? 24 : 8) && target_ != Target::cuda_batched;
    const bool inlined = unrolled && stage * tableau_.stages() <= (on_gpu() ? 4000 : 1000);
    return {unrolled, inlined, n <= 4 && inlined && plain ? 2 : 1};
  }

  /// The header, and the type.
  std::pair<std::string, std::string> method_type() const {
    const auto split = [&](const char* kind) {
      return std::pair("split", fmt::format("Split<P, Splitting::{}, {}>", kind, job_.linear_marked_part));
    };
    switch (job_.method.family) {
      case Family::dirk: return {"dirk", "Dirk<P>"};
      case Family::rosenbrock: return {"rosenbrock", "Rosenbrock<P>"};
      case Family::linearized: return {"linearized", "Linearized<P>"};
      case Family::fully_implicit: return {"fully_implicit", "FullyImplicit<P>"};
      case Family::explicit_rk: return {"explicit_rk", "ExplicitRk<P>"};
      case Family::multistep: return {"multistep", "Multistep<P>"};
      case Family::lawson: return split("lawson");
      case Family::lie: return split("lie");
      default: return split("strang");
    }
  }

  void print_preamble() {
    constexpr const char* entries[] = {"cpu", "cpu", "cuda_fused", "cuda_batched"};
    text_ += shape_.unrolled ? "#define SS_GENERATED\n" : "#define SS_GENERATED\n#define SS_LARGE_MODEL\n";
    if (target_ == Target::simd) text_ += "#include \"kernels/lanes/pack_math.hpp\"\n";
    text_ += fmt::format("#include \"kernels/entry/{}.hpp\"\n#include \"kernels/methods/{}.hpp\"\n",
                         entries[static_cast<int>(target_)], method_type().first);
    text_ += fmt::format(
        "namespace stiffsweep::kernel {{ namespace {{\nstruct Problem {{\nusing Scalar = {};\nusing Real = "
        "{};\n",
        floats() ? "float" : "double",
        target_ == Target::simd ? fmt::format("Pack<Scalar, {}>", shape_.registers) : "Scalar");
  }

  void print_plan() {
    const kernel::Plan& p = plan_;
    text_ +=
        fmt::format("static constexpr Plan plan() {{ return {{{}, {}}}; }}\n", p.stages,
                    fmt::join(std::array{p.adaptive, p.smoothed, p.filtered, p.probed, p.matrix_each_stage,
                                         p.lazy_jacobian, p.jacobian_each_iteration, p.finite_differences,
                                         p.damped, p.fixed_point, p.algebraic, p.counting},
                              ", "));
    const bool no_way_out = tableau_.uses_jacobian() && tableau_.family != Family::fully_implicit &&
                            !job_.linear_marked_part && !p.fixed_point && (!p.adaptive || p.algebraic);
    constant("pivots", no_way_out && (!on_gpu() || equations_.states() <= largest_pivoted_on_gpu));
    constant("carries_slope",
             p.smoothed || tableau_.first_same_as_last() || tableau_.family == Family::multistep);
    constant("has_output_times", true);
    constant("interpolant_can_fail", job_.method.is_split());
  }

  void print_tableau() {
    const Tableau& m = tableau_;
    Coefficients a = m.a;
    a.push_back(m.b);
    table("a", a, m.stages());
    table("c", m.c);
    table("e", m.e);
    table("d", m.d);
    table("predictor", m.predictor, m.stages());
    table("coupling", m.coupling, m.stages());
    std::vector<int> continues(a.size());
    for (std::size_t i = 2; i < a.size(); ++i) {
      continues[i] = 1;
      for (std::size_t j = 0; j + 1 < i; ++j) continues[i] &= entry(a, i, j) == entry(a, i - 1, j) ? 1 : 0;
    }
    table("continues_row", continues);
    table("dense", m.dense, widest(m.dense));
    constant("dense_degree", widest(m.dense) - 1);
    constant("dense_pieces", m.dense_break < 1 ? 2 : 1);
    constant("dense_break", m.dense_break);
    constant("error_power", m.error_power());
    constant("newton_tolerance", m.newton_tolerance);
    constant("gamma", m.gamma);
    if (m.family != Family::multistep) return;
    const std::size_t steps = std::max(widest(m.alpha), widest(m.beta));
    table("alpha", m.alpha, steps);
    table("beta", m.beta, steps);
    table("beta_new", m.beta_new);
    constant("history", steps - 1);
    constant("implicit", m.is_implicit_multistep());
  }

  void print_model() {
    constant("states", equations_.states());
    constant("differential", equations_.differential);
    constant("parameters", equations_.parameters);
    constant("outputs", equations_.outputs.size());
    constant("autonomous",
             std::ranges::all_of(formulas_.time_derivative, [](NodeId id) { return id == Graph::zero; }));
    constant("nonnegative", equations_.nonnegative.size());
    table("nonnegative_state", equations_.nonnegative);
    constant("summaries", job_.summaries.size());
    table("summary_kind", job_.summaries, [](SummaryKind kind) { return static_cast<int>(kind); });
    function({"initial", stores(equations_.initial), false, true});
    function({"rhs", stores(formulas_.rhs), true});
    function({"rest", stores(formulas_.rest), true});
    function({"time_derivative", stores(formulas_.time_derivative), true});
    function(
        {"jacobian", stores(plan_.finite_differences ? std::vector<NodeId>() : formulas_.jacobian), true});
    function({"output", stores(equations_.outputs)});
    function({"watch", stores(equations_.watched)});
  }

  void print_discontinuities() {
    constant("discrete", equations_.settled.size());
    constant("modes", equations_.modes);
    constant("guards", equations_.guards.size());
    constant("events", equations_.jumps.size());
    text_ +=
        "static SS_INLINE Scalar discrete_start(int j) { return discrete_is_off(j) ? infinity<Scalar>() : 0; "
        "}\n";
    table("discrete_is_off", equations_.discrete_start, [](double start) { return start != 0 ? 1 : 0; });
    if (!equations_.is_hybrid()) return;
    table("guard_on_time", equations_.guards, [](const Guard& guard) { return guard.on_time_alone ? 1 : 0; });
    table("event_stops", equations_.jumps, [](const Jump& jump) { return jump.stops ? 1 : 0; });
    std::vector<NodeId> guards, due;
    for (const Guard& guard : equations_.guards) guards.push_back(guard.margin);
    guards.push_back(equations_.crossed);
    std::string cases;
    for (const Jump& jump : equations_.jumps) {
      std::vector<Emitter::Store> assignments;
      for (const auto& [target, value] : jump.assignments) {
        const Node node = formulas_.graph[target];
        assignments.push_back(
            {fmt::format("{}[{}]", node.op == Op::state ? "out" : "more", node.index()), value});
      }
      function({fmt::format("jump{}", due.size()), assignments, false, false, true});
      cases += fmt::format("if (event == {0}) jump{0}(t, y, c, new_y, new_p);\n", due.size());
      due.push_back(jump.due);
    }
    text_ +=
        "static SS_INLINE void jump(int event, Real t, const Real* y, const Real* c, Real* new_y, Real* "
        "new_p) {\n" +
        cases + "}\n";
    function({"watch_guards", stores(guards)});
    function({"settle", stores(equations_.settled)});
    function({"due", stores(due)});
  }

  void print_linear_algebra() {
    std::vector<int> rows, columns;
    for (std::size_t i = 0; i < formulas_.pattern.size(); ++i) {
      rows.insert(rows.end(), formulas_.pattern[i].size(), static_cast<int>(i));
      columns.insert(columns.end(), formulas_.pattern[i].begin(), formulas_.pattern[i].end());
    }
    constant("nonzeros", rows.size());
    table("entry_row", rows);
    table("entry_column", columns);
    if (target_ == Target::cuda_batched) return;

    constant("lu_size", lu_.size());
    table("lu_diagonal", lu_.diagonal);
    const bool generated = lu_.size() + lu_.updates <= longest_generated_lu;
    if (!generated) {
      table("entry_slot", lu_.slots_of(formulas_.pattern));
      table("lu_order", lu_.order);
      table("lu_first", lu_.first);
      table("lu_end", lu_.end);
      table("lu_column", lu_.column);
    }
    text_ += fmt::format(
        "static {0} void factor(const Real* __restrict jacobian, Real shift, Real* __restrict lu) {{\n{1}}}\n"
        "static {0} void solve(const Real* __restrict lu, Real* __restrict x) {{\n{2}}}\n",
        shape_.inlined ? "SS_INLINE" : "SS_OUTLINE",
        generated ? lu_.factor_code(formulas_.pattern, equations_.differential)
                  : "factor_by_tables<Problem>(jacobian, shift, lu);\n",
        generated ? lu_.solve_code() : "solve_by_tables<Problem>(lu, x);\n");
  }

  static std::size_t widest(const Coefficients& matrix) {
    return std::ranges::max(matrix, {}, &std::vector<double>::size).size();
  }

  static std::vector<Emitter::Store> stores(const std::vector<NodeId>& values) {
    std::vector<Emitter::Store> result;
    result.reserve(values.size());
    for (const NodeId value : values) result.push_back({fmt::format("out[{}]", result.size()), value});
    return result;
  }

  void function(const Emitter::Function& function) {
    text_ += emitter_.print(function, shape_.inlined || function.stores.empty());
  }

  template <class T>
  void constant(std::string_view name, T value) {
    if constexpr (std::is_floating_point_v<T>)
      text_ += fmt::format("static constexpr Scalar {} = {};\n", name, emitter_.literal(value));
    else
      text_ += fmt::format("static constexpr {} {} = {};\n", std::is_same_v<T, bool> ? "bool" : "int", name,
                           value);
  }

  /// Tables are functions, since device code cannot index a static data member.
  template <class T, class Projection = std::identity>
  void table(std::string_view name, const std::vector<T>& items, Projection projection = {}) {
    constexpr bool real =
        std::is_floating_point_v<std::remove_cvref_t<std::invoke_result_t<Projection, const T&>>>;
    text_ += fmt::format("static SS_INLINE {0} {1}(int i) {{ static constexpr {0} table[] = {{",
                         real ? "Scalar" : "int", name);
    for (const T& item : items) {
      if constexpr (real)
        text_ += emitter_.literal(projection(item)) + ",";
      else
        text_ += std::to_string(projection(item)) + ",";
    }
    text_ += "0}; return table[i]; }\n";
  }

  void table(const std::string& name, const Coefficients& matrix, std::size_t width) {
    std::vector<double> flat;
    for (std::size_t i = 0; i < matrix.size() * width; ++i)
      flat.push_back(entry(matrix, i / width, i % width));
    table(name, flat);
    text_ += fmt::format("static SS_INLINE Scalar {0}(int i, int j) {{ return {0}(i * {1} + j); }}\n", name,
                         width);
  }

  const Job& job_;
  const Equations& equations_;
  const Tableau& tableau_;
  Target target_;
  kernel::Plan plan_;
  Formulas formulas_;
  SymbolicLu lu_;
  Emitter emitter_;
  Shape shape_;
  std::string text_;
};

}  // namespace

GeneratedCode generate_source(const Job& job, Target target) { return Generator(job, target).generate(); }

std::size_t factor_entries(const Job& job) {
  return SymbolicLu(Formulas(job).pattern, job.equations.differential).size();
}

}  // namespace stiffsweep
