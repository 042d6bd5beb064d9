// Finds where a step crosses a root, brings the modes and levels up to date, and fires events.
#include "backends/reference/discontinuities.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "kernels/control/root_spacing.hpp"

namespace stiffsweep::reference {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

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
  rapid_restarts_ = 0;
  settle(t, y, equations_.slots.count(Slot::mode));
}

bool Discontinuities::is_crossed(double clock, const Vector& y) {
  return crossed_(direction_ * clock, y, system_.slots)[0] != 0;
}

bool Discontinuities::is_on_root(double clock, const Vector& y) {
  const Vector margins = margins_(direction_ * clock, y, system_.slots);
  for (Eigen::Index j = 0; j < margins.size(); ++j) {
    if (equations_.roots[j].on_time_alone && margins[j] == 0) return true;
  }
  return false;
}

bool Discontinuities::is_about_to_cross(double clock, const Vector& y) {
  return is_crossed(clock + kernel::moment(clock), y) && !is_on_root(clock, y);
}

/// Returns the first time in the bracket at which a root has been crossed. It is found by bisection.
double Discontinuities::locate(double low, double high, const Path& path) {
  // f may be singular at a root that lies at the time 0, and then it matters how close to that root the
  // restart lies.
  constexpr double tiny = kernel::Format<double>::tiny;
  if (low == 0 && tiny < high && is_crossed(path.origin + tiny, path(tiny))) return tiny;
  const double resolution = 0x1p-52 * (high - low);
  for (double middle = std::midpoint(low, high); low < middle && middle < high && high - low > resolution;
       middle = std::midpoint(low, high)) {
    (is_crossed(path.origin + middle, path(middle)) ? high : low) = middle;
  }
  return high;
}

/// Looks between three samples for a root function that reaches zero and turns back. Returns a time at which
/// that root is crossed, if there is one.
std::optional<double> Discontinuities::look_between(std::span<const Vector, 3> margins, double centre,
                                                    double spacing, const Path& path) {
  for (Eigen::Index j = 0; j < margins[0].size(); ++j) {
    const kernel::Array<double, 3> values{{margins[0][j], margins[1][j], margins[2][j]}};
    const auto sample = [&](bool /*lanes*/, double clock) {
      const Vector y = path(clock);
      return kernel::RootSample<double>{is_crossed(path.origin + clock, y),
                                        margins_(path.t(clock), y, system_.slots)[j]};
    };
    const bool is_suspect = !equations_.roots[j].isolated && kernel::may_reach_zero(values);
    if (const auto hidden = kernel::search_summit(is_suspect, centre, spacing, values, sample); hidden.found)
      return hidden.time;
  }
  return std::nullopt;
}

Discontinuities::Crossing Discontinuities::scan(double from, double to, const Path& path) {
  const double spacing = (to - from) / kernel::intervals;
  std::vector<Vector> margins;
  double longest = infinity;
  for (int i = 0; i <= kernel::intervals; ++i) {
    const double low = sample_time(from, to, i - 1), high = sample_time(from, to, i);
    const Vector y = path(high);
    if (i > 0 && is_crossed(path.origin + high, y))
      return {.found = true, .clock = locate(low, high, path), .longest_step = to - from};
    // The trend of the margins says that a pair of crossings could hide before this sample, so the step is
    // cut at the previous one.
    if (longest < spacing) return {.found = true, .clock = low, .longest_step = longest};
    margins.push_back(margins_(path.t(high), y, system_.slots));
    if (i < 2) continue;
    if (system_.plan.guarded) {
      if (const std::optional<double> hidden =
              look_between(std::span<const Vector>(margins).last<3>(), low, spacing, path))
        return {.found = true,
                .clock = locate(sample_time(from, to, i - 2), *hidden, path),
                .longest_step = to - from};
    }
    longest = infinity;
    for (Eigen::Index j = 0; j < margins[i].size(); ++j) {
      if (equations_.roots[j].isolated) continue;
      longest =
          std::min(longest, kernel::step_before_root(margins[i - 2][j], margins[i - 1][j], margins[i][j],
                                                     spacing, equations_.roots[j].on_time_alone));
    }
  }
  return {.found = false, .clock = to, .longest_step = longest};
}

std::optional<Status> Discontinuities::resolve(double clock, Vector& y,
                                               const std::function<bool()>& solve_constraints,
                                               std::vector<EventRecord>& log) {
  const double t = direction_ * clock;
  has_jumped_ = moves_ = false;
  for (bool again = true; again;) {
    rapid_restarts_ =
        kernel::is_rapid(clock, previous_restart_, system_.settings.start.f64, system_.settings.end.f64)
            ? rapid_restarts_ + 1
            : 0;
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
      if (kind == kernel::JumpKind::listed_dose) {
        auto place = static_cast<std::size_t>(system_.slots[equations_.slots.first(Slot::scheduled)]);
        system_.make_changes(place);
        pass_stop();
      }
      stopped = stopped || kind == kernel::JumpKind::stop;
      moves_ = moves_ || kind == kernel::JumpKind::moving;
      again = true;
      has_jumped_ = has_jumped_ || kind != kernel::JumpKind::measurement;
    }
    has_jumped_ = has_jumped_ || switched;
    if (stopped) return Status::stopped;
    if (again && !solve_constraints()) return Status::newton_failed;
  }
  return std::nullopt;
}

/// Stores the up-to-date values of the first `count` slots among the modes and levels, and returns whether a
/// mode has changed.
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
