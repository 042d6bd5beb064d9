// Gives access to the interpolant of an accepted step, and defines the times at which it is sampled.
#pragma once

#include <functional>

#include "backends/reference/algebra.hpp"
#include "kernels/control/search.hpp"

namespace stiffsweep::reference {

/// The solution within a step. Its times are on the clock, and are counted from the step's `origin`, as
/// kernel::Step explains. t() converts them to the model's time.
struct Path {
  std::function<Vector(double)> state;
  double origin, direction;

  Vector operator()(double time) const { return state(time); }
  double t(double time) const { return direction * (origin + time); }
};

/// Returns the time of sample i, where the samples divide the span into kernel::intervals equal parts.
inline double sample_time(double from, double to, int i) {
  return i == kernel::intervals ? to : from + (to - from) * i / kernel::intervals;
}

}  // namespace stiffsweep::reference
