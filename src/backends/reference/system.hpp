// One system for the reference back end: its interpreted equations, its tolerances and its counters.
#pragma once

#include <atomic>

#include "backends/reference/copies.hpp"
#include "job/pass.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep::reference {

/// Returns one formula of each item.
template <class Item>
std::vector<NodeId> nodes_of(const std::vector<Item>& items, NodeId Item::*member) {
  std::vector<NodeId> nodes;
  nodes.reserve(items.size());
  for (const Item& item : items) nodes.push_back(item.*member);
  return nodes;
}

/// Nodes of the graph, as a function of t, y and the slots.
class Function {
 public:
  Function(const Equations& equations, std::span<const NodeId> roots)
      : tape_(equations.graph, roots, equations.slots) {}

  Vector operator()(double t, const Vector& y, const std::vector<double>& slots);
  /// By one state, or by time (-1), at the point last evaluated.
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

  Vector f(double t, const Vector& y);
  /// The same as f(), but it is not counted.
  Vector rates(double t, const Vector& y);
  Vector rest(double t, const Vector& y);
  /// By the first copy's states, with the rows of each copy together.
  Matrix jacobian(double t, const Vector& y);
  Vector time_derivative(double t, const Vector& y);
  void factor(Lu& lu, const Matrix& matrix);
  /// `b` has all states, or the algebraic ones.
  Vector solve(const Lu& lu, const Vector& b);
  /// From the order of the states to that of the Jacobian's rows, and back.
  Vector by_copy(const Vector& x) const { return x(places_); }
  Vector by_place(const Vector& x) const;

  /// The maximum norm, in tolerances at the larger of two states. NaN if anything is not finite.
  double norm(const Vector& x, const Vector& y, const Vector& other) const;
  /// Makes the changes that begin at this place in the schedule, and moves the place past them. Returns the
  /// time that closes them. See kernel::Settings::schedule.
  double make_changes(std::size_t& place);
  void count(Counter counter) { ++counters[static_cast<std::size_t>(counter)]; }
  void raise(Doubt reason) { doubt = kernel::graver(doubt, reason); }
  Eigen::Index size() const { return mass.size(); }
  Eigen::Index order() const { return static_cast<Eigen::Index>(job.equations.order()); }

  const Job& job;
  kernel::Settings settings;  ///< A cell of a Stepper, or a subject, sets its own interval here.
  const kernel::Plan plan;
  Vector mass;  ///< the diagonal: 1, or 0 for an algebraic state
  Vector atol;
  std::vector<double> slots;  ///< Their values lie in the order of the SlotTable.
  std::array<long long, counter_count> counters{};
  Doubt doubt = Doubt::none;

 private:
  Couplings& couplings();

  const std::atomic<bool>& cancelled_;
  Function rhs_, rest_;  // They are those of the first copy.
  std::optional<AlongCopies> all_rates_;
  std::optional<Couplings> couplings_;
  std::vector<int> places_;  // of the Jacobian's rows
};

}  // namespace stiffsweep::reference
