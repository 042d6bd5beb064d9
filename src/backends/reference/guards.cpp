// Implements the guards of the reference back end.
#include "backends/reference/guards.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/control/guard_limits.hpp"
#include "kernels/control/search.hpp"
#include "kernels/control/standing.hpp"

namespace stiffsweep::reference {

StepGuards::StepGuards(System& system)
    : system_(system),
      guards_(system.job.guards),
      settings_(system.settings.guards),
      too_long_(system.job.equations, {&guards_.step_is_too_long, 1}),
      singular_margins_(system.job.equations, guards_.singular_points),
      crossed_(system.job.equations, {&system.job.equations.crossed, 1}),
      phases_(system.job.equations, guards_.phases),
      reads_tiny_states_(system.job.equations, {&guards_.reads_tiny_states, 1}),
      branch_signs_(system.job.equations, guards_.branch_signs),
      growth_(system) {}

void StepGuards::start(const Vector& y) {
  growth_.start(y);
  time_with_tiny_operands_ = 0;
}

bool StepGuards::is_too_long(double t, const Vector& y, double h) {
  if (guards_.step_is_too_long == Graph::zero) return false;
  Vector inputs(2 * y.size() + 1);
  inputs << y, h, (system_.atol + system_.settings.rtol.f64 * y.cwiseAbs()).cwiseInverse();
  return too_long_(t, inputs, system_.slots)[0] != 0;
}

StepGuards::Verdict StepGuards::review(const Step& step) {
  Verdict verdict{.error = kernel::max_magnitude(phase_error(step), singular_error(step)),
                  .longest_step = HUGE_VAL};
  if (changes_branch(step))
    return {.error = kernel::vetoed_error, .longest_step = HUGE_VAL, .changes_branch = true};
  if (!(verdict.error <= 1)) return verdict;
  if (reads_tiny_states_(step.t + step.h, step.y_new, system_.slots)[0] != 0)
    time_with_tiny_operands_ += std::abs(step.h);
  const double rate = growth_.review(step.t, step.h, step.y, step.y_new);
  if (rate > kernel::tolerated_excess_growth * settings_.most_growth.f64)
    verdict.error = kernel::vetoed_error;
  verdict.longest_step = std::abs(step.h) * settings_.most_growth.f64 / rate;
  return verdict;
}

void StepGuards::finish(double elapsed) {
  growth_.finish();
  if (time_with_tiny_operands_ > kernel::most_time_with_tiny_operands * elapsed)
    system_.raise(Doubt::tiny_operand);
}

void StepGuards::explain_failure(const Vector& y) {
  const Equations& equations = system_.job.equations;
  if (!system_.plan.guarded || (guards_.reads_tiny_states == Graph::zero && !equations.has_algebraic()))
    return;
  for (std::size_t own = 0; own < equations.order(); ++own) {
    const auto i = static_cast<Eigen::Index>(equations.place(0, own));
    if (kernel::is_tiny(y[i], system_.atol[i], system_.settings)) system_.raise(Doubt::tiny_operand);
  }
}

bool StepGuards::changes_branch(const Step& step) {
  if (guards_.branch_signs.empty()) return false;
  const Vector before = branch_signs_(step.t, step.y, system_.slots),
               after = branch_signs_(step.t + step.h, step.y_new, system_.slots);
  if (before.cwiseProduct(after).minCoeff() >= 0) return false;
  if (std::abs(step.h) > kernel::finest_span(step.t)) return true;
  system_.raise(Doubt::branch);
  return false;
}

/// Returns an error that exceeds 1 if a phase, such as the argument of a sine, changes too much in the step.
double StepGuards::phase_error(const Step& step) {
  if (guards_.phases.empty()) return 0;
  const Vector turns =
      phases_(step.t + step.h, step.y_new, system_.slots) - phases_(step.t, step.y, system_.slots);
  return std::pow(turns.lpNorm<Eigen::Infinity>() / kernel::most_phase_change, 3);
}

/// Returns the largest error from the kinks, poles and narrow features that the step passes. Each margin that
/// changes sign between two samples is located by a bisection of its own, and f is probed there.
double StepGuards::singular_error(const Step& step) {
  if (guards_.singular_points.empty()) return 0;
  const int parts = guards_.kinks > 0 ? 8 : 2;
  const auto margins_at = [&](double theta) {
    const Vector y = theta == 0 ? step.y : theta == 1 ? step.y_new : step.interpolate(theta);
    return singular_margins_(step.t + theta * step.h, y, system_.slots);
  };
  double error = 0;
  Vector before = margins_at(0);
  for (int part = 1; part <= parts; ++part) {
    Vector after = margins_at(1.0 * part / parts);
    for (Eigen::Index j = 0; j < after.size(); ++j) {
      const bool leaves_kink = static_cast<std::size_t>(j) < guards_.kinks && before[j] == 0;
      const bool is_feature = static_cast<std::size_t>(after.size() - j) <= guards_.features;
      // A part that ends inside a feature has not sampled it, so the feature counts in the next part.
      if (is_feature && std::abs(after[j]) <= 1) after[j] = before[j];
      const auto has_crossed = [&](double margin) {
        if (is_feature) return std::min(before[j], margin) < -1 && std::max(before[j], margin) > 1;
        return before[j] < 0 ? margin >= 0 : before[j] >= 0 && (margin < 0 || (leaves_kink && margin > 0));
      };
      if (!has_crossed(after[j])) continue;
      double low = (part - 1.0) / parts, high = 1.0 * part / parts;
      while (high - low > settings_.probe_offset.f64 / 4) {
        const double middle = std::midpoint(low, high);
        (has_crossed(margins_at(middle)[j]) ? high : low) = middle;
      }
      if (is_feature && hides_crossing(step, high)) return kernel::vetoed_error;
      error = kernel::max_magnitude(error, probe(step, high + settings_.probe_offset.f64));
    }
    before = after;
  }
  return error;
}

/// Returns whether a root function is crossed at the share `theta` of the step, but no longer at the next
/// sample of the search for roots.
bool StepGuards::hides_crossing(const Step& step, double theta) {
  const auto is_crossed = [&](double point) {
    return crossed_(step.t + point * step.h, step.interpolate(point), system_.slots)[0] != 0;
  };
  return is_crossed(theta) && !is_crossed(std::ceil(theta * kernel::intervals) / kernel::intervals);
}

/// Returns the error that a kink or a pole at the share `theta` of the step may cause. It is estimated from
/// the fourth difference of f around that point, which is tiny where f is smooth.
double StepGuards::probe(const Step& step, double theta) {
  Vector difference = Vector::Zero(system_.size());
  for (int probe = 0, position = -kernel::probes / 2; probe < kernel::probes; ++probe, ++position) {
    const double point = theta + position * kernel::probe_spacing;
    difference +=
        kernel::fourth_difference(probe) * system_.f(step.t + point * step.h, step.interpolate(point));
  }
  return system_.norm(step.h * kernel::probe_area * settings_.probe_weight.f64 * difference, step.y,
                      step.y_new);
}

}  // namespace stiffsweep::reference
