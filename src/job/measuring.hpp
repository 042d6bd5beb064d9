// The part of a schedule that compares a model with data.
#pragma once

#include "job/run_clock.hpp"
#include "model/definition.hpp"

namespace stiffsweep {

/// At each time of the data, a jump adds the squared misfits to a variable. The rows of one time are merged,
/// since the sum of w_i (x - m_i)^2 is W (x - mean)^2 and a rest that does not depend on x.
class Measuring {
 public:
  /// Adds that variable.
  Measuring(Definition& model, const Data& data, const RunClock& clock);

  /// Adds the scheduled slots and the jump; and chi2, as the model's last output.
  void attach(Definition& model) const;
  void add_stops(std::vector<double>& stops) const;
  /// Appends the slots' values at a stop that takes in all times up to `until`. The stops must come in order.
  void append_cells(double until, std::vector<double>& row);

 private:
  double time_of(std::size_t row) const { return clock_.at(data_.times()[row]); }

  const Data& data_;
  const RunClock& clock_;
  NodeId sum_ = Graph::zero;
  std::vector<std::size_t> rows_;  // that measure something, by time
  std::size_t next_ = 0;
};

}  // namespace stiffsweep
