// What the reference back end does with an accepted step.
#include "backends/reference/observers.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "kernels/driver/control.hpp"

namespace stiffsweep::reference {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

template <class Item>
std::vector<NodeId> nodes_of(const std::vector<Item>& items, NodeId Item::*member) {
  std::vector<NodeId> nodes;
  nodes.reserve(items.size());
  for (const Item& item : items) nodes.push_back(item.*member);
  return nodes;
}

double sample_time(double from, double to, int i) {
  return i == kernel::intervals ? to : from + (to - from) * i / kernel::intervals;
}

}  // namespace

Discontinuities::Discontinuities(System& system)
    : system_(system),
      equations_(system.job.equations),
      direction_(system.job.settings.direction.f64),
      margins_(equations_.graph, nodes_of(equations_.guards, &Guard::margin)),
      crossed_(equations_.graph, {&equations_.crossed, 1}),
      settled_(equations_.graph, equations_.settled),
      due_(equations_.graph, nodes_of(equations_.jumps, &Jump::due)) {
  for (const Jump& jump : equations_.jumps)
    jumps_.emplace_back(equations_.graph, nodes_of(jump.assignments, &Event::Assignment::value));
}

void Discontinuities::start(double t, const Vector& y) {
  previous_stop_ = -infinity;
  stops_ = rapid_stops_ = 0;
  settle(t, y, equations_.modes);
}

Discontinuities::Crossing Discontinuities::scan(double from, double to, const Path& path) {
  const auto is_crossed = [&](double clock) {
    return crossed_(direction_ * clock, path(clock), system_.parameters)[0] != 0;
  };
  const double spacing = (to - from) / kernel::intervals;
  std::vector<Vector> margins;
  double longest = infinity;
  for (int i = 0; i <= kernel::intervals; ++i) {
    double low = sample_time(from, to, i - 1), high = sample_time(from, to, i);
    if (i == 0 || !is_crossed(high)) {
      if (longest < spacing) return {true, low, longest};  // a pair of crossings could hide in between
      margins.push_back(margins_(direction_ * high, path(high), system_.parameters));
      longest = infinity;
      for (Eigen::Index j = 0; i >= 2 && j < margins[i].size(); ++j) {
        longest = std::min(longest, kernel::guarded_step(margins[i - 2][j], margins[i - 1][j], margins[i][j],
                                                         spacing, equations_.guards[j].on_time_alone));
      }
      continue;
    }
    const double resolution = 0x1p-52 * (high - low);
    for (double middle = std::midpoint(low, high); low < middle && middle < high && high - low > resolution;
         middle = std::midpoint(low, high)) {
      (is_crossed(middle) ? high : low) = middle;
    }
    return {true, high, to - from};
  }
  return {false, to, longest};
}

std::optional<Status> Discontinuities::resolve(double clock, Vector& y,
                                               const std::function<bool()>& solve_constraints,
                                               std::vector<EventRecord>& log) {
  const double t = direction_ * clock;
  for (bool again = true; again;) {
    ++stops_;
    rapid_stops_ =
        kernel::is_rapid(clock, previous_stop_, system_.job.settings.start.f64) ? rapid_stops_ + 1 : 0;
    previous_stop_ = clock;
    if (rapid_stops_ > kernel::most_rapid_stops + std::ssize(jumps_)) return Status::too_many_events;
    again = settle(t, y, equations_.settled.size()) && equations_.has_algebraic();
    const Vector due = due_(t, y, system_.parameters);
    bool stopped = false;
    for (int event = 0; event < due.size(); ++event) {
      if (due[event] == 0) continue;
      if (system_.job.options().record_events) log.push_back({0, event, t, {y.begin(), y.end()}});
      jump(event, t, y);
      stopped = stopped || equations_.jumps[event].stops;
      again = true;
    }
    if (stopped) return Status::stopped;
    if (again && !solve_constraints()) return Status::newton_failed;
  }
  return std::nullopt;
}

bool Discontinuities::settle(double t, const Vector& y, std::size_t count) {
  const Vector settled = settled_(t, y, system_.parameters);
  const auto variables = system_.parameters.begin() + static_cast<std::ptrdiff_t>(equations_.parameters);
  const bool changed = !std::equal(settled.data(), settled.data() + equations_.modes, variables);
  std::copy_n(settled.data(), count, variables);
  return changed;
}

void Discontinuities::jump(std::size_t event, double t, Vector& y) {
  const Vector values = jumps_[event](t, y, system_.parameters);
  for (Eigen::Index k = 0; k < values.size(); ++k) {
    const Node target = equations_.graph[equations_.jumps[event].assignments[k].target];
    (target.op == Op::state ? y[target.index()] : system_.parameters[target.index()]) = values[k];
  }
}

Recorder::Recorder(System& system)
    : system_(system),
      job_(system.job),
      direction_(job_.settings.direction.f64),
      outputs_(job_.equations.graph, job_.equations.outputs),
      watched_(job_.equations.graph, job_.equations.watched) {}

void Recorder::start(Chunk& chunk, std::size_t index) {
  chunk_ = &chunk;
  index_ = index;
  row_ = 0;
  summaries_.clear();
  for (const SummaryKind kind : job_.summaries)
    summaries_.push_back({0, kind == SummaryKind::mean ? 0 : -infinity});
}

void Recorder::pass(double from, double to, const Path& path) {
  while (job_.save_at[row_].f64 < to) write_row(job_.save_at[row_].f64, path(job_.save_at[row_].f64), true);
  from = std::max(from, job_.settings.summarize_from.f64);
  for (std::size_t j = 0; j < summaries_.size() && from < to; ++j) {
    const auto watch = [&](bool /*lanes*/, double clock) {
      return watched_(direction_ * clock, path(clock), system_.parameters)[static_cast<Eigen::Index>(j)];
    };
    kernel::Array<double, kernel::intervals + 1> samples{};
    for (int i = 0; i <= kernel::intervals; ++i) samples[i] = watch(true, sample_time(from, to, i));
    if (job_.summaries[j] == SummaryKind::mean)
      summaries_[j].value += kernel::integral(samples, to - from);
    else
      raise(j, kernel::peak(true, from, to, samples, watch));
  }
}

void Recorder::finish(Status status, double clock, const Vector& y) {
  while (row_ < chunk_->rows)
    write_row(clock, y, job_.settings.save_count == 0 || job_.save_at[row_].f64 <= clock);
  chunk_->status[index_] = status;
  chunk_->t_reached[index_] = direction_ * clock;
  for (std::size_t k = 0; k < counter_count && job_.options().stats; ++k)
    chunk_->counters[k * chunk_->size + index_] = system_.counters[k];

  const Vector last = watched_(direction_ * clock, y, system_.parameters);
  const double length = clock - job_.settings.summarize_from.f64;
  for (std::size_t j = 0; j < summaries_.size(); ++j) {
    const SummaryKind kind = job_.summaries[j];
    double result = last[static_cast<Eigen::Index>(j)];
    if (kind == SummaryKind::mean) {
      if (length > 0) result = summaries_[j].value / length;
    } else {
      raise(j, {clock, result});
      const auto [time, value] = summaries_[j];
      result = kind == SummaryKind::negated_peak                ? -value
               : kind == SummaryKind::peak || std::isnan(value) ? value
                                                                : direction_ * time;
    }
    chunk_->summaries[j * chunk_->size + index_] = is_failure(status) || length < 0 ? std::nan("") : result;
  }
}

void Recorder::write_row(double clock, const Vector& y, bool reached) {
  const Vector outputs = outputs_(direction_ * clock, y, system_.parameters);
  for (Eigen::Index column = 0; column < y.size() + outputs.size(); ++column) {
    const double value = column < y.size() ? y[column] : outputs[column - y.size()];
    chunk_->values[(column * chunk_->size + index_) * chunk_->rows + row_] = reached ? value : std::nan("");
  }
  ++row_;
}

void Recorder::raise(std::size_t summary, kernel::Sample<double> candidate) {
  if (candidate.value > summaries_[summary].value || std::isnan(candidate.value))
    summaries_[summary] = candidate;
}

}  // namespace stiffsweep::reference
