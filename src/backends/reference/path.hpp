// The interpolant of an accepted step, and where it is examined.
#pragma once

#include <functional>

#include "backends/reference/algebra.hpp"
#include "kernels/control/search.hpp"

namespace stiffsweep::reference {

/// The state at a clock time within the step.
using Path = std::function<Vector(double)>;

inline double sample_time(double from, double to, int i) {
  return i == kernel::intervals ? to : from + (to - from) * i / kernel::intervals;
}

}  // namespace stiffsweep::reference
