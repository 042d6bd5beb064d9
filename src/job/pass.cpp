// The run-time values of one solve of a job's systems.
#include "job/pass.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/control/guard_limits.hpp"

namespace stiffsweep {
namespace {

using kernel::Number;

std::uint64_t attempts_allowed(const Job& job, std::optional<double> step, const Tightening& tightening) {
  const Options& options = job.options();
  constexpr std::uint64_t usual = 100'000, tightened = 2'000'000, for_each_stop = 100, most = 2'000'000'000;
  const auto fixed_steps =
      static_cast<std::uint64_t>(step ? std::abs(*options.t_end - *options.t_start) / *step : 0);
  if (options.max_steps) return *options.max_steps;
  const std::uint64_t free =
      (tightening.tolerances < 1 ? tightened : usual) + for_each_stop * job.schedule.stops();
  return std::min(free + fixed_steps, most);
}

kernel::GuardSettings guard_settings(const Job& job, const Tightening& tightening, double rtol,
                                     double epsilon) {
  // A hidden mode gets steps a few times as long as the error control would give it if it were visible, which
  // keeps the error of its growth rate near a hundred times rtol. A method of high order has smaller error
  // constants.
  const bool high_order = job.stages.order > 3;
  const double most_growth =
      std::min(1.0, (high_order ? 6 : 4) * std::pow(rtol, 1.0 / (job.stages.order + 1)));
  // The looser limit still keeps clear of the poles of the methods' amplification factors, and of their
  // changes of sign.
  const double most_visible_growth = tightening.thorough ? most_growth : high_order ? 1.7 : 1.2;
  // Under a hundred atol a state has less than two digits. But at a loose rtol no state has many more.
  // Once atol has been cut for a state's sake, nothing short of relative control will do.
  const double negligible_atols = tightening.atol < 1 ? 1 / rtol : std::clamp(0.01 / rtol, 1.0, 100.0);
  // Beside a removable singularity f has the error epsilon / offset, which the probes magnify about 400
  // times. That must stay a tenth of the tolerance, with an offset that is still small beside the probes'
  // spacing.
  const double wanted_offset = 4e3 * epsilon / rtol,
               offset = std::min(wanted_offset, kernel::probe_spacing / 4);
  return {.most_growth = Number::of(most_growth),
          .most_visible_growth = Number::of(most_visible_growth),
          .negligible_atols = Number::of(negligible_atols),
          .probe_offset = Number::of(offset),
          .probe_weight = Number::of(offset / wanted_offset),
          .thorough = tightening.thorough};
}

}  // namespace

Pass::Pass(const Job& job, const Tightening& tightening) : inputs(job.inputs) {
  const Options& options = job.options();
  const double direction = job.direction(), epsilon = options.precision == Precision::f32 ? 0x1p-23 : 0x1p-52;
  const double factor = std::max(tightening.tolerances, least_rtol(options.precision) / options.rtol);
  const double rtol = options.rtol * factor;
  const auto tightened = [&](double value, double cut) {
    return Number::of(std::max(value * factor * cut, least_positive(options.precision)));
  };
  // A fixed step shrinks so that the error of a third-order method falls like the tolerances.
  std::optional<double> step = options.step;
  if (step) *step *= std::cbrt(tightening.tolerances);

  settings = {.direction = Number::of(direction),
              .start = Number::of(direction * *options.t_start),
              .end = Number::of(direction * *options.t_end),
              .rtol = Number::of(rtol),
              .newton_floor = Number::of(4 * epsilon / rtol),
              .step = Number::of(step.value_or(options.first_step.value_or(0))),
              .max_step = Number::of(options.max_step.value_or(HUGE_VAL)),
              .summarize_from = Number::of(direction * options.reduce_from.value_or(*options.t_start)),
              .save_count = static_cast<int>(options.save_at.size()),
              .max_steps = static_cast<int>(attempts_allowed(job, step, tightening)),
              .guards = guard_settings(job, tightening, rtol, epsilon)};
  settings.guards.summary_atol = tightened(options.atol, tightening.blocks_only ? 1 : tightening.atol);
  for (const double value : job.atol)
    atol.push_back(tightened(value, tightening.blocks_only ? 1 : tightening.atol));
  for (const std::vector<int>& block : job.guards.blocks) {
    for (const int state : block) atol[state] = tightened(job.atol[state], tightening.atol);
  }
  std::copy_n(atol.begin(), std::min(atol.size(), std::size(settings.first_atol)), settings.first_atol);

  auto place = inputs.begin() + std::ssize(job.layout.model.parameters());
  for (const int tolerance : job.equations.slots.tolerances()) {
    const double value = tolerance == SlotTable::relative_tolerance ? rtol : atol[tolerance].f64;
    place = inputs.insert(place, {kernel::Input::Kind::uniform, value}) + 1;
  }
}

}  // namespace stiffsweep
