// Implements the reference's guard against hidden growth.
#include "backends/reference/growth.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/control/guard_limits.hpp"

namespace stiffsweep::reference {
namespace {

/// Returns the largest |z - threshold| among the eigenvalues z whose real part exceeds `threshold`, or 0 if
/// there is none. Only the rows and columns for which `counts` is set take part.
double fastest_growth(const Matrix& whole, const Eigen::Array<bool, Eigen::Dynamic, 1>& counts,
                      double threshold) {
  std::vector<Eigen::Index> kept;
  for (Eigen::Index i = 0; i < counts.size(); ++i) {
    if (counts[i]) kept.push_back(i);
  }
  if (kept.empty()) return 0;
  const Matrix matrix = whole(kept, kept);
  threshold = std::max(threshold, kernel::eigenvalue_rounding * 0x1p-52 * matrix.diagonal().lpNorm<1>());
  // If all of Gershgorin's discs lie left of the threshold, no eigenvalues need be computed. That settles
  // most matrices of compartment models and of diffusion.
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

GrowthWatch::GrowthWatch(System& system)
    : system_(system), guards_(system.job.guards), rhs_(system.job.equations, system.job.equations.rhs) {}

void GrowthWatch::start(const Vector& y) {
  has_grown_ = false;
  tests_.assign(guards_.blocks.size(), {});
  origin_ = y;
  last_jump_ = system_.settings.direction.f64 * system_.settings.start.f64;
  reach_.setZero(y.size());
  earlier_peaks_.setZero(y.size());
}

void GrowthWatch::restart(double t, const Vector& before, const Vector& after) {
  tests_.assign(guards_.blocks.size(), {});
  earlier_peaks_ = peaks();
  const Flags changed = before.array() != after.array();
  origin_ = changed.select(after, origin_);
  reach_ = changed.select(0, reach_);
  if (changed.any()) last_jump_ = t;
}

double GrowthWatch::review(double t, double h, const Vector& y, const Vector& y_new) {
  reach_ = reach_.cwiseMax((y_new - origin_).cwiseAbs());
  is_linearized_ = false;
  const double length = std::abs(h), direction = system_.settings.direction.f64;
  const bool is_last = direction * (t + h) + length * kernel::same_step_tolerance >= system_.settings.end.f64;
  double rate = 0;
  for (std::size_t k = 0; k < guards_.blocks.size(); ++k) {
    const std::vector<int>& block = guards_.blocks[k];
    Test& last = tests_[k];
    // The eigenvalues of a large block cost as much as many steps. So they are computed when the steps have
    // grown much longer, at the last step, and while resting states grow. Otherwise they are computed once in
    // about as many steps as they cost.
    constexpr double much_longer = 4;
    constexpr std::size_t least_age = 4, most_age = 32;
    const std::size_t age = std::clamp(block.size() / 2, least_age, most_age);
    if (block.size() <= kernel::largest_small_block || length > much_longer * last.length ||
        ++last.age >= age || is_last || last.growth_at_rest > 0)
      test({t, h, y, y_new}, block, last);
    rate = std::max(rate, last.modulus * length);
  }
  return rate;
}

Vector GrowthWatch::peaks() const { return earlier_peaks_.cwiseMax(origin_.cwiseAbs() + reach_); }

void GrowthWatch::finish() {
  const Vector in_atols = peaks().cwiseQuotient(system_.atol);
  const Vector origins = origin_.cwiseAbs().cwiseQuotient(system_.atol),
               reaches = reach_.cwiseQuotient(system_.atol);
  for (std::size_t k = 0; k < guards_.sources.size(); ++k) {
    const std::vector<int>& source = guards_.sources[k];
    if (guards_.source_is_unfed[k] &&
        kernel::has_grown_from_seed(origins(source).maxCoeff(), reaches(source).maxCoeff(), system_.settings))
      system_.raise(Doubt::growth_below_atol);
    const double peak = in_atols(source).maxCoeff();
    if (peak > 0 && peak < system_.settings.guards.negligible_atols.f64) system_.raise(Doubt::below_atol);
  }
}

void GrowthWatch::keep_remnants(const Vector& y, Vector& y_new) {
  const Equations& equations = system_.job.equations;
  for (const std::vector<int>& block : system_.job.guards.blocks) {
    for (const int state : block) {
      for (std::size_t copy = 0; copy < equations.copies() && system_.mass[state] != 0; ++copy) {
        const auto i = static_cast<Eigen::Index>(equations.place(copy, state));
        y_new[i] = kernel::keep_remnant(y[i], y_new[i], system_.atol[i]);
        if (has_grown_ && kernel::comes_back(y[i], y_new[i], system_.atol[i]))
          system_.raise(Doubt::growth_below_atol);
      }
    }
  }
}

kernel::StateInStep<double> GrowthWatch::state_in(const Step& step, std::size_t place) const {
  const auto i = static_cast<Eigen::Index>(place);
  return {step.y[i], step.y_new[i], origin_[i], reach_[i], system_.atol[i], system_.settings};
}

/// Returns h J for the block's differential states, with its algebraic states eliminated.
Matrix GrowthWatch::scaled_jacobian(const Step& step, const std::vector<int>& block) {
  if (!std::exchange(is_linearized_, true)) rhs_(step.t + step.h, step.y_new, system_.slots);
  Matrix jacobian(block.size(), block.size());
  std::vector<std::size_t> rows(block.size());
  std::ranges::transform(block, rows.begin(),
                         [&](int place) { return *system_.job.equations.original(place); });
  for (Eigen::Index j = 0; j < jacobian.cols(); ++j)
    jacobian.col(j) = step.h * rhs_.derivative(block[j])(rows);
  return schur_complement(jacobian, static_cast<Eigen::Index>(system_.mass(block).sum()));
}

void GrowthWatch::test(const Step& step, const std::vector<int>& block, Test& last) {
  const Equations& equations = system_.job.equations;
  const kernel::Settings& settings = system_.settings;
  const Matrix jacobian = scaled_jacobian(step, block);
  const double length = std::abs(step.h), clock = settings.direction.f64 * step.t;
  const bool has_cells = system_.job.has_cells();
  const double threshold = has_cells || system_.job.has_subjects()
                               ? kernel::least_growth_in_step_of_cell
                               : kernel::least_growth_to_come * length / (settings.end.f64 - clock);

  const bool is_small = kind_of_block(equations, block) == kernel::BlockKind::small;
  Flags counts(jacobian.rows()), is_lost(jacobian.rows());
  Eigen::ArrayXd paces(jacobian.rows());
  double least_loss = is_small || settings.guards.thorough ? 1 : -1, largest_loss = 0;
  for (Eigen::Index i = 0; i < counts.size(); ++i) {
    const kernel::StateInStep<double> state = state_in(step, block[i]);
    is_lost[i] = state.has_moved() && state.is_negligible() && state.would_be_lost(is_small, has_cells);
    if (is_lost[i]) {
      least_loss = std::min(least_loss, state.loss());
      largest_loss = std::max(largest_loss, state.loss());
    }
    for (std::size_t copy = 1; copy < equations.copies() && !system_.job.options().lyapunov; ++copy) {
      if (!state_in(step, equations.place(copy, block[i])).has_lost_digits()) continue;
      is_lost[i] = true;
      least_loss = -1;
    }
    counts[i] = state.has_moved() || is_lost[i];
    paces[i] = state.is_negligible() ? HUGE_VAL : state.pace(1 + (clock - settings.start.f64) / length);
  }

  const double rate = fastest_growth(jacobian, counts, threshold);
  const double growth_before = last.growth_at_rest;
  last = {.length = length, .modulus = rate / length};
  // A step that is too long for the mode will be rejected. The length 0 makes sure that the shorter step
  // after it is tested again.
  if (rate > kernel::tolerated_excess_growth * settings.guards.most_growth.f64) last.length = 0;
  if (rate == 0 || last.length == 0) return;

  const double least =
      std::max(threshold, kernel::least_rate_without_digits(1 + (step.t - last_jump_) / step.h));
  const double of_lost = fastest_growth(jacobian, is_lost, least);
  const bool grows = of_lost > 0 && !kernel::are_running_out(least_loss, largest_loss, of_lost);
  has_grown_ = has_grown_ || grows;
  if (grows && !settings.guards.keeps_remnants) system_.raise(Doubt::growth_below_atol);
  const double assumed = std::min(rate + threshold, 1.0);
  const double rate_at_rest = fastest_growth(jacobian, paces < assumed, std::max(least, assumed / 2));
  if (rate_at_rest > 0) last.growth_at_rest = growth_before + rate_at_rest + assumed / 2;
  if (last.growth_at_rest > settings.guards.most_growth_at_rest.f64) system_.raise(Doubt::magnified);
}

}  // namespace stiffsweep::reference
