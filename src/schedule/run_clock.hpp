// Converts times to the form that the kernels use. The kernels measure time on the *clock*, which is t times
// the direction of the run and so always runs forward. In a run in floats, the times are also rounded to
// floats.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernels/control/step_size.hpp"
#include "stiffsweep/options.hpp"

namespace stiffsweep {

struct RunClock {
  bool in_floats;
  double direction, start, end;

  explicit RunClock(const Options& options)
      : in_floats(options.precision == Precision::f32),
        direction(*options.t_end < *options.t_start ? -1 : 1),
        start(at(*options.t_start)),
        end(at(*options.t_end)) {}

  /// Returns the clock of a subject, which has an interval of its own.
  RunClock between(double t_start, double t_end) const {
    RunClock own = *this;
    own.start = at(t_start);
    own.end = at(t_end);
    return own;
  }

  /// Returns the clock time for the time t.
  double at(double t) const { return direction * (in_floats ? static_cast<float>(t) : t); }

  /// Returns the distance within which two times near `clock` count as the same. A time that is counted from
  /// the start also has the rounding errors of the start, so the distance is never less than it is there.
  double moment(double clock) const { return kernel::moment(std::max(std::abs(clock), std::abs(start))); }
  bool is_inside(double clock) const { return clock >= start - moment(start) && clock <= end + moment(end); }
};

}  // namespace stiffsweep
