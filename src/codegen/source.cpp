// Generates the C++ translation unit of a job.
#include "codegen/source.hpp"

#include <fmt/format.h>

#include "program/printer.hpp"
#include "team/printer.hpp"

namespace stiffsweep {
namespace {

struct MethodTemplate {
  const char *header, *name;
};

MethodTemplate method_template(Family family) {
  switch (family) {
    case Family::dirk: return {"dirk", "Dirk"};
    case Family::rosenbrock: return {"rosenbrock", "Rosenbrock"};
    case Family::radau: return {"radau", "Radau"};
    case Family::linearized: return {"linearized", "Linearized"};
    case Family::fully_implicit: return {"fully_implicit", "FullyImplicit"};
    case Family::explicit_rk: return {"explicit_rk", "ExplicitRk"};
    case Family::multistep: return {"multistep", "Multistep"};
    case Family::lawson:
    case Family::lie:
    case Family::strang: break;
  }
  return {"split", "Split"};
}

/// Returns the name of the lane type. A small model gets packs of two registers, whose operations hide each
/// other's latency. That pays only as long as all values still fit the registers.
std::string lane_type(const Job& job, Target target, const Shape& shape) {
  constexpr std::size_t most_states_in_two_registers = 4;
  const char* scalar = job.options().precision == Precision::f32 ? "float" : "double";
  if (target != Target::simd) return scalar;
  const bool plain =
      job.method.family != Family::fully_implicit && !job.method.is_split() && !job.equations.is_hybrid();
  const bool pairs = job.equations.states() <= most_states_in_two_registers && shape.inlined && plain;
  return fmt::format("Pack<{}, {}>", scalar, pairs ? 2 : 1);
}

/// Returns how many blocks of the end-only kernel a multiprocessor should hold at once. Four blocks leave
/// each thread 128 registers, and three leave it 168. That is enough while the states and the stages are few.
/// The guards take about 20 more registers.
int resident_blocks(const Job& job) {
  constexpr std::size_t most_values = 16, most_beside_guards = 12;
  const std::size_t values = job.equations.states() * (job.stages.stages() + 1);
  return values > most_values ? 1 : job.is_guarded() && values > most_beside_guards ? 3 : 4;
}

}  // namespace

GeneratedCode generate_source(const Job& job, Target target, int team) {
  auto [listing, shape] = describe_problem(job, target, team);
  listing.flags["is_small"] = shape.inlined;
  listing.flags["holds_jacobian"] = target != Target::cuda_batched;
  // The *bench* is the memory in which the guards search for growing modes. On `cuda` it lies in global
  // memory if the searches are rare, or if a team makes them. A thread without a team that has large blocks
  // to test keeps its bench on the stack, where the layout is better.
  const bool tests_seldom = team > 1 || !listing.flags["has_large_blocks"];
  listing.flags["holds_bench"] =
      !(target == Target::cuda_fused && listing.flags["has_blocks"] && tests_seldom);
  const MethodTemplate method = method_template(listing.family);
  const char* entry = !is_gpu(target) ? "cpu" : target == Target::cuda_fused ? "cuda_fused" : "cuda_batched";
  const PrintStyle style{.floats = job.options().precision == Precision::f32,
                         .inlined = shape.inlined,
                         .bare = target == Target::simd && !shape.inlined,
                         .spreads = team > 1};
  team::Functions of_team;
  if (team > 1) of_team = team::print_functions(listing, team, style.floats);

  std::string text = "#define SS_GENERATED\n";
  if (team > 1) {
    text += fmt::format("#define SS_TEAM {}\n#define SS_TEAM_CELLS {}\n#define SS_FACTOR_CELLS {}\n", team,
                        of_team.cells, of_team.factor_cells);
  }
  if (!shape.unrolled) text += "#define SS_LARGE_MODEL\n";
  if (is_gpu(target) && job.has_cells()) text += "#include \"kernels/entry/cuda_cells.hpp\"\n";
  if (target == Target::simd) text += "#include \"kernels/lanes/pack_math.hpp\"\n";
  text += fmt::format("#include \"kernels/entry/{}.hpp\"\n#include \"kernels/methods/{}.hpp\"\n", entry,
                      method.header);
  text +=
      fmt::format("namespace stiffsweep::kernel {{ namespace {{\nstruct Problem : ProblemDefaults<{}> {{\n",
                  lane_type(job, target, shape));
  text +=
      print_data(listing, style) + (team > 1 ? of_team.text : print_functions(listing, style)) + "};\n}}\n";
  text += fmt::format("using namespace stiffsweep::kernel;\nSS_ENTRY_POINTS(Problem, {})\n", method.name);

  // The end-only kernel is compiled beside the general one whether or not this run has output times, so that
  // adding or removing them needs no new compilation.
  const bool end_only = target == Target::cuda_fused && shape.inlined && listing.plan.tests_interpolant &&
                        !job.equations.is_hybrid() && job.summaries.empty();
  if (end_only)
    text += fmt::format("SS_END_ONLY_ENTRY_POINT(Problem, {}, {})\n", method.name, resident_blocks(job));
  const team::Work rates = of_team.work["rhs"];
  return {.text = std::move(text),
          .effort = shape.effort,
          .kernel = target == Target::cuda_batched              ? "advance_slots"
                    : end_only && job.options().save_at.empty() ? "integrate_to_end"
                                                                : "integrate",
          .nonzeros = static_cast<std::size_t>(listing.counts["nonzeros"]),
          .team = team,
          .shared_bytes_of_team = of_team.cells * (style.floats ? sizeof(float) : sizeof(double)),
          .useful_share = rates.arithmetic > 0 ? rates.useful / rates.arithmetic : 1};
}

}  // namespace stiffsweep
