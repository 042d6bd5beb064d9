// Solves a chunk, and then again those of its systems that need it: to clear a doubt, or to reach an
// accuracy.
#pragma once

#include <map>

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

  /// A system that a pass has doubted.
  struct Suspect {
    Doubt doubt;                ///< This one remains.
    Tightening tightening;      ///< It holds the remedies that have been tried.
    bool is_hopeless = false;   ///< A remedy made it fail, for no reason that another could remove.
    bool is_confirmed = false;  ///< Its last two solves agree.
  };

  void solve_without_doubt(Chunk& chunk, const Tightening& own);
  void solve_again(Chunk& chunk, const Positions& positions, const Tightening& tightening,
                   std::map<std::size_t, Suspect>& suspects);
  void solve_to_accuracy(Chunk& chunk, double accuracy, double factor);
  Chunk extract(const Chunk& chunk, const Positions& positions) const;
  void merge(Chunk& chunk, const Positions& positions, Chunk& again, const std::vector<bool>& taken) const;

  const Job& job_;
  Worker& worker_;
  const std::atomic<bool>& cancelled_;
};

}  // namespace stiffsweep
