// Measures error against work for several methods. Each method runs at a series of tolerances or fixed step
// sizes. That series is the *ladder*, and each setting in it is a *rung*.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "analysis/accuracy.hpp"
#include "job/job.hpp"
#include "stiffsweep/analysis.hpp"
#include "stiffsweep/error.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

std::vector<Options> rungs_of(const std::string& method, const Options& base, const Ladder& ladder,
                              double span) {
  Options options = base;
  options.method = method;
  options.stats = true;
  options.spot_check = 0;
  std::vector<double> steps = base.step ? std::vector{*base.step} : ladder.steps;
  std::vector<Options> rungs;
  if (find_method(method).adaptive() && (!ladder.rtols.empty() || steps.empty())) {
    options.step.reset();
    for (const double rtol :
         ladder.rtols.empty() ? std::vector{1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8} : ladder.rtols) {
      if (ladder.rtols.empty() && base.precision == Precision::f32 && rtol < 1e-6) break;
      scale_tolerances(rungs.emplace_back(options), rtol);
    }
    return rungs;
  }
  // Newton's method must not be what limits the accuracy.
  scale_tolerances(options, std::min(options.rtol, base.precision == Precision::f32 ? 1e-5 : 1e-11));
  for (int count = 50; ladder.steps.empty() && !base.step && count <= 1600; count *= 2)
    steps.push_back(span / count);
  for (const double step : steps) rungs.emplace_back(options).step = step;
  return rungs;
}

WorkPrecision measure(const Model& model, const Sweep& sample, const Options& options,
                      const Results& reference, const Control& control) {
  const Results results = solve(model, sample, options, control);
  double seconds = results.report.seconds;
  for (int repeat = 0; repeat < 4 && seconds < 0.05; ++repeat)
    seconds = std::min(seconds, solve(model, sample, options, control).report.seconds);

  std::vector<double> errors = scaled_errors(results, reference);
  std::erase_if(errors, [](double error) { return std::isnan(error); });
  std::ranges::sort(errors);
  const auto size = static_cast<double>(results.size);
  const auto mean = [&](Counter counter) {
    const auto first = results.counters.begin() +
                       static_cast<std::ptrdiff_t>(static_cast<std::size_t>(counter) * results.size);
    return std::accumulate(first, first + static_cast<std::ptrdiff_t>(results.size), 0.0) / size;
  };
  return {results.layout.options.method,
          options.step ? std::nan("") : options.rtol,
          options.step.value_or(std::nan("")),
          errors[errors.size() / 2],
          errors.back(),
          results.report.failures(),
          mean(Counter::steps),
          mean(Counter::rhs_evals),
          mean(Counter::factorizations),
          seconds / size,
          std::nan("")};
}

}  // namespace

std::vector<double> scaled_errors(const Results& results, const Results& reference) {
  std::vector<double> errors(results.size);
  const std::vector<double> atol = column_tolerances(reference.layout);
  for (const Layout::Variable& variable : results.layout.variables) {
    const double floor = atol[variable.column] / reference.layout.options.rtol;
    for (std::size_t i = 0; i < results.size * results.rows; ++i) {
      const double expected = reference.value(variable.column, 0, i);
      const double error =
          std::abs(results.value(variable.column, 0, i) - expected) / (std::abs(expected) + floor);
      if (std::isfinite(expected))
        errors[i / results.rows] = std::max(errors[i / results.rows], std::isnan(error) ? HUGE_VAL : error);
    }
  }
  for (std::size_t i = 0; i < results.size; ++i) {
    if (is_failure(results.status[i])) errors[i] = HUGE_VAL;
    if (is_failure(reference.status[i])) errors[i] = std::nan("");
  }
  return errors;
}

std::vector<WorkPrecision> compare(const Model& model, const Sweep& sweep, const Options& options,
                                   const Ladder& ladder, const Control& control) {
  if (ladder.methods.empty()) throw InputError("compare needs methods, as in --methods trbdf2,rodas4");
  if (options.accuracy)
    throw InputError("--accuracy does not apply to compare, which sets the tolerances itself");
  const Sweep all = with_subjects(model, sweep, options);
  const Sweep sample = select_systems(all, spread_systems(all.size(), ladder.systems));
  const Options complete = with_defaults(model, options);
  const double span = std::abs(*complete.t_end - *complete.t_start);
  std::vector<std::vector<Options>> ladders;
  for (const std::string& method : ladder.methods) {
    /// This refuses bad options before anything is solved.
    for (const Options& rung : ladders.emplace_back(rungs_of(method, complete, ladder, span)))
      make_job(model, sample, rung);
  }
  const Results reference = solve(model, sample, reference_options(complete, 1e-12), control);
  if (reference.report.failures() == reference.size)
    throw Error("the reference failed on every system:\n" + reference.report.text());

  std::vector<WorkPrecision> points;
  for (const std::vector<Options>& rungs : ladders) {
    for (const Options& rung : rungs) {
      WorkPrecision point = measure(model, sample, rung, reference, control);
      if (&rung != rungs.data()) {
        const double order = std::log(points.back().median_error / point.median_error) /
                             std::log(point.steps / points.back().steps);
        point.order = std::isfinite(order) ? order : std::nan("");
      }
      points.push_back(point);
    }
  }
  return points;
}

}  // namespace stiffsweep
