// Counts the work of a solve, in multiply-adds of the compiled code.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// What each thing that a job counts costs. The figures are rough, but they are the same on every machine.
class WorkModel {
 public:
  explicit WorkModel(const Job& job);

  /// Of a system of a chunk that has its counters.
  double of_system(const Chunk& chunk, std::size_t system) const;
  /// No attempt at a step costs less.
  double least_attempt() const { return least_attempt_; }

 private:
  std::array<double, counter_count> costs_{};
  double least_attempt_;
};

}  // namespace stiffsweep
