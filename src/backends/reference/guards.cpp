// The guards of the reference back end.
#include "backends/reference/guards.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/control/guard_limits.hpp"

namespace stiffsweep::reference {
namespace {

/// The eigenvalues of a larger block would take seconds at each step.
constexpr std::size_t largest_tested_block = 256;
/// A larger block is tested whenever the step has grown by half, and else once in as many steps as it has
/// states.
constexpr std::size_t largest_tested_each_step = 32;

/// The largest modulus among the eigenvalues whose real part exceeds `threshold`, in the rows that count.
double fastest_growth(Matrix matrix, const Eigen::ArrayXd& counts, double threshold) {
  matrix = (matrix.array().colwise() * counts).rowwise() * counts.transpose();
  threshold = std::max(threshold, kernel::eigenvalue_rounding * 0x1p-52 * matrix.diagonal().lpNorm<1>());
  // Gershgorin's discs spare most matrices of compartments and of diffusion the iteration.
  const Vector excess = matrix.diagonal() - matrix.diagonal().cwiseAbs();
  if ((matrix.cwiseAbs().rowwise().sum() + excess).maxCoeff() <= threshold ||
      (matrix.cwiseAbs().colwise().sum().transpose() + excess).maxCoeff() <= threshold)
    return 0;
  double fastest = 0;
  for (const std::complex<double> z : eigenvalues(matrix)) {
    if (z.real() > threshold) fastest = std::max(fastest, std::abs(z - threshold));
  }
  return fastest;
}

}  // namespace

StepGuards::StepGuards(System& system)
    : system_(system),
      guards_(system.job.guards),
      settings_(system.settings.guards),
      too_long_(system.job.equations, {&guards_.step_is_too_long, 1}),
      singular_margins_(system.job.equations, guards_.singular_points),
      phases_(system.job.equations, guards_.phases),
      rhs_(system.job.equations, system.job.equations.rhs) {}

void StepGuards::start() {
  had_digits_.setConstant(system_.size(), false);
  last_tests_.assign(guards_.blocks.size(), {});
  absent_.setConstant(system_.size(), true);
}

void StepGuards::restart(const Vector& y) {
  absent_.setConstant(true);
  visit(y);
}

void StepGuards::visit(const Vector& y) {
  absent_ = absent_ && y.array() == 0;
  had_digits_ = had_digits_ || !negligible(y);
}

StepGuards::Flags StepGuards::negligible(const Vector& y) const {
  return y.array().abs() < settings_.negligible_atols.f64 * system_.atol.array();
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
  if (!(verdict.error <= 1)) return verdict;
  visit(step.y_new);
  rhs_(step.t + step.h, step.y_new, system_.slots);
  double rate = 0;
  for (std::size_t k = 0; k < guards_.blocks.size(); ++k) {
    const std::vector<int>& block = guards_.blocks[k];
    Test& last = last_tests_[k];
    const double length = std::abs(step.h);
    if (block.size() <= largest_tested_each_step || length > 1.5 * last.length || ++last.age >= block.size())
      last = {.length = length, .modulus = growth_rate(step, block) / length};
    rate = std::max(rate, last.modulus * length);
  }
  if (rate > kernel::tolerated_excess_growth * settings_.most_growth.f64)
    verdict.error = kernel::vetoed_error;
  verdict.longest_step = std::abs(step.h) * settings_.most_growth.f64 / rate;
  return verdict;
}

void StepGuards::finish() {
  for (const std::vector<int>& source : guards_.sources) {
    if (!had_digits_(source).any() && !absent_(source).all()) system_.raise(Doubt::below_atol);
  }
}

double StepGuards::phase_error(const Step& step) {
  if (guards_.phases.empty()) return 0;
  const Vector turns =
      phases_(step.t + step.h, step.y_new, system_.slots) - phases_(step.t, step.y, system_.slots);
  return std::pow(turns.lpNorm<Eigen::Infinity>() / kernel::most_phase_change, 3);
}

/// Each margin that changes sign between two samples is bisected on its own.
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
    const Vector after = margins_at(1.0 * part / parts);
    for (Eigen::Index j = 0; j < after.size(); ++j) {
      const bool leaves_kink = static_cast<std::size_t>(j) < guards_.kinks && before[j] == 0;
      const auto has_crossed = [&](double margin) {
        return before[j] < 0 ? margin >= 0 : before[j] >= 0 && (margin < 0 || (leaves_kink && margin > 0));
      };
      if (!has_crossed(after[j])) continue;
      double low = (part - 1.0) / parts, high = 1.0 * part / parts;
      while (high - low > settings_.probe_offset.f64 / 4) {
        const double middle = std::midpoint(low, high);
        (has_crossed(margins_at(middle)[j]) ? high : low) = middle;
      }
      error = kernel::max_magnitude(error, probe(step, high + settings_.probe_offset.f64));
    }
    before = after;
  }
  return error;
}

double StepGuards::probe(const Step& step, double theta) {
  Vector difference = Vector::Zero(system_.size());
  for (int probe = 0, position = -kernel::probes / 2; probe < kernel::probes; ++probe, ++position) {
    const double point = theta + position * kernel::probe_spacing;
    difference +=
        kernel::probe_coefficient(probe) * system_.f(step.t + point * step.h, step.interpolate(point));
  }
  return system_.norm(step.h * kernel::probe_area * settings_.probe_weight.f64 * difference, step.y,
                      step.y_new);
}

/// h |lambda| of the block's fastest growing mode. Notes growth below atol. `rhs_` must stand at the end of
/// the step.
double StepGuards::growth_rate(const Step& step, const std::vector<int>& block) {
  const Flags without_digits = (negligible(step.y) && negligible(step.y_new) && !absent_).eval()(block);
  const bool at_rest = step.y(block) == step.y_new(block) && !without_digits.any();
  if (at_rest || block.size() > largest_tested_block) return 0;

  Matrix jacobian(block.size(), block.size());
  std::vector<std::size_t> rows(block.size());
  std::ranges::transform(block, rows.begin(),
                         [&](int place) { return *system_.job.equations.original(place); });
  for (Eigen::Index j = 0; j < jacobian.cols(); ++j)
    jacobian.col(j) = step.h * rhs_.derivative(block[j])(rows);
  const auto differential = static_cast<Eigen::Index>(system_.mass(block).sum());
  jacobian = schur_complement(jacobian, differential);

  const double threshold = kernel::least_growth_to_come * std::abs(step.h) / step.remainder;
  const Flags present = !absent_(block);
  const double rate = fastest_growth(jacobian, present.head(differential).cast<double>(), threshold);
  const bool accepted = rate <= kernel::tolerated_excess_growth * settings_.most_growth.f64;
  if (rate > 0 && accepted && without_digits.any() &&
      fastest_growth(jacobian, without_digits.head(differential).cast<double>(),
                     std::max(threshold, kernel::least_growth_below_atol)) > 0)
    system_.raise(Doubt::growth_below_atol);
  return rate;
}

}  // namespace stiffsweep::reference
