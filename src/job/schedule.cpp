// Turns series, doses and data into scheduled slots, and a table of the times at which those change.
#include "job/schedule.hpp"

#include <algorithm>
#include <cmath>

#include "job/dosing.hpp"
#include "job/measuring.hpp"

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
    const NodeId slope = model.add_scheduled(), origin = model.add_scheduled();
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

  NodeId formula;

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
  std::map<NodeId, NodeId> formulas;
  for (const auto& [node, table] : series)
    formulas[node] = followers.emplace_back(model, table, clock).formula;
  model.rewrite(Definition::Part::running, [&](NodeId old, NodeId rebuilt) {
    const auto found = formulas.find(old);
    return found == formulas.end() ? rebuilt : found->second;
  });

  std::vector<double> stops;
  dosing.add_stops(stops);
  measuring.add_stops(stops);
  for (const Follower& follower : followers) follower.add_stops(stops);
  stops = merged(std::move(stops), clock);

  Schedule schedule{.variables = model.scheduled};
  schedule.rows.reserve((stops.size() + 1) * (1 + schedule.variables));
  for (const double stop : stops) {
    schedule.rows.push_back(stop);
    const double until = stop + clock.moment(stop);
    dosing.append_cells(until, schedule.rows);
    measuring.append_cells(until, schedule.rows);
    for (const Follower& follower : followers) follower.append_cells(stop, until, schedule.rows);
  }
  schedule.rows.insert(schedule.rows.end(), 1 + schedule.variables, HUGE_VAL);
  return schedule;
}

}  // namespace stiffsweep
