// Implements Newton's method for the reference back end.
#include "backends/reference/newton.hpp"

#include <cmath>

namespace stiffsweep::reference {

bool NewtonIteration::solve(Vector& z) const {
  // If the corrections shrink more slowly than this, a shorter step is cheaper than going on.
  constexpr double slowest_rate = 0.9;
  constexpr int most_halvings = 30;
  const int most_iterations = patient ? 1000 : damped ? 10 : 6;
  double previous = 0;
  Vector r = residual(z);
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    Vector delta = correction(z, r);
    const double size = norm(z, delta), rate = size / previous;
    if (allowed_share) delta *= allowed_share(z, delta);
    z += delta;
    if (size <= rounding) return true;
    if (rate < 1 && size * std::max(rate / (1 - rate), patient ? 1.0 : 0.0) <= tolerance) return true;
    if (std::isnan(size) || (!patient && !damped && iteration > 0 && rate > slowest_rate)) return false;
    previous = size;

    const double before = r.lpNorm<Eigen::Infinity>();
    r = residual(z);
    const auto improved = [&] { return r.allFinite() && r.lpNorm<Eigen::Infinity>() < before; };
    for (int halving = 0; damped && halving < most_halvings && !improved(); ++halving) {
      delta /= 2;
      z -= delta;
      r = residual(z);
      previous = 0;
    }
  }
  return false;
}

}  // namespace stiffsweep::reference
