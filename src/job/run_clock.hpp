// Times as the kernels have them: on the clock, and in their precision.
#pragma once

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

  double at(double t) const { return direction * (in_floats ? static_cast<float>(t) : t); }
};

}  // namespace stiffsweep
