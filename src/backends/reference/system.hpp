// One system for the reference back end: its interpreted equations, its tolerances and its counters.
#pragma once

#include "backends/reference/algebra.hpp"
#include "job/pass.hpp"
#include "model/tape.hpp"

namespace stiffsweep::reference {

/// Nodes of the graph, as a function of t, y and the parameters.
class Function {
 public:
  Function(const Graph& graph, std::span<const NodeId> roots) : tape_(graph, roots) {}

  Vector operator()(double t, const Vector& y, const std::vector<double>& parameters);
  /// By one state, or by time (-1), at the point last evaluated.
  Vector derivative(int state);

 private:
  Tape tape_;
  std::vector<double> scratch_;
};

class System {
 public:
  System(const Job& job, const Pass& pass);

  Vector f(double t, const Vector& y);
  Vector rest(double t, const Vector& y);
  Matrix jacobian(double t, const Vector& y);
  Vector time_derivative(double t, const Vector& y);
  void factor(Lu& lu, const Matrix& matrix);
  Vector solve(const Lu& lu, const Vector& b);

  /// The maximum norm, in tolerances at the larger of two states. NaN if anything is not finite.
  double norm(const Vector& x, const Vector& y, const Vector& other) const;
  void count(Counter counter) { ++counters[static_cast<std::size_t>(counter)]; }
  void raise(Doubt reason) { doubt = std::max(doubt, reason); }
  Eigen::Index size() const { return mass.size(); }

  const Job& job;
  const kernel::Settings& settings;
  const kernel::Plan plan;
  Vector mass;  ///< the diagonal: 1, or 0 for an algebraic state
  Vector atol;
  std::vector<double> parameters;
  std::array<long long, counter_count> counters{};
  Doubt doubt = Doubt::none;

 private:
  Function rhs_, rest_;
};

}  // namespace stiffsweep::reference
