// Holds one system for the reference back end: its interpreted equations, its tolerances and its counters.
#pragma once

#include <atomic>

#include "backends/reference/copies.hpp"
#include "job/pass.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep::reference {

/// Returns the formula that the given member holds in each item.
template <class Item>
std::vector<NodeId> nodes_of(const std::vector<Item>& items, NodeId Item::*member) {
  std::vector<NodeId> nodes;
  nodes.reserve(items.size());
  for (const Item& item : items) nodes.push_back(item.*member);
  return nodes;
}

/// Evaluates some nodes of the graph as a function of t, y and the slots.
class Function {
 public:
  Function(const Equations& equations, std::span<const NodeId> roots)
      : tape_(equations.graph, roots, equations.slots) {}

  Vector operator()(double t, const Vector& y, const std::vector<double>& slots);
  /// Returns the derivative with respect to one state, or to time if `state` is -1, at the point that was
  /// last evaluated.
  Vector derivative(int state);

 private:
  Tape tape_;
  Duals duals_;
  bool is_linearized_ = false;
};

class System {
 public:
  System(const Job& job, const Pass& pass, const std::atomic<bool>& cancelled);

  /// Throws Interrupted if the solve has been cancelled. One step may take minutes, so all long loops call
  /// this.
  void heed_cancellation() const {
    if (cancelled_) throw Interrupted();
  }

  /// Returns the rates of all copies of the states, and counts the evaluation.
  Vector f(double t, const Vector& y);
  /// Returns the same as f(), without counting the evaluation.
  Vector rates(double t, const Vector& y);
  /// Returns the terms that a split method treats apart from f.
  Vector rest(double t, const Vector& y);
  /// Returns the derivatives of all rates with respect to the first copy's states. The rows of each copy lie
  /// together.
  Matrix jacobian(double t, const Vector& y);
  Vector time_derivative(double t, const Vector& y);
  void factor(Lu& lu, const Matrix& matrix);
  /// Solves with the factors, and counts the solve. `b` has an entry either for each state or for each
  /// algebraic state.
  Vector solve(const Lu& lu, const Vector& b);
  /// These two reorder a vector. The states are kept *by place*, with the differential states of all copies
  /// first. The rows of the Jacobian go *by copy*, with each copy's states together.
  Vector by_copy(const Vector& x) const { return x(places_); }
  Vector by_place(const Vector& x) const;

  /// Returns the maximum norm of x in units of the tolerance, which is taken at the larger of |y| and
  /// |other|. The result is NaN if x or `other` is not finite.
  double norm(const Vector& x, const Vector& y, const Vector& other) const;
  /// Applies the changes to the slots that begin at `place` in the schedule, and moves `place` past them.
  /// Returns the time of the next stop. See kernel::Settings::schedule.
  double make_changes(std::size_t& place);
  void count(Counter counter) { ++counters[static_cast<std::size_t>(counter)]; }
  void raise(Doubt reason) { doubt = kernel::graver(doubt, reason); }
  Eigen::Index size() const { return mass.size(); }
  Eigen::Index order() const { return static_cast<Eigen::Index>(job.equations.order()); }

  const Job& job;
  /// The settings of the pass. For a cell of a Stepper or a subject, they hold that system's own interval.
  kernel::Settings settings;
  const kernel::Plan plan;
  /// The diagonal of the mass matrix M, which is 1 for a differential state and 0 for an algebraic one.
  Vector mass;
  Vector atol;
  /// The values of the slots, in the order of the SlotTable.
  std::vector<double> slots;
  std::array<long long, counter_count> counters{};
  Doubt doubt = Doubt::none;

 private:
  Couplings& couplings();

  const std::atomic<bool>& cancelled_;
  /// These two evaluate the first copy only.
  Function rhs_, rest_;
  std::optional<AlongCopies> all_rates_;
  std::optional<Couplings> couplings_;
  /// For each row of the Jacobian, the place of its state.
  std::vector<int> places_;
};

}  // namespace stiffsweep::reference
