// Refuses options that are out of range, or that do not apply to the method, the model or the back end.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "job/job.hpp"
#include "job/option_table.hpp"
#include "job/parts.hpp"
#include "schedule/run_clock.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

void require(bool condition, const std::string& message) {
  if (!condition) throw InputError(message);
}

bool in_floats(const Options& options) { return options.precision == Precision::f32; }

void require_positive(const Options& options, std::string_view name, std::optional<double> value) {
  if (!value) return;
  require(*value > 0 && std::isfinite(*value), fmt::format("{} must be positive, but is {}", name, *value));
  const double least = least_positive(options.precision);
  require(*value >= least,
          fmt::format("{} {} is too small for this precision; the least is {}", name, *value, least));
}

void check_tolerances(const Options& options) {
  const double tightest = least_rtol(options.precision);
  require(options.rtol >= tightest && options.rtol < 1,
          fmt::format("--rtol must be at least {}{} and below 1, but is {}", tightest,
                      in_floats(options) ? " in floats" : "", options.rtol));
  const double accuracy = options.accuracy.value_or(0.5);
  require(accuracy >= 10 * tightest && accuracy < 1,
          fmt::format("--accuracy must be at least {:g}{} and below 1, but is {}", 10 * tightest,
                      in_floats(options) ? " in floats" : "", accuracy));
  require(!options.accuracy || !options.step,
          "--accuracy chooses the steps itself, so it does not go with --step");
  require(options.spot_check.value_or(0) <= 10'000'000, "--spot-check must lie from 0 to 1e7");
  require_positive(options, "--atol", options.atol);
  for (const auto& [name, value] : options.state_atol) require_positive(options, "--atol of " + name, value);
  require_positive(options, "--step", options.step);
  require_positive(options, "--first-step", options.first_step);
  require_positive(options, "--max-step", options.max_step);
  require(options.max_steps.value_or(1) >= 1 && options.max_steps.value_or(1) <= 1'000'000'000,
          "--max-steps must lie from 1 to 1e9");
  require(options.threads.value_or(1) >= 1 && options.threads.value_or(1) <= 4096,
          "--threads must lie from 1 to 4096");
  require(options.chunk.value_or(1) >= 1 && options.chunk.value_or(1) <= largest_chunk,
          fmt::format("--chunk must lie from 1 to {}", largest_chunk));
}

void check_times(const Options& options) {
  const double start = *options.t_start, end = *options.t_end, direction = end < start ? -1 : 1;
  require(!std::isnan(end), "the model has no end time; give one with --t-end");
  const double span = std::abs(end - start), size = std::max(std::abs(start), std::abs(end));
  require(std::isfinite(span) && size < (in_floats(options) ? 1e30 : 1e290),
          "the start and end times must be finite");
  const double resolution = size * (in_floats(options) ? 0x1p-23 : 0x1p-52);
  require(!in_floats(options) || span == 0 || span * options.rtol >= resolution / 2,
          fmt::format("floats cannot resolve the interval from {} to {} to this tolerance; use doubles, or "
                      "start nearer to 0",
                      start, end));
  require(span == 0 || span > (in_floats(options) ? 1e-12 : 1e-120),
          "the interval is too short for this precision; rescale the time");
  if (options.step) {
    require(span / *options.step <= 1e9 && *options.step >= 4 * resolution,
            fmt::format("--step {} is too small for the interval from {} to {}", *options.step, start, end));
  }
  const RunClock clock(options);
  const auto require_inside = [&](std::string_view name, double t) {
    require(clock.is_inside(clock.at(t)),
            fmt::format("{} {} lies outside the interval from {} to {}; see --t-start and --t-end", name, t,
                        start, end));
  };
  require(options.save_at.size() <= most_output_times, "--save-at may give at most 1e7 times");
  for (std::size_t i = 0; i < options.save_at.size(); ++i) {
    const double t = options.save_at[i];
    if (!(direction * t >= direction * start && direction * t <= direction * end))
      require_inside("--save-at", t);
    if (i > 0 && direction * t <= direction * options.save_at[i - 1]) {
      throw InputError(fmt::format("--save-at must run from the start toward the end, but {} follows {}", t,
                                   options.save_at[i - 1]));
    }
  }
  if (options.reduce_from) require_inside("--reduce-from", *options.reduce_from);
  if (options.reduce_to) require_inside("--reduce-to", *options.reduce_to);
  // A plot of the events uses the same window as the summaries.
  const bool has_window = !options.reduce.empty() || options.lyapunov || options.record_events;
  require(!options.reduce_from || has_window, "--reduce-from needs --reduce, --lyapunov or --plot-events");
  require(!options.reduce_to || has_window, "--reduce-to needs --reduce, --lyapunov or --plot-events");
  const double from = options.reduce_from.value_or(start), to = options.reduce_to.value_or(end);
  require(!(options.reduce_to || options.lyapunov) || direction * to > direction * from,
          fmt::format("the window from {} to {} is empty; see --reduce-from and --reduce-to", from, to));
}

void check_records(const Options& options) {
  require(options.observe.empty() || !options.records.empty(),
          "--observe needs --records; --data compares without them");
  if (options.records.empty()) return;
  require(options.data.empty(), "--data does not go with --records; --observe compares their column DV");
  require(!options.until_steady,
          "--until-steady does not go with --records, whose IDs end at their last record");
  const RecordTable& table = options.records.table();
  bool has_length = table.most_observations > 0 || !options.ends_with_records || !options.save_at.empty() ||
                    options.reduce_to;
  for (std::size_t subject = 0; subject < table.ids.size(); ++subject)
    has_length = has_length || table.end_of(subject) > table.start_of(subject);
  require(
      has_length,
      "the records have no observations, and each ID would end where it starts; add --t-end or --save-at");
  for (std::size_t row = 0; table.latest > *options.t_end; ++row) {
    if (const double time = table.at(row, RecordTable::time).number; time > *options.t_end)
      table.refuse(row, fmt::format("the TIME {} lies after --t-end {}", time, *options.t_end));
  }
}

void check_method(const Options& options, const Tableau& method) {
  const auto only_if = [&](bool given, bool applies, std::string_view name, std::string_view where) {
    require(!given || applies, fmt::format("{} does not apply to {}{}: it is for {}", name, method.name,
                                           options.step && method.adaptive() ? " with --step" : "", where));
  };
  require(!options.accuracy || method.adaptive(),
          "--accuracy needs an adaptive method, which " + method.name + " is not");
  require(options.step || method.adaptive(), method.name + " has no error estimate, so it needs --step");
  const bool dirk = method.family == Family::dirk, adaptive = !options.step;
  const bool first_stage_counts = dirk && entry(method.a, 1, 0) != 0;
  only_if(options.first_step.has_value(), adaptive, "--first-step", "adaptive steps");
  only_if(options.max_step.has_value(), adaptive, "--max-step", "adaptive steps");
  only_if(options.first_stage.has_value(), first_stage_counts, "--first-stage",
          "diagonally implicit methods with an explicit first stage");
  only_if(options.estimate.has_value(), dirk && adaptive, "--estimate",
          "adaptive diagonally implicit methods");
  only_if(options.estimate == Estimate::extrapolated, method.name == "trbdf2", "--estimate extrapolated",
          "trbdf2");
  require(options.estimate != Estimate::extrapolated ||
              !(options.gamma || options.nonlinear == Nonlinear::fixed_point),
          "--estimate extrapolated is stable only with the usual matrix, so it rules out --gamma and "
          "--nonlinear fixed-point");
  only_if(options.jacobian.has_value(), method.uses_jacobian(), "--jacobian", "implicit methods");
  only_if(options.nonlinear.has_value(), method.iterates(), "--nonlinear",
          "methods that iterate on their stages");
  require(
      method.family != Family::radau || options.nonlinear.value_or(Nonlinear::newton) == Nonlinear::newton,
      method.name + " takes only --nonlinear newton");
  only_if(options.jacobian_update.has_value(), method.iterates(), "--jacobian-update",
          "methods that iterate on their stages");
  only_if(options.jacobian_update == JacobianUpdate::lazy, method.family != Family::fully_implicit,
          "--jacobian-update lazy", "diagonally implicit, Radau and multistep methods");
  require(options.nonlinear != Nonlinear::fixed_point || !(options.jacobian || options.jacobian_update),
          "--nonlinear fixed-point uses no Jacobian, so --jacobian and --jacobian-update do not apply");
}

void check_algebraic(const Options& options, const Tableau& method) {
  std::string able;
  for (const Tableau& other : catalogue())
    able += other.takes_algebraic ? (able.empty() ? "" : ", ") + other.name : "";
  require(method.takes_algebraic, method.name + " cannot solve algebraic equations; these can: " + able);
  require(options.first_stage != FirstStage::evaluated && options.estimate != Estimate::raw &&
              options.nonlinear != Nonlinear::fixed_point,
          "algebraic equations rule out --first-stage explicit, --estimate raw and --nonlinear fixed-point");
}

void check_machine(const Options& options, const Tableau& method) {
  const auto only_on = [&](bool given, std::string_view name, std::initializer_list<Backend> backends) {
    require(
        !given || options.backend == Backend::automatic || std::ranges::count(backends, options.backend) > 0,
        fmt::format("{} does not apply to the back end {}", name, name_of(options.backend)));
  };
  only_on(in_floats(options), "--precision f32", {Backend::cpu, Backend::cuda, Backend::cuda_batched});
  only_on(options.simd != Simd::automatic, "--simd", {Backend::cpu});
  only_on(options.compiler != Compiler::automatic, "--compiler", {Backend::cpu});
  only_on(options.lu != LuLibrary::automatic, "--lu", {Backend::cuda_batched});
  only_on(options.team.has_value(), "--team", {Backend::cuda});
  require(!options.team || options.lu == LuLibrary::automatic,
          "--team is for cuda, and --lu for cuda-batched");
  const int team = options.team.value_or(1);
  require(team >= 1 && team <= 32 && std::has_single_bit(unsigned(team)),
          "--team must be 1, 2, 4, 8, 16 or 32");
  require(team == 1 || method.runs_in_teams(),
          method.name + " needs --team 1, since it has dense matrices of its own");
  only_on(!options.devices.empty(), "--devices", {Backend::cuda, Backend::cuda_batched});
  require(options.backend != Backend::cuda_batched || method.runs_batched(),
          "cuda-batched runs the adaptive and the diagonally implicit methods; for " + method.name +
              " use --backend cuda");
}

/// Refuses a run backward in time if it has doses, jumps or --until-steady. Whatever has a memory or comes to
/// rest makes sense only forward in time.
void check_direction(const Options& options, const Definition& model) {
  if (*options.t_end >= *options.t_start) return;
  require(options.doses.rows().empty(), "--doses does not go with an end before the start");
  require(!options.until_steady, "--until-steady does not go with an end before the start");
  require(model.jumps.empty(), "neither the events of SBML nor --ignition go with an end before the start");
}

void check_steady(const Options& options, const Tableau& method, const Definition& model) {
  constexpr std::size_t most_states = 500;
  require(!in_floats(options), "--until-steady needs doubles, to tell a slow mode from rounding");
  require(!method.is_split(), "--until-steady does not apply to the split method " + method.name);
  require(model.states.size() <= most_states,
          fmt::format("--until-steady uses dense matrices, and takes at most {} states", most_states));
}

/// Checks what an option needs that adds further copies of the states, as --sensitivity and --lyapunov do.
/// `option` is its name, for the messages.
void check_copies(const std::string& option, const Options& options, const Tableau& method) {
  require(method.family == Family::dirk || method.family == Family::rosenbrock ||
              method.family == Family::explicit_rk,
          option + " does not apply to " + method.name +
              "; it takes the diagonally implicit, Rosenbrock and explicit "
              "Runge-Kutta methods, such as trbdf2, rodas5p and tsit5");
  require(options.jacobian != Jacobian::finite_differences && options.nonlinear != Nonlinear::fixed_point,
          option + " needs the exact Jacobian, which rules out --jacobian fd and --nonlinear fixed-point");
  require(options.nonnegative.empty(),
          option + " does not go with --nonnegative, whose cuts have no derivative");
}

void check_lyapunov(const Options& options, const Tableau& method) {
  check_copies("--lyapunov", options, method);
  require(options.sensitivity.empty(), "--lyapunov does not go with --sensitivity");
  require(options.data.empty() && options.observe.empty() && !options.gas.ignition,
          "--lyapunov does not go with --data, --observe or --ignition; ask for those in a run of their own");
  require(!options.until_steady, "--lyapunov needs its whole window, so it does not go with --until-steady");
}

void check_sensitivity(const Options& options, const Tableau& method, const Definition& model) {
  constexpr std::size_t most_values = 500'000;
  check_copies("--sensitivity", options, method);
  require(
      options.sensitivity.size() * model.states.size() <= most_values,
      fmt::format("--sensitivity takes at most {} derivatives of states; split its names over several runs",
                  most_values));
}

}  // namespace

void check_options(const Options& options, const Tableau& method, const Definition& model) {
  check_tolerances(options);
  check_records(options);
  check_times(options);
  check_direction(options, model);
  check_method(options, method);
  if (options.until_steady) check_steady(options, method, model);
  if (!options.sensitivity.empty()) check_sensitivity(options, method, model);
  require(!options.parts || !options.sensitivity.empty(),
          "--parts divides sensitivities, so it needs --sensitivity");
  require(options.parts.value_or(1) >= 1 && options.parts.value_or(1) <= most_parts,
          fmt::format("--parts must lie between 1 and {}", most_parts));
  if (options.lyapunov) check_lyapunov(options, method);
  if (model.differential < model.states.size()) check_algebraic(options, method);
  check_machine(options, method);
}

}  // namespace stiffsweep
