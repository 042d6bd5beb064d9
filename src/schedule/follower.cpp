// Implements the part of a schedule that makes a parameter follow an input series.
#include "schedule/follower.hpp"

#include <algorithm>

namespace stiffsweep {
namespace {

struct Line {
  double value, slope;
};

/// Returns the value at t and the slope of the piece that follows the first `knots_before` knots.
Line line_of(const Series& series, std::size_t knots_before, double t) {
  const std::vector<double>&times = series.times(), &values = series.values();
  const std::size_t i = std::max<std::size_t>(knots_before, 1) - 1;
  if (knots_before == 0 || knots_before == times.size() || series.interpolation() == Interpolation::hold)
    return {values[i], 0};
  const double slope = (values[i + 1] - values[i]) / (times[i + 1] - times[i]);
  return {values[i] + slope * (t - times[i]), slope};
}

}  // namespace

double value_at(const Series& series, double t) {
  return line_of(series, std::ranges::upper_bound(series.times(), t) - series.times().begin(), t).value;
}

Follower::Follower(Definition& model, const Series& series) : series_(series), first_slot_(model.scheduled) {
  Graph& graph = model.graph;
  formula = model.add_scheduled();
  if (series.interpolation() == Interpolation::hold) return;
  slope = model.add_scheduled();
  const NodeId origin = model.add_scheduled();
  const NodeId elapsed = graph.make(Op::subtract, graph.time(), origin);
  formula = graph.make(Op::add, formula, graph.make(Op::multiply, slope, elapsed));
}

void Follower::add_acts(const RunClock& clock, std::vector<Act>& acts) const {
  for (const double t : series_.times()) {
    if (clock.is_inside(clock.at(t))) acts.push_back({clock.at(t), Act::Kind::knot});
  }
}

void Follower::close_stop(double stop, const RunClock& clock, SlotRow& row) const {
  const std::vector<double>& times = series_.times();
  const bool forward = clock.direction > 0;
  const double until = stop + clock.moment(stop), t = clock.direction * stop;
  const auto later = std::ranges::partition_point(
      times, [&](double knot) { return forward ? clock.at(knot) <= until : clock.at(knot) > until; });
  const Line line = line_of(series_, later - times.begin(), t);
  row[first_slot_] = line.value;
  if (series_.interpolation() == Interpolation::hold) return;
  row[first_slot_ + 1] = line.slope;
  row[first_slot_ + 2] = t;
}

}  // namespace stiffsweep
