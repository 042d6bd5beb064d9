// Implements each family of methods for the reference back end. The stages are kept as z = h f throughout, so
// that they have the units of y.
#include <cmath>
#include <deque>
#include <utility>

#include "backends/reference/stepper.hpp"

namespace stiffsweep::reference {
namespace {

using Outcome = Trial::Outcome;

/// The base of the methods that may carry their Jacobian and their last stage over from one step to the next.
class Carrying : public Stepper {
 public:
  using Stepper::Stepper;

  void restart(const Vector& slope) override {
    slope_ = slope;
    wants_jacobian_ = slope_is_guessed_ = true;
  }
  void accept() override {
    slope_ = last_slope() / h_;
    jacobian_is_fresh_ = slope_is_guessed_ = false;
  }

 protected:
  /// Returns h y' at the end of the step.
  virtual Vector last_slope() const { return z_.back(); }

  /// Whether the slopes of the algebraic states are mere guesses, as they are after every restart.
  bool slope_is_guessed_ = true;
};

/// The diagonally implicit Runge-Kutta methods, such as TR-BDF2. docs/mathematics.md gives their stages, the
/// filtered estimate of the error, and the local extrapolation.
class Dirk : public Carrying {
 public:
  using Carrying::Carrying;

 private:
  Trial step() override {
    prepare_jacobian();
    z_.emplace_back(h_ * (system_.plan.smoothed ? slope_ : system_.f(t_, y_)));
    Vector value = y_;
    for (std::size_t i = 1; i < tableau_.stages(); ++i) {
      const Vector base = y_ + combine(tableau_.a[i]);
      const double d = tableau_.a[i][i];
      // Some steps may be too long to guess a stage by extrapolation, and start from the stage before
      // instead. kernels/methods/implicit_stage.hpp gives the reasons.
      const bool extrapolates = system_.plan.adaptive && !(slope_is_guessed_ && system_.job.has_cells());
      Vector z = extrapolates ? combine(tableau_.predictor[i]) : Vector((value - base) / d);
      const bool converged = solve_stage(t_ + tableau_.c[i] * h_, base, d, z);
      value = base + d * z;
      if (!converged) return failure(value);
      z_.push_back(z);
    }
    if (system_.plan.algebraic && (tableau_.stages() == 3 || slope_is_guessed_)) fit_algebraic_slopes();
    if (!system_.plan.adaptive) return {Outcome::solved, value, {}};
    const Vector estimate = system_.mass.cwiseProduct(combine(tableau_.e));
    if (!system_.plan.filtered) return {Outcome::solved, value, estimate};
    const Vector filtered = system_.solve(lu_, estimate);
    if (!tableau_.extrapolates) return {Outcome::solved, value, filtered};

    const Vector correction = system_.solve(lu_, system_.mass.cwiseProduct(filtered));
    uncorrected_ = filtered - correction;
    z_.emplace_back(-correction);
    const Vector backup = tableau_.backup_share * filtered.cwiseAbs();
    return {Outcome::solved, value - correction, uncorrected_.cwiseAbs().cwiseMax(backup)};
  }

  /// Local extrapolation subtracts a correction D from the new state, which changes the slope by -J D. No
  /// product with J is needed, since the solve for D has left -h d J D in `uncorrected_`.
  Vector last_slope() const override {
    const std::size_t last = tableau_.stages() - 1;
    if (!tableau_.extrapolates) return z_[last];
    return z_[last] + system_.mass.cwiseProduct(uncorrected_) / tableau_.a[last][last];
  }

  /// Replaces the first slope of each algebraic state by that of the parabola through its stage values, which
  /// improves the interpolant. kernels/methods/dirk.hpp gives the reason.
  void fit_algebraic_slopes() {
    const Vector change =
        (combine(tableau_.fitted_slope()) - z_[0]).cwiseProduct(Vector::Ones(y_.size()) - system_.mass);
    const std::vector<double> response = tableau_.slope_response();
    for (std::size_t j = 0; j < z_.size(); ++j) z_[j] += response[j] * change;
  }

  /// The filtered estimate of the error, minus the correction that the extrapolation has made.
  Vector uncorrected_;
};

class Rosenbrock : public Stepper {
 public:
  using Stepper::Stepper;

 private:
  Trial step() override {
    new_jacobian(t_, y_);
    const Vector df_dt = system_.time_derivative(t_, y_);
    use_matrix(h_ * tableau_.gamma);
    for (std::size_t i = 0; i < tableau_.stages(); ++i) {
      const Vector f = system_.f(t_ + tableau_.c[i] * h_, y_ + combine(tableau_.a[i]));
      const Vector b =
          h_ * (f + h_ * tableau_.d[i] * df_dt) + system_.mass.cwiseProduct(combine(tableau_.coupling[i]));
      z_.emplace_back(tableau_.gamma * system_.solve(lu_, b));
    }
    const Vector backup = tableau_.backup_share * z_[tableau_.stages() - 2].cwiseAbs();
    return {Outcome::solved, y_ + combine(tableau_.b), combine(tableau_.e).cwiseAbs().cwiseMax(backup)};
  }
};

class Linearized : public Stepper {
 public:
  using Stepper::Stepper;

 private:
  Trial step() override {
    new_jacobian(t_ + h_, y_);
    use_matrix(h_ / 2);
    z_.push_back(system_.solve(lu_, h_ / 2 * (system_.f(t_, y_) + system_.f(t_ + h_, y_))));
    return {Outcome::solved, y_ + z_[0], {}};
  }
};

class ExplicitRk : public Stepper {
 public:
  using Stepper::Stepper;

  void accept() override { slope_ = z_[tableau_.stages() - 1] / h_; }

  Vector interpolate(double theta) override {
    add_stages_up_to(tableau_.stages() + tableau_.dense_stages);
    return Stepper::interpolate(theta);
  }

 private:
  Trial step() override {
    if (tableau_.first_same_as_last()) z_.emplace_back(h_ * slope_);
    add_stages_up_to(tableau_.stages());
    return {Outcome::solved, y_ + combine(tableau_.b), combine(tableau_.e)};
  }

  void add_stages_up_to(std::size_t count) {
    for (std::size_t i = z_.size(); i < count; ++i)
      z_.emplace_back(h_ * system_.f(t_ + tableau_.c[i] * h_, y_ + combine(tableau_.a[i])));
  }
};

/// Solves for all implicit stages at once by Newton's method. The iteration matrix is M - h A (x) J, where
/// (x) is the Kronecker product, and M is repeated for each stage.
class FullyImplicit : public Stepper {
 public:
  using Stepper::Stepper;

 protected:
  Trial step() override {
    const bool converged = solve_stages(0, Vector::Zero(std::ssize(tableau_.c) * y_.size()));
    return {converged ? Outcome::solved : Outcome::failed, y_ + combine(tableau_.b), {}};
  }

  /// Solves for the stages from `first` on, and returns whether the iteration converged. `all` holds a guess
  /// at those stages, one after another.
  bool solve_stages(Eigen::Index first, Vector all) {
    const Eigen::Index n = y_.size(), s = std::ssize(tableau_.c) - first;
    const auto unpack = [&](const Vector& stages) {
      z_.resize(first + s);
      for (Eigen::Index i = 0; i < s; ++i) z_[first + i] = stages.segment(i * n, n);
    };
    prepare_jacobian();
    bool factored = false;
    NewtonIteration iteration = newton();
    iteration.residual = [&](const Vector& stages) {
      unpack(stages);
      Vector r(s * n);
      for (Eigen::Index i = first; i < first + s; ++i) {
        r.segment((i - first) * n, n) = h_ * system_.f(t_ + tableau_.c[i] * h_, y_ + combine(tableau_.a[i])) -
                                        system_.mass.cwiseProduct(z_[i]);
      }
      return r;
    };
    iteration.correction = [&](const Vector& /*stages*/, const Vector& r) {
      if (!std::exchange(factored, true) || system_.plan.jacobian_each_iteration) factor_stages(first, s);
      return system_.solve(stages_lu_, r);
    };
    iteration.norm = [&](const Vector& /*stages*/, const Vector& delta) {
      const Vector largest = delta.reshaped(n, s).cwiseAbs().rowwise().maxCoeff();
      return delta.allFinite() ? system_.norm(largest, y_, y_ + combine(tableau_.b)) : std::nan("");
    };
    const bool converged = iteration.solve(all);
    unpack(all);
    return converged;
  }

 private:
  void factor_stages(Eigen::Index first, Eigen::Index s) {
    const Eigen::Index n = y_.size();
    Matrix matrix = Matrix::Zero(s * n, s * n);
    for (Eigen::Index i = 0; i < s; ++i) {
      const std::vector<double>& row = tableau_.a[first + i];
      if (system_.plan.jacobian_each_iteration)
        new_jacobian(t_ + tableau_.c[first + i] * h_, y_ + combine(row));
      matrix.diagonal().segment(i * n, n) = system_.mass;
      for (Eigen::Index j = 0; j < s; ++j)
        matrix.block(i * n, j * n, n, n) -= h_ * row[first + j] * jacobian_;
    }
    if (!system_.plan.adaptive) return system_.factor(stages_lu_, matrix);
    // This matrix and that of the error estimate count as one factorization together, as they do in the
    // kernels.
    stages_lu_.factor(matrix);
    use_matrix(h_ * tableau_.gamma);
  }

  Lu stages_lu_;
};

/// Radau IIA of order 5. The kernels transform its stages into a real and a complex system. This class solves
/// the coupled stages as they are, and so checks that transformation.
class Radau : public FullyImplicit {
 public:
  using FullyImplicit::FullyImplicit;

  void restart(const Vector& slope) override {
    slope_ = slope;
    previous_.clear();
    wants_jacobian_ = unproven_ = true;
  }
  void accept() override {
    previous_ = z_;
    previous_h_ = h_;
    jacobian_is_fresh_ = unproven_ = false;
  }

 private:
  Trial step() override {
    const bool may_look_twice = std::exchange(unproven_, true);
    z_.emplace_back(Vector::Zero(y_.size()));
    const bool converged = solve_stages(1, guess());
    const Vector y = y_ + combine(tableau_.b);
    if (!converged) return failure(y);
    if (!system_.plan.adaptive) return {Outcome::solved, y, {}};

    const Vector of_stages = system_.mass.cwiseProduct(combine(tableau_.e));
    const auto estimate = [&](const Vector& start) {
      return system_.solve(lu_, tableau_.e[0] * h_ * system_.f(t_, start) + of_stages);
    };
    const Vector first = estimate(y_);
    if (!may_look_twice || system_.norm(first, y_, y) <= 1) return {Outcome::solved, y, first};
    // If y lies off the slow solution, the first estimate does not fall with h. So it is repeated with f at a
    // corrected point, as in kernels/methods/radau.hpp.
    const Vector second = estimate(y_ - first);
    return {Outcome::solved, y, system_.norm(second, y_, y) < system_.norm(first, y_, y) ? second : first};
  }

  /// Returns a guess at the stages, from the parabola through the slopes of the previous step.
  Vector guess() const {
    const Eigen::Index n = y_.size();
    const std::vector<double>& c = tableau_.c;
    Vector all = Vector::Zero(3 * n);
    for (int i = 1; i <= 3 && system_.plan.adaptive && !previous_.empty(); ++i) {
      const double ratio = h_ / previous_h_, theta = 1 + c[i] * ratio;
      for (int j = 1; j <= 3; ++j) {
        double weight = ratio;
        for (int k = 1; k <= 3; ++k) weight *= k == j ? 1 : (theta - c[k]) / (c[j] - c[k]);
        all.segment((i - 1) * n, n) += weight * previous_[j];
      }
    }
    return all;
  }

  std::vector<Vector> previous_;
  double previous_h_ = 0;
  /// Whether the previous attempt was rejected, or there has been none since the restart.
  bool unproven_ = true;
};

class Multistep : public Carrying {
 public:
  using Carrying::Carrying;

  void restart(const Vector& slope) override {
    Carrying::restart(slope);
    past_.clear();
  }

  void accept() override {
    past_.push_front({y_, slope_});
    past_.resize(is_full_step() ? std::min(past_.size(), history()) : 0);
    Carrying::accept();
  }

 private:
  struct Point {
    Vector y, f;
  };

  bool is_full_step() const { return std::abs(h_) == system_.settings.step.f64; }
  std::size_t history() const { return std::max(tableau_.alpha[1].size(), tableau_.beta[1].size()) - 1; }

  Trial step() override {
    const std::size_t row = is_full_step() && past_.size() == history() ? 1 : 0;
    Vector base = entry(tableau_.alpha, row, 0) * y_ + h_ * entry(tableau_.beta, row, 0) * slope_;
    for (std::size_t j = 0; j < past_.size(); ++j) {
      base +=
          entry(tableau_.alpha, row, j + 1) * past_[j].y + h_ * entry(tableau_.beta, row, j + 1) * past_[j].f;
    }
    const double d = tableau_.beta_new[row];
    Vector y = base, z;
    if (tableau_.is_implicit_multistep()) {
      prepare_jacobian();
      z = (y_ - base) / d;
      if (!solve_stage(t_ + h_, base, d, z)) return failure(base + d * z);
      y += d * z;
    } else {
      if (d != 0) y += d * h_ * system_.f(t_ + h_, y_ + h_ * slope_);
      z = h_ * system_.f(t_ + h_, y);
    }
    z_ = {y - y_, h_ * slope_, z};
    return {Outcome::solved, y, {}};
  }

  std::deque<Point> past_;
};

/// The split methods, which treat the terms that are marked with stiff(...) apart from the rest of f.
class Split : public Stepper {
 public:
  explicit Split(System& system) : Stepper(system), trbdf2_(system) {}

  void restart(const Vector& slope) override {
    slope_ = slope;
    flow_duration_ = 0;
  }

  Vector interpolate(double theta) override { return theta > 0 ? advance(theta * h_) : y_; }

 private:
  Trial step() override {
    const Vector y = advance(h_);
    return {failed_ ? Outcome::failed : Outcome::solved, y, {}};
  }

  Vector advance(double h) {
    failed_ = false;
    const Family family = system_.job.method.family;
    if (family == Family::lie) return marked(t_, rk4(y_, h), h);
    if (family == Family::strang) return marked(t_ + h / 2, rk4(marked(t_, y_, h / 2), h), h / 2);
    // Lawson's method applies RK4 to U = exp(-A (t - t_n)) u, where A is the marked part, and maps the result
    // back to u.
    const auto half = [&](const Vector& u) { return marked(t_, u, h / 2); };
    const Vector k1 = system_.rest(t_, y_);
    const Vector k2 = system_.rest(t_ + h / 2, half(y_ + h / 2 * k1));
    const Vector k3 = system_.rest(t_ + h / 2, half(y_) + h / 2 * k2);
    const Vector k4 = system_.rest(t_ + h, half(half(y_) + h * k3));
    return half(half(y_ + h / 6 * k1) + h / 3 * (k2 + k3)) + h / 6 * k4;
  }

  Vector rk4(const Vector& y, double h) {
    const Vector k1 = system_.rest(t_, y);
    const Vector k2 = system_.rest(t_ + h / 2, y + h / 2 * k1);
    const Vector k3 = system_.rest(t_ + h / 2, y + h / 2 * k2);
    const Vector k4 = system_.rest(t_ + h, y + h * k3);
    return y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
  }

  /// Advances y over the time h by the marked terms alone. It uses a matrix exponential if they are linear,
  /// and otherwise one step of TR-BDF2.
  Vector marked(double t, const Vector& y, double h) {
    if (!system_.job.linear_marked_part) {
      const Trial trial = trbdf2_.attempt(t, y, h);
      failed_ = failed_ || trial.outcome != Outcome::solved;
      return failed_ ? Vector(y * std::nan("")) : trial.y;
    }
    const Eigen::Index n = y.size();
    if (h != flow_duration_) {
      Matrix generator = Matrix::Zero(n + 1, n + 1);
      generator.topLeftCorner(n, n) = system_.jacobian(t, Vector::Zero(n));
      generator.col(n).head(n) = system_.f(t, Vector::Zero(n));
      flow_ = exponential(h * generator);
      flow_duration_ = h;
    }
    return flow_.topLeftCorner(n, n).lazyProduct(y) + flow_.col(n).head(n);
  }

  Dirk trbdf2_;
  Matrix flow_;
  double flow_duration_ = 0;
  bool failed_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_stepper(System& system) {
  switch (system.job.method.family) {
    case Family::dirk: return std::make_unique<Dirk>(system);
    case Family::rosenbrock: return std::make_unique<Rosenbrock>(system);
    case Family::linearized: return std::make_unique<Linearized>(system);
    case Family::fully_implicit: return std::make_unique<FullyImplicit>(system);
    case Family::radau: return std::make_unique<Radau>(system);
    case Family::explicit_rk: return std::make_unique<ExplicitRk>(system);
    case Family::multistep: return std::make_unique<Multistep>(system);
    case Family::lawson:
    case Family::lie:
    case Family::strang: break;
  }
  return std::make_unique<Split>(system);
}

}  // namespace stiffsweep::reference
