// Estimates the work of a solve from its counters, so that --method auto can compare methods without timing
// them. The unit is one multiply-add of the compiled code.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// The cost of each kind of work that the counters count, for one job. The figures are rough, but they are
/// the same on every machine.
class WorkModel {
 public:
  explicit WorkModel(const Job& job);

  /// Returns the work that one system of a chunk has taken. The chunk must have counters.
  double of_system(const Chunk& chunk, std::size_t system) const;
  /// Returns a lower bound on the work of one attempt at a step.
  double least_attempt() const { return least_attempt_; }

 private:
  std::array<double, counter_count> costs_{};
  double least_attempt_;
};

}  // namespace stiffsweep
