// Checks a back end against the reference.
#include "stiffsweep/verify.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "analysis/accuracy.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

class Checker {
 public:
  Checker(const Results& results, const Results& reference, Verification& verdict)
      : results_(results),
        reference_(reference),
        layout_(results.layout),
        times_(layout_.times()),
        verdict_(verdict) {}

  void check(std::size_t system) {
    const Status status = results_.status[system], expected = reference_.status[system];
    if (is_failure(status) && is_failure(expected)) {
      ++verdict_.failed_on_both_sides;
      return;
    }
    if (status != expected) return verdict_.disagreements.push_back({system, status, expected});

    const double t = reference_.t_reached[system], rtol = layout_.options.rtol;
    if (status == Status::stopped)
      note({0, system, "t", t, results_.t_reached[system], t}, rtol * std::abs(t - *layout_.options.t_start));
    for (const Layout::Variable& variable : layout_.variables) check_variable(system, variable);
    for (std::size_t k = 0; k < layout_.summaries.size(); ++k) {
      // The time of a flat extreme is arbitrary.
      if (lower_case(layout_.summaries[k]).starts_with("arg")) continue;
      const double value = reference_.summary(k, system);
      note({0, system, layout_.summaries[k], t, results_.summary(k, system), value},
           layout_.options.atol + rtol * std::abs(value));
    }
  }

 private:
  /// The scale is the largest size among the outputs, since an oscillation's error does not vanish with its
  /// value.
  void check_variable(std::size_t system, const Layout::Variable& variable) {
    double size = 0;
    for (std::size_t row = 0; row < results_.rows; ++row)
      size = std::fmax(size, std::abs(reference_.value(variable.column, system, row)));
    const double tolerance = absolute_tolerance(layout_, variable.column) + layout_.options.rtol * size;
    const auto [first_stop, last_stop] =
        std::minmax(results_.t_reached[system], reference_.t_reached[system]);
    for (std::size_t row = 0; row < results_.rows; ++row) {
      const double t = layout_.options.save_at.empty() ? reference_.t_reached[system] : times_[row];
      // Only one side reaches a time between the two stops, and those are compared on their own.
      if (!layout_.options.save_at.empty() && first_stop < last_stop && first_stop <= t && t <= last_stop)
        continue;
      note({0, system, variable.name, t, results_.value(variable.column, system, row),
            reference_.value(variable.column, system, row)},
           tolerance);
    }
  }

  void note(Verification::Difference difference, double tolerance) {
    const double value = difference.value, expected = difference.reference;
    const bool same = value == expected || (std::isnan(value) && std::isnan(expected));
    difference.error = same ? 0 : std::abs(value - expected) / tolerance;
    if (std::isnan(difference.error)) difference.error = std::numeric_limits<double>::infinity();
    if (difference.error > verdict_.worst.error || verdict_.worst.quantity.empty())
      verdict_.worst = std::move(difference);
  }

  const Results& results_;
  const Results& reference_;
  const Layout& layout_;
  std::vector<double> times_;
  Verification& verdict_;
};

std::string describe(const Results& results) {
  const Options& options = results.layout.options;
  return fmt::format("{} ({}, {}rtol {:g})", name_of(options.backend), options.method,
                     options.step ? fmt::format("step {}, ", *options.step) : "", options.rtol);
}

}  // namespace

Verification check_results(const Results& results, const Results& reference, double bound) {
  if (results.size != reference.size || results.rows != reference.rows ||
      results.values.size() != reference.values.size() ||
      results.summaries.size() != reference.summaries.size()) {
    throw InputError("results can only be checked against others of the same systems, times and columns");
  }
  Verification verdict{.subject = describe(results) + " against " + describe(reference),
                       .bound = bound,
                       .checked = results.size};
  Checker checker(results, reference, verdict);
  for (std::size_t system = 0; system < results.size; ++system) checker.check(system);
  return verdict;
}

Verification verify(const Model& model, const Sweep& sweep, const Options& options,
                    const VerifyOptions& limits, const Control& control) {
  if (!(limits.bound > 0)) throw InputError("--bound must be positive");
  const std::vector<std::uint64_t> systems = spread_systems(sweep.size(), limits.systems);
  const Sweep sample = select_systems(sweep, systems);
  const Results results = solve(model, sample, options, control);
  Options tight = reference_options(options, 1e-4 * options.rtol);
  if (options.step) {
    tight.method = options.method;
    tight.step = options.step;
    tight.gamma = options.gamma;
    tight.alpha = options.alpha;
    tight.max_steps.reset();
  }
  Verification verdict = check_results(results, solve(model, sample, tight, control), limits.bound);
  verdict.subject += fmt::format(", {} of {} systems", systems.size(), sweep.size());
  verdict.worst.system = systems[verdict.worst.system];
  for (Verification::Disagreement& entry : verdict.disagreements) entry.system = systems[entry.system];
  return verdict;
}

std::string Verification::text() const {
  std::string result = "checked " + subject + "\n";
  if (!worst.quantity.empty()) {
    result += fmt::format(
        "worst error: {:.3g} tolerances (bound {:g}), in system {}, {} at t = {:.9g}: {} against {}\n",
        worst.error, bound, worst.system, worst.quantity, worst.t, worst.value, worst.reference);
  }
  if (!disagreements.empty()) {
    const Disagreement& first = disagreements.front();
    result +=
        fmt::format("statuses differ in {} systems; system {} is {}, but {} on the reference\n",
                    disagreements.size(), first.system, name_of(first.status), name_of(first.reference));
  }
  if (failed_on_both_sides > 0)
    result +=
        fmt::format("{} systems failed on both sides, and could not be compared\n", failed_on_both_sides);
  if (worst.error > bound)
    result += "tighten the tolerances, use a method of higher order, or accept more with --bound\n";
  return result + (!passed() ? "FAILED\n" : failed_on_both_sides > 0 ? "incomplete\n" : "passed\n");
}

}  // namespace stiffsweep
