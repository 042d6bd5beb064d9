// Solves a chunk, and then solves again those of its systems whose results cannot be trusted yet.
//
// One solve of some systems is a *pass*, and a Tightening says how much more careful a pass is than the
// options ask (src/job/pass.hpp). There are two reasons for further passes:
//
// - A guard has raised a doubt about a system. Each kind of doubt has a list of *remedies*, such as a far
//   smaller atol. They are tried in turn until a pass raises no doubt. If none is left, the system is
//   `doubtful`.
// - The options ask for an accuracy. Each system is then solved at ever tighter tolerances, until two results
//   in a row agree within that accuracy. Each of these solves clears its own doubts as above.
//
// docs/guards.md lists the remedies and explains them.
#pragma once

#include <optional>

#include "backends/backend.hpp"

namespace stiffsweep {

/// The factor on the tolerances from one pass toward an accuracy to the next. Even with a second-order
/// method, the error then falls by a factor of 10. So the difference between two passes is about the error of
/// the first, and is well above the error of the second.
constexpr double accuracy_step = 1.0 / 32;

/// Runs the passes over a chunk on one worker. The passes that a system gets depend on that system alone, and
/// not on the others in its chunk. Its counters are the sums over all of its passes.
class Refiner {
 public:
  Refiner(const Job& job, Worker& worker, const std::atomic<bool>& cancelled)
      : job_(job), worker_(worker), cancelled_(cancelled) {}

  /// Solves a chunk with all the passes that it needs. The chunk must have its inputs, and room for its
  /// results. `factor` multiplies the tolerances and the accuracy, which the spot check uses for its tighter
  /// solve.
  void solve(Chunk& chunk, double factor = 1);
  /// Applies the remedies to the doubted systems of a chunk that has had its first pass. `own` is the
  /// tightening of that first pass.
  void clear_doubts(Chunk& chunk, const Tightening& own = {});
  /// Returns the settings of a pass with this tightening. They stay valid until the next call of any member
  /// function.
  const Pass& pass(const Tightening& tightening = {});
  /// Reserves memory, so that clear_doubts() allocates nothing for a chunk that is no larger than this one.
  void reserve(const Chunk& largest);

 private:
  /// The numbers of some systems within a chunk, in ascending order.
  using Positions = std::vector<std::size_t>;

  /// A system that a pass has doubted.
  struct Suspect {
    std::size_t position;
    Doubt doubt;              ///< The doubt that no pass has cleared yet, or `none` once it is cleared.
    Tightening tightening;    ///< All remedies that have been tried or are about to be, combined.
    bool is_waiting = false;  ///< Whether the newest remedy in `tightening` is still to be tried.
    /// Whether the last two solves had different atols and agree, which clears the doubt `tiny_operand`.
    bool is_confirmed = false;
  };

  void solve_without_doubt(Chunk& chunk, const Tightening& own);
  /// Adds the next remedy for the suspect's doubt to its tightening. If none is left, the suspect stops
  /// waiting.
  void prescribe(Suspect& suspect, const Tightening& own) const;
  void solve_again(Chunk& chunk, const Tightening& own, Tightening tightening);
  void solve_to_accuracy(Chunk& chunk, double accuracy, double factor);
  void extract(const Chunk& chunk, const Positions& positions, Chunk& part) const;
  void merge(Chunk& chunk, const Positions& positions, Chunk& again, const std::vector<bool>& taken);

  const Job& job_;
  Worker& worker_;
  const std::atomic<bool>& cancelled_;
  std::optional<Pass> pass_;
  // The tightening for which pass_ was last set up.
  Tightening of_pass_;
  // These are scratch space. They are members only so that their memory is reused from one chunk to the next.
  std::vector<Suspect> suspects_;
  Positions positions_;
  Chunk again_;
  std::vector<bool> taken_;
  std::vector<SystemCopy> copies_;
};

}  // namespace stiffsweep
