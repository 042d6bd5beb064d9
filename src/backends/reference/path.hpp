// The interpolant of an accepted step, and where it is examined.
#pragma once

#include <functional>

#include "backends/reference/algebra.hpp"
#include "kernels/control/search.hpp"

namespace stiffsweep::reference {

/// The solution within a step. Its times are counted from the step's origin, as kernel::Step explains.
struct Path {
  std::function<Vector(double)> state;
  double origin, direction;

  Vector operator()(double time) const { return state(time); }
  double t(double time) const { return direction * (origin + time); }
};

inline double sample_time(double from, double to, int i) {
  return i == kernel::intervals ? to : from + (to - from) * i / kernel::intervals;
}

}  // namespace stiffsweep::reference
