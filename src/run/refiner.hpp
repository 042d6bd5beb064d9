// Solves a chunk, and then again those of its systems that need it: to clear a doubt, or to reach an
// accuracy.
#pragma once

#include <optional>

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
  /// Solves the doubted systems of a chunk again. `own` is the tightening of the first pass, which it has
  /// had.
  void clear_doubts(Chunk& chunk, const Tightening& own = {});
  /// Returns the settings of a pass. They last until the next call of any function here.
  const Pass& pass(const Tightening& tightening = {});
  /// After this, clearing the doubts of a chunk like this one allocates nothing.
  void reserve(const Chunk& largest);

 private:
  using Positions = std::vector<std::size_t>;  ///< in a chunk, ascending

  /// A system that a pass has doubted.
  struct Suspect {
    std::size_t position;
    Doubt doubt;                ///< No pass has cleared it yet.
    Tightening tightening;      ///< It holds the remedies that have been tried, or are about to be.
    bool is_waiting = false;    ///< The last of those is still to be tried.
    bool is_confirmed = false;  ///< Its last two solves agree.
  };

  void solve_without_doubt(Chunk& chunk, const Tightening& own);
  void prescribe(Suspect& suspect, const Tightening& own) const;
  void solve_again(Chunk& chunk, const Tightening& own, Tightening tightening);
  void solve_to_accuracy(Chunk& chunk, double accuracy, double factor);
  void extract(const Chunk& chunk, const Positions& positions, Chunk& part) const;
  void merge(Chunk& chunk, const Positions& positions, Chunk& again, const std::vector<bool>& taken);

  const Job& job_;
  Worker& worker_;
  const std::atomic<bool>& cancelled_;
  std::optional<Pass> pass_;
  Tightening of_pass_;
  // These are members only to keep their memory from one chunk to the next.
  std::vector<Suspect> suspects_;
  Positions positions_;
  Chunk again_;
  std::vector<bool> taken_;
  std::vector<SystemCopy> copies_;
};

}  // namespace stiffsweep
