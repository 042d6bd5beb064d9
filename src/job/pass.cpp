// Computes the run-time values of one pass: its tolerances, its budget of attempts and the limits of its
// guards. docs/guards.md derives those limits.
#include "job/pass.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/control/guard_limits.hpp"
#include "schedule/run_clock.hpp"

namespace stiffsweep {
namespace {

using kernel::Number;

std::uint64_t attempts_allowed(const Job& job, std::optional<double> step, const Tightening& tightening) {
  const Options& options = job.options();
  constexpr std::uint64_t usual = 100'000, for_remedy = 500'000, for_accuracy = 2'000'000,
                          for_each_stop = 100, most = 2'000'000'000;
  const auto fixed_steps =
      static_cast<std::uint64_t>(step ? std::abs(*options.t_end - *options.t_start) / *step : 0);
  if (options.max_steps) return *options.max_steps;
  // The interval of a cell is not known yet, and fixed steps cannot stall.
  if (step && job.has_cells()) return most;
  const std::uint64_t tightened = options.accuracy || tightening.steps < 1 ? for_accuracy : for_remedy;
  const std::uint64_t free =
      (tightening.tolerances < 1 ? tightened : usual) + for_each_stop * job.schedule.stops;
  return std::min(free + fixed_steps, most);
}

/// Returns the span of time that a system must cover with one budget of attempts in order to get a new
/// budget.
///
/// The default budget exists to stop a system that has stalled. A system may go on if its pace will take it
/// to the end within a far larger number of attempts, as it must for years of doses or a thousand heartbeats.
double renewing_span(const Job& job, const Tightening& tightening, std::uint64_t budget, double span) {
  constexpr double usual = 1e7, for_remedy = 2e6, for_each_stop = 1e4;
  const bool is_remedy = tightening.tolerances < 1 && tightening.steps == 1 && !job.options().accuracy;
  const double in_all = is_remedy ? for_remedy : usual;
  if (job.options().max_steps || job.has_cells()) return HUGE_VAL;
  return span * static_cast<double>(budget) /
         (in_all + for_each_stop * static_cast<double>(job.schedule.stops));
}

/// Returns the end of the summaries' window on the clock. If the window ends with the run, the result is
/// infinite, so that it includes a jump at the end time, just as the default window does. Subjects have no
/// common end, so with records a --reduce-to is always taken as it is.
double end_of_window(const Job& job) {
  const Options& options = job.options();
  const RunClock clock(options);
  const double end = options.reduce_to ? job.direction() * *options.reduce_to : HUGE_VAL;
  return !job.has_subjects() && end >= clock.end - clock.moment(clock.end) ? HUGE_VAL : end;
}

kernel::GuardSettings guard_settings(const Job& job, const Tightening& tightening, double rtol,
                                     double epsilon) {
  // The next three values limit h |lambda| for a mode that grows. A hidden mode, which the error estimate
  // cannot see, gets steps a few times as long as the error control would give it if it were visible. That
  // keeps the error of its growth rate near a hundred times rtol. A method of high order has smaller error
  // constants, and so may take longer steps.
  const bool high_order = job.stages.order > 3;
  const double most_growth =
      std::min(tightening.steps, (high_order ? 6 : 4) * std::pow(rtol, 1.0 / (job.stages.order + 1)));
  // A visible mode gets a looser limit. That limit still keeps clear of the places where the methods'
  // amplification factors have poles or change sign.
  const double most_visible_growth =
      tightening.thorough ? most_growth : tightening.steps * (high_order ? 1.7 : 1.2);
  // This limit is for a hidden mode that is found only after the step. Beyond it, the mode's growth rate is
  // wrong by more than about a percent. The cell of a Stepper cannot be solved again from where its growth
  // began, so it gets the tighter limit.
  const double most_hidden_growth =
      high_order || job.has_cells() ? 1.5 * most_growth : std::min(4 * most_growth, 0.75 * tightening.steps);
  const double least_tolerances =
      std::clamp(kernel::least_digits_as_share / rtol, 1.0, kernel::most_tolerances_without_digits);
  const double wariness = tightening.wary ? std::min(rtol / least_rtol(job.options().precision), 10.0) : 1;
  // A symmetric system may rest exactly on a saddle, and no tolerance can show that. So the last remedy
  // allows resting states to grow, as long as an error of rtol stays harmless after that growth.
  constexpr double harmless_error = 1e-4;
  const double most_growth_at_rest =
      std::max(tightening.is_last_resort(job) ? std::log(harmless_error / rtol) : 0,
               kernel::most_growth_while_turning);
  // Once a remedy has cut atol, a state counts as negligible until rtol |y| exceeds atol.
  const bool is_cut = std::min(tightening.atol, tightening.atol_of_blocks) < 1;
  // The guards probe f at a small offset from a singular point. If the singularity is removable, f has the
  // rounding error epsilon / offset there, which the probes magnify about 400 times. The result must stay
  // below a tenth of the tolerance, while the offset stays small compared with the spacing of the probes.
  const double wanted_offset = 4e3 * epsilon / rtol,
               offset = std::min(wanted_offset, kernel::probe_spacing / 4);
  return {.most_growth = Number::of(most_growth),
          .most_visible_growth = Number::of(most_visible_growth),
          .most_hidden_growth = Number::of(most_hidden_growth),
          .most_growth_at_rest = Number::of(most_growth_at_rest),
          .negligible_atols = Number::of(is_cut ? 1 / rtol : least_tolerances),
          .least_tolerances = Number::of(wariness * least_tolerances),
          .probe_offset = Number::of(offset),
          .probe_weight = Number::of(offset / wanted_offset),
          .keeps_remnants = tightening.keeps_remnants,
          .thorough = tightening.thorough};
}

}  // namespace

Tightening Tightening::by(double factor, const Job& job) {
  return {.tolerances = factor, .steps = std::pow(factor, 1.0 / (job.stages.order + 1))};
}

bool Tightening::is_last_resort(const Job& job) const {
  constexpr double rounding_allowance = 1.01;
  return wary && tolerances * job.options().rtol <= rounding_allowance * least_rtol(job.options().precision);
}

void Pass::set(const Job& job, const Tightening& tightening) {
  inputs = job.inputs;
  atol.clear();
  const Options& options = job.options();
  const double direction = job.direction(), epsilon = options.precision == Precision::f32 ? 0x1p-23 : 0x1p-52;
  // Where a flat unknown (src/model/flat_unknowns.hpp) changes direction, its error is the square root of the
  // states' error. So a model with such an unknown gets tighter tolerances.
  const double care = job.equations.has_flat_unknown ? 0.25 : 1;
  const double factor = std::max(care * tightening.tolerances, least_rtol(options.precision) / options.rtol);
  const double rtol = options.rtol * factor;
  const auto tightened = [&](double value, double cut) {
    return Number::of(std::max(value * factor * cut, least_positive(options.precision)));
  };
  // A fixed step shrinks so that the error of a third-order method falls by the same factor as the
  // tolerances.
  std::optional<double> step = options.step;
  if (step) *step *= std::cbrt(tightening.tolerances);
  const double span = std::abs(*options.t_end - *options.t_start), share = step ? 1 : tightening.steps;
  const double max_step = share == 1 ? options.max_step.value_or(HUGE_VAL)
                                     : share * std::min(options.max_step.value_or(span), span);
  const std::uint64_t budget = attempts_allowed(job, step, tightening);
  const double share_for_ties = std::min(1.0, options.accuracy.value_or(HUGE_VAL) / options.rtol);

  settings = {.direction = Number::of(direction),
              .start = Number::of(direction * *options.t_start),
              .end = Number::of(direction * *options.t_end),
              .rtol = Number::of(rtol),
              .newton_floor = Number::of(4 * epsilon / rtol),
              .step = Number::of(step.value_or(share * options.first_step.value_or(0))),
              .max_step = Number::of(max_step),
              .step_share = Number::of(share),
              .summarize_from = Number::of(direction * options.reduce_from.value_or(*options.t_start)),
              .summarize_to = Number::of(end_of_window(job)),
              .rtol_of_ties = Number::of(share_for_ties * options.rtol),
              .atol_of_ties = Number::of(share_for_ties * options.atol),
              .save_count = job.layout.is_end_only() ? 0 : static_cast<int>(job.layout.rows()),
              .max_steps = static_cast<int>(budget),
              .renewing_span = Number::of(renewing_span(job, tightening, budget, span)),
              .guards = guard_settings(job, tightening, rtol, epsilon)};
  settings.first_change = job.schedule.first_change;
  settings.guards.summary_atol = tightened(options.atol, tightening.atol);
  for (const double value : job.atol) atol.push_back(tightened(value, tightening.atol));
  const Equations& equations = job.equations;
  for (const std::vector<int>& block : job.guards.blocks) {
    for (const int state : block) {
      for (std::size_t copy = 0; copy < equations.copies(); ++copy) {
        const std::size_t place = equations.place(copy, *equations.original(state));
        atol[place] = tightened(job.atol[place], std::min(tightening.atol, tightening.atol_of_blocks));
      }
    }
  }
  // The cuts of atol are meant for tiny states, so they do not apply to the tangent of --lyapunov.
  for (std::size_t i = 0; options.lyapunov && i < equations.order(); ++i)
    atol[equations.place(1, i)] = tightened(job.atol[equations.place(1, i)], 1);
  if (job.has_subjects()) {
    const std::vector<std::string>& parameters = job.layout.model.parameters();
    settings.records.input =
        static_cast<int>(std::ranges::find(parameters, subject_parameter) - parameters.begin());
  }
  std::copy_n(atol.begin(), std::min(atol.size(), std::size(settings.first_atol)), settings.first_atol);

  auto place = inputs.begin() + std::ssize(job.layout.model.parameters());
  for (const int tolerance : job.equations.slots.tolerances()) {
    const double value = tolerance == SlotTable::relative_tolerance ? rtol : atol[tolerance].f64;
    place = inputs.insert(place, {kernel::Input::Kind::uniform, value}) + 1;
  }
}

void Pass::limit_attempts(int attempts) {
  settings.max_steps = attempts;
  settings.renewing_span = Number::of(HUGE_VAL);
}

}  // namespace stiffsweep
