// Checks a back end against the reference.
#include "stiffsweep/verify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "analysis/accuracy.hpp"
#include "job/job.hpp"
#include "run/differences.hpp"
#include "run/method_choice.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

class Checker {
 public:
  /// `atol_shares` holds a factor on atol for each system. If it is empty, atol stays as it is.
  Checker(const Results& results, const Results& reference, std::vector<double> atol_shares,
          Verification& verdict)
      : results_(results),
        reference_(reference),
        layout_(results.layout),
        atol_(column_tolerances(layout_)),
        atol_shares_(std::move(atol_shares)),
        verdict_(verdict) {}

  void check(std::size_t system) {
    const Status status = results_.status[system], expected = reference_.status[system];
    if (is_failure(status) && is_failure(expected)) {
      ++verdict_.failed_on_both_sides;
      return;
    }
    // When a steady state is noticed, and whether before the end, depends on the steps and the tolerances.
    const bool until_steady = layout_.options.until_steady && !is_failure(status) && !is_failure(expected);
    if (status != expected && !until_steady)
      return verdict_.disagreements.push_back({system, status, expected});

    const double t = reference_.t_reached[system], rtol = layout_.options.rtol;
    if (status == Status::stopped && !until_steady)
      note({0, system, "t", t, results_.t_reached[system], t}, rtol * std::abs(t - *layout_.options.t_start));
    for (const Layout::Variable& variable : layout_.variables) {
      if (!shows_time_of_settling(layout_, variable)) check_variable(system, variable);
    }
    if (layout_.options.record_events && reference_.layout.options.record_events) check_events(system);
    for (std::size_t k = 0; k < layout_.summaries.size(); ++k) {
      // The time of a flat extreme is arbitrary, so verify() asks for its value too.
      if (lower_case(layout_.summaries[k]).starts_with("arg")) continue;
      const double value = reference_.summary(k, system);
      note({0, system, layout_.summaries[k], t, results_.summary(k, system), value},
           atol_share(system) * layout_.options.atol + rtol * std::abs(value));
    }
  }

 private:
  double atol_share(std::size_t system) const { return atol_shares_.empty() ? 1 : atol_shares_[system]; }

  /// Checks that each event fires equally often in both solves. A firing that is within the allowed error of
  /// the end time may be missing from the other solve.
  void check_events(std::size_t system) {
    const double end = reference_.t_reached[system];
    const double margin = verdict_.bound * layout_.options.rtol * std::abs(end - *layout_.options.t_start);
    struct Count {
      std::uint64_t all = 0, near_end = 0;
    };
    std::map<int, std::array<Count, 2>> counts;
    for (const int side : {0, 1}) {
      const std::vector<EventRecord>& events = (side == 0 ? results_ : reference_).events;
      const auto end_of_system = std::ranges::upper_bound(events, system, {}, &EventRecord::system);
      for (auto event = std::ranges::lower_bound(events, system, {}, &EventRecord::system);
           event != end_of_system; ++event) {
        Count& count = counts[event->event][side];
        ++count.all;
        if (std::abs(event->t - end) <= margin) count.near_end = 1;
      }
    }
    for (const auto& [event, sides] : counts) {
      const auto& [own, expected] = sides;
      if (own.all - own.near_end > expected.all || expected.all - expected.near_end > own.all)
        verdict_.miscounts.push_back(
            {.system = system, .event = event, .count = own.all, .reference = expected.all});
    }
  }

  /// Compares one state or output at each output time. rtol applies to the variable's largest magnitude over
  /// those times, since the error of an oscillation does not vanish where its value does.
  void check_variable(std::size_t system, const Layout::Variable& variable) {
    double size = 0;
    for (std::size_t row = 0; row < results_.rows; ++row)
      size = std::fmax(size, std::abs(reference_.value(variable.column, system, row)));
    const double tolerance = atol_share(system) * atol_[variable.column] + layout_.options.rtol * size;
    const auto [first_stop, last_stop] =
        std::minmax(results_.t_reached[system], reference_.t_reached[system]);
    const auto [first_row, times] = layout_.rows_of(results_, system);
    for (std::size_t row = first_row; row < first_row + times.size(); ++row) {
      const double t = layout_.is_end_only() ? reference_.t_reached[system] : times[row - first_row];
      // If the two solves ended at different times, only one has reached a time in between. check() compares
      // the end times themselves.
      if (!layout_.is_end_only() && first_stop < last_stop && first_stop <= t && t <= last_stop) continue;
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
  std::vector<double> atol_;
  std::vector<double> atol_shares_;
  Verification& verdict_;
};

std::string describe(const Results& results) {
  const Options& options = results.layout.options;
  return fmt::format("{} ({}, {}rtol {:g})", name_of(options.backend), options.method,
                     options.step ? fmt::format("step {}, ", *options.step) : "", options.rtol);
}

/// Returns options that also record the events, and the value of each extreme whose time is asked for.
Options with_all_evidence(Options options) {
  options.record_events = true;
  options.spot_check = 0;
  for (const std::string& summary : std::vector(options.reduce)) {
    const std::string_view text = trim(summary);
    if (lower_case(text).starts_with("arg")) options.reduce.emplace_back(text.substr(3));
  }
  return options;
}

/// Returns the factor by which atol is tightened for each system, or an empty vector if no system needs that.
///
/// If some states never rise above atol, any value of theirs would pass the comparison. Such a system is held
/// to the far smaller atol with which the guards solve it again. If rtol times the initial size of its small
/// states is smaller still, it is held to that.
std::vector<double> atol_shares(const Results& results, const Control& control) {
  constexpr double share_below_atol = 1e-10;
  const Layout& layout = results.layout;
  // This goes by the user's atol, and not by the reference's tighter one.
  Options options = reference_options(layout.options, layout.options.rtol);
  const std::vector<Doubt> doubts =
      layout.options.guards ? results.doubts : solve(layout.model, layout.sweep, options, control).doubts;
  if (std::ranges::count(doubts, Doubt::below_atol) == 0) return {};

  // Subjects have no common start, so their small states are taken to start from 0.
  if (!options.records.empty()) {
    std::vector<double> shares;
    for (const Doubt doubt : doubts) shares.push_back(doubt == Doubt::below_atol ? share_below_atol : 1);
    return shares;
  }
  options.save_at = {*options.t_start};
  options.t_end = options.t_start;
  options.reduce_from = options.reduce_to = std::nullopt;
  options.lyapunov = false;
  const Results start = solve(layout.model, layout.sweep, options, control);
  const std::vector<double> atol = absolute_tolerances(layout);
  std::vector<double> shares(results.size, 1);
  for (std::size_t i = 0; i < results.size; ++i) {
    if (doubts[i] != Doubt::below_atol) continue;
    double largest = 0;  // This is measured in units of atol.
    for (std::size_t state = 0; state < layout.states.size(); ++state) {
      const double size = std::abs(start.value(state, i)) / atol[state];
      if (size < 1) largest = std::max(largest, size);
    }
    shares[i] = largest > 0 ? std::min(share_below_atol, options.rtol * largest) : share_below_atol;
  }
  return shares;
}

Verification compare_results(const Results& results, const Results& reference, double bound,
                             std::vector<double> atol_shares) {
  Verification verdict{.subject = describe(results) + " against " + describe(reference),
                       .bound = bound,
                       .checked = results.size};
  Checker checker(results, reference, std::move(atol_shares), verdict);
  for (std::size_t system = 0; system < results.size; ++system) checker.check(system);
  return verdict;
}

}  // namespace

Verification check_results(const Results& results, const Results& reference, double bound) {
  if (results.size != reference.size || results.rows != reference.rows ||
      results.values.size() != reference.values.size() ||
      results.summaries.size() != reference.summaries.size()) {
    throw InputError("results can only be checked against others of the same systems, times and columns");
  }
  return compare_results(results, reference, bound, {});
}

Verification verify(const Model& model, const Sweep& sweep, const Options& options,
                    const VerifyOptions& limits, const Control& control) {
  if (!(limits.bound > 0)) throw InputError("--bound must be positive");
  const Sweep all = with_subjects(model, sweep, options);
  const std::vector<std::uint64_t> systems = spread_systems(all.size(), limits.systems);
  const Sweep sample = select_systems(all, systems);
  const Options checked =
      with_all_evidence(with_defaults(model, with_method(model, sweep, options, control)));
  const Results results = solve(model, sample, checked, control);
  constexpr double tightening = 1e-4;
  Options tight =
      reference_options(checked, tightening * std::min(options.rtol, options.accuracy.value_or(1)));
  tight.record_events = true;
  if (options.step) {
    tight.method = options.method;
    tight.step = options.step;
    tight.gamma = options.gamma;
    tight.alpha = options.alpha;
    tight.max_steps.reset();
  }
  Verification verdict =
      compare_results(results, solve(model, sample, tight, control), limits.bound,
                      options.step ? std::vector<double>() : atol_shares(results, control));
  verdict.subject += fmt::format(", {} of {} systems", systems.size(), all.size());
  verdict.worst.system = systems[verdict.worst.system];
  for (Verification::Disagreement& entry : verdict.disagreements) entry.system = systems[entry.system];
  for (Verification::Miscount& entry : verdict.miscounts) entry.system = systems[entry.system];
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
  if (!miscounts.empty()) {
    const Miscount& first = miscounts.front();
    result += fmt::format(
        "{} counts of events differ; in system {}, event {} fires {} times, but {} on the reference\n",
        miscounts.size(), first.system, first.event + 1, first.count, first.reference);
  }
  if (failed_on_both_sides > 0)
    result +=
        fmt::format("{} systems failed on both sides, and could not be compared\n", failed_on_both_sides);
  if (worst.error > bound)
    result += "tighten the tolerances, use a method of higher order, or accept more with --bound\n";
  return result + (!passed() ? "FAILED\n" : failed_on_both_sides > 0 ? "incomplete\n" : "passed\n");
}

}  // namespace stiffsweep
