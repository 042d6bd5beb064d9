// Solves a chunk, and then again those of its systems that need it: to clear a doubt, or to reach an
// accuracy.
#pragma once

#include "backends/backend.hpp"

namespace stiffsweep {

/// What becomes of a system depends on that system alone. Its counters add up over its passes.
class Refiner {
 public:
  Refiner(const Job& job, Worker& worker, const std::atomic<bool>& cancelled)
      : job_(job), worker_(worker), cancelled_(cancelled) {}

  /// The chunk comes with its inputs, and with room for its results. `factor` scales the tolerances and the
  /// accuracy.
  void solve(Chunk& chunk, double factor = 1);

 private:
  using Positions = std::vector<std::size_t>;  ///< in a chunk, ascending

  void solve_without_doubt(Chunk& chunk, double tolerances);
  void solve_to_accuracy(Chunk& chunk, double accuracy);
  Chunk extract(const Chunk& chunk, const Positions& positions) const;
  void merge(Chunk& chunk, const Positions& positions, Chunk& again, const std::vector<bool>& taken) const;

  const Job& job_;
  Worker& worker_;
  const std::atomic<bool>& cancelled_;
};

}  // namespace stiffsweep
