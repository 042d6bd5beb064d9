// Turns series, doses and data into scheduled slots, and a table of the times at which those change.
#include "job/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "job/dosing.hpp"
#include "job/measuring.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

struct Line {
  double value, slope;
};

/// At t, of the piece that starts at knot number `knots_before` - 1.
Line line_of(const Series& series, std::size_t knots_before, double t) {
  const std::vector<double>&times = series.times(), &values = series.values();
  const std::size_t i = std::max<std::size_t>(knots_before, 1) - 1;
  if (knots_before == 0 || knots_before == times.size() || series.interpolation() == Interpolation::hold)
    return {values[i], 0};
  const double slope = (values[i + 1] - values[i]) / (times[i + 1] - times[i]);
  return {values[i] + slope * (t - times[i]), slope};
}

/// A series is value + slope * (t - origin), and each row sets those three. A held one has only the value.
class Follower {
 public:
  Follower(Definition& model, const Series& series, const RunClock& clock) : series_(series), clock_(clock) {
    Graph& graph = model.graph;
    formula = model.add_scheduled();
    if (series.interpolation() == Interpolation::hold) return;
    slope = model.add_scheduled();
    const NodeId origin = model.add_scheduled();
    const NodeId elapsed = graph.make(Op::subtract, graph.time(), origin);
    formula = graph.make(Op::add, formula, graph.make(Op::multiply, slope, elapsed));
  }

  void add_stops(std::vector<double>& stops) const {
    for (const double t : series_.times()) stops.push_back(clock_.at(t));
  }

  void append_cells(double stop, double until, std::vector<double>& row) const {
    const std::vector<double>& times = series_.times();
    const bool forward = clock_.direction > 0;
    const auto later = std::ranges::partition_point(
        times, [&](double knot) { return forward ? clock_.at(knot) <= until : clock_.at(knot) > until; });
    const double t = clock_.direction * stop;
    const Line line = line_of(series_, later - times.begin(), t);
    row.push_back(line.value);
    if (series_.interpolation() == Interpolation::linear) row.insert(row.end(), {line.slope, t});
  }

  NodeId formula, slope = Graph::zero;

 private:
  const Series& series_;
  const RunClock& clock_;
};

/// Sorts the times that lie within the interval, and keeps the first of those that are one time. The start
/// and the end stand for the times next to them.
std::vector<double> merged(std::vector<double> times, const RunClock& clock) {
  std::erase_if(times, [&](double time) { return !clock.is_inside(time); });
  std::ranges::sort(times);
  std::vector<double> stops = {clock.start};
  for (const double time : times) {
    if (time <= stops.back() + clock.moment(stops.back())) continue;
    stops.push_back(time >= clock.end - clock.moment(clock.end) ? clock.end : time);
  }
  return stops;
}

void replace_in(Definition& model, const std::map<NodeId, NodeId>& formulas) {
  if (formulas.empty()) return;
  model.rewrite(Definition::Part::running, [&](NodeId old, NodeId rebuilt) {
    const auto found = formulas.find(old);
    return found == formulas.end() ? rebuilt : found->second;
  });
}

/// Lists the cells in which each row differs from the one before, so that memory does not grow with the
/// product of the rows and the slots.
class ChangeList {
 public:
  explicit ChangeList(const Definition& model) : held_(model.scheduled, unknown) {
    for (const Jump& jump : model.jumps) {
      for (const Event::Assignment& assignment : jump.assignments) {
        const Node target = model.graph[assignment.target];
        if (target.is(Slot::scheduled)) assigned_by_jumps_.push_back(target.index());
      }
    }
  }

  void add(const std::vector<double>& row, double next_time) {
    for (std::size_t j = 0; j < row.size(); ++j) {
      if (row[j] != held_[j]) changes.insert(changes.end(), {static_cast<double>(j), row[j]});
    }
    changes.insert(changes.end(), {static_cast<double>(row.size()), next_time});
    if (changes.size() > std::numeric_limits<int>::max())
      throw InputError("the inputs, doses and data together may have at most 1e9 cells");
    held_ = row;
    for (const std::size_t j : assigned_by_jumps_) held_[j] = unknown;
  }

  std::vector<double> changes;

 private:
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

  std::vector<double> held_;
  std::vector<std::size_t> assigned_by_jumps_;
};

}  // namespace

double value_at(const Series& series, double t) {
  return line_of(series, std::ranges::upper_bound(series.times(), t) - series.times().begin(), t).value;
}

Schedule attach_schedule(Definition& model, const std::vector<Followed>& series, const Options& options) {
  if (series.empty() && options.doses.rows().empty() && options.data.empty()) return {};
  model.graph.lift_limit();
  const RunClock clock(options);
  Measuring measuring(model, options.data, clock);
  // The series come last, since a dose or a measured output may read a parameter that follows one.
  Dosing dosing(model, options.doses, clock);
  measuring.attach(model);
  std::vector<Follower> followers;
  std::map<NodeId, NodeId> values, rates;
  for (const auto& [driven, placeholder] : model.driven_rates)
    rates[placeholder] = dosing.infusions_into(driven);
  for (const auto& [node, table] : series) {
    values[node] = followers.emplace_back(model, table, clock).formula;
    if (model.driven_rates.contains(node)) rates[model.driven_rates[node]] = followers.back().slope;
  }
  replace_in(model, rates);
  replace_in(model, values);

  std::vector<double> stops;
  dosing.add_stops(stops);
  measuring.add_stops(stops);
  for (const Follower& follower : followers) follower.add_stops(stops);
  stops = merged(std::move(stops), clock);

  ChangeList list(model);
  std::vector<double> row;
  for (std::size_t k = 0; k < stops.size(); ++k) {
    row.clear();
    const double until = stops[k] + clock.moment(stops[k]);
    dosing.append_cells(until, row);
    measuring.append_cells(until, row);
    for (const Follower& follower : followers) follower.append_cells(stops[k], until, row);
    list.add(row, k + 1 < stops.size() ? stops[k + 1] : HUGE_VAL);
  }
  return {std::move(stops), std::move(list.changes)};
}

}  // namespace stiffsweep
