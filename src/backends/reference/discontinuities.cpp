// Finds where a step crosses a root, brings the modes and levels up to date, and fires events.
#include "backends/reference/discontinuities.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "kernels/control/root_spacing.hpp"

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

}  // namespace

Discontinuities::Discontinuities(System& system)
    : system_(system),
      equations_(system.job.equations),
      direction_(system.settings.direction.f64),
      margins_(equations_, nodes_of(equations_.roots, &RootFunction::margin)),
      crossed_(equations_, {&equations_.crossed, 1}),
      settled_(equations_, equations_.slots.settled()),
      due_(equations_, nodes_of(equations_.jumps, &Jump::due)) {
  for (const Jump& jump : equations_.jumps)
    jumps_.emplace_back(equations_, nodes_of(jump.assignments, &Event::Assignment::value));
}

void Discontinuities::start(double t, const Vector& y) {
  previous_restart_ = -infinity;
  restarts_ = rapid_restarts_ = 0;
  settle(t, y, equations_.slots.count(Slot::mode));
}

Discontinuities::Crossing Discontinuities::scan(double from, double to, const Path& path) {
  const auto is_crossed = [&](double clock) {
    return crossed_(direction_ * clock, path(clock), system_.slots)[0] != 0;
  };
  const double spacing = (to - from) / kernel::intervals;
  std::vector<Vector> margins;
  double longest = infinity;
  for (int i = 0; i <= kernel::intervals; ++i) {
    double low = sample_time(from, to, i - 1), high = sample_time(from, to, i);
    if (i == 0 || !is_crossed(high)) {
      if (longest < spacing)
        return {.found = true,
                .clock = low,
                .longest_step = longest};  // a pair of crossings could hide in between
      margins.push_back(margins_(direction_ * high, path(high), system_.slots));
      longest = infinity;
      for (Eigen::Index j = 0; i >= 2 && j < margins[i].size(); ++j) {
        if (equations_.roots[j].isolated) continue;
        longest =
            std::min(longest, kernel::step_before_root(margins[i - 2][j], margins[i - 1][j], margins[i][j],
                                                       spacing, equations_.roots[j].on_time_alone));
      }
      continue;
    }
    const double resolution = 0x1p-52 * (high - low);
    for (double middle = std::midpoint(low, high); low < middle && middle < high && high - low > resolution;
         middle = std::midpoint(low, high)) {
      (is_crossed(middle) ? high : low) = middle;
    }
    return {.found = true, .clock = high, .longest_step = to - from};
  }
  return {.found = false, .clock = to, .longest_step = longest};
}

std::optional<Status> Discontinuities::resolve(double clock, Vector& y,
                                               const std::function<bool()>& solve_constraints,
                                               std::vector<EventRecord>& log) {
  const double t = direction_ * clock;
  has_jumped_ = false;
  for (bool again = true; again;) {
    ++restarts_;
    rapid_restarts_ =
        kernel::is_rapid(clock, previous_restart_, system_.settings.start.f64) ? rapid_restarts_ + 1 : 0;
    previous_restart_ = clock;
    if (rapid_restarts_ > kernel::most_rapid_restarts + std::ssize(jumps_)) return Status::too_many_events;
    const bool switched =
        settle(t, y, equations_.slots.count(Slot::mode) + equations_.slots.count(Slot::level));
    again = switched && equations_.has_algebraic();
    const Vector due = due_(t, y, system_.slots);
    bool stopped = false;
    for (int event = 0; event < due.size(); ++event) {
      if (due[event] == 0) continue;
      const kernel::JumpKind kind = equations_.jumps[event].kind;
      if (kind == kernel::JumpKind::overflow) return Status::too_many_events;
      if (kind == kernel::JumpKind::no_derivative) system_.raise(Doubt::derivative);
      if (system_.job.options().record_events &&
          (kind == kernel::JumpKind::event || kind == kernel::JumpKind::stop))
        log.push_back({0, event, t, {y.begin(), y.end()}});
      jump(event, t, y);
      stopped = stopped || kind == kernel::JumpKind::stop;
      again = true;
      has_jumped_ = has_jumped_ || kind != kernel::JumpKind::measurement;
    }
    has_jumped_ = has_jumped_ || switched;
    if (stopped) return Status::stopped;
    if (again && !solve_constraints()) return Status::newton_failed;
  }
  return std::nullopt;
}

bool Discontinuities::settle(double t, const Vector& y, std::size_t count) {
  const Vector settled = settled_(t, y, system_.slots);
  const auto modes = system_.slots.begin() + static_cast<std::ptrdiff_t>(equations_.slots.first(Slot::mode));
  const bool changed =
      !std::equal(settled.data(), settled.data() + equations_.slots.count(Slot::mode), modes);
  std::copy_n(settled.data(), count, modes);
  return changed;
}

void Discontinuities::jump(std::size_t event, double t, Vector& y) {
  const Vector values = jumps_[event](t, y, system_.slots);
  for (Eigen::Index k = 0; k < values.size(); ++k) {
    const Node target = equations_.graph[equations_.jumps[event].assignments[k].target];
    (target.op == Op::state ? y[target.index()] : system_.slots[equations_.slots.position(target)]) =
        values[k];
  }
}

}  // namespace stiffsweep::reference
