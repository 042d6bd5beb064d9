// Solves many small sweeps of one model, as optimizers and samplers ask for them.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Where a Solver puts its results. One that is left empty is not filled.
struct SolverArrays {
  std::span<double> y;            ///< [system][row][column], for the selected states and outputs
  std::span<Status> status;       ///< [system]
  std::span<double> t_reached;    ///< [system]
  std::span<double> summaries;    ///< [system][summary], with Options::reduce
  std::span<double> error;        ///< with Options::accuracy
  std::span<long long> counters;  ///< [system][counter], with Options::stats
};

/// The same results, in memory of their own.
struct Solution {
  std::vector<double> y;            ///< [system][row][column]
  std::vector<Status> status;       ///< [system]
  std::vector<double> t_reached;    ///< [system]
  std::vector<double> summaries;    ///< [system][summary]
  std::vector<double> error;        ///< [system], with Options::accuracy
  std::vector<long long> counters;  ///< [system][counter], with Options::stats
};

/// Solves batch after batch of one model. It compiles and allocates once. Its results are those of solve(),
/// to the bit, but it makes no spot check. Calls from several threads take turns. The child of a fork can
/// go on calling one that runs on the CPU.
class Solver {
 public:
  /// `inputs` name the parameters and states that vary. `fixed` may set() others, and sweeps none.
  Solver(const Model& model, const std::vector<std::string>& inputs, const Options& options = {},
         const Sweep& fixed = {});
  /// A solver moves, and is not copied.
  Solver(Solver&& other) noexcept;
  /// The other cannot be called afterwards.
  Solver& operator=(Solver&& other) noexcept;
  /// Frees its code and buffers.
  ~Solver();

  /// `x` has a row for each system, with a value for each input. Throws an InputError if one is not finite.
  Solution operator()(std::span<const double> x);
  /// Solves them into the caller's arrays. A long call asks `proceed` between its chunks, on the calling
  /// thread, and throws Interrupted if that returns false.
  void operator()(std::span<const double> x, const SolverArrays& results,
                  const std::function<bool()>& proceed = {});
  /// With a GPU engine: all arrays lie in the memory of device(). It waits for the work that `stream`, a
  /// cudaStream_t, holds now, and returns once the results are there.
  void on_device(std::span<const double> x, const SolverArrays& results, void* stream = nullptr);
  /// Makes the call that is under way throw Interrupted soon. Any thread, and a signal handler, may call
  /// this.
  void interrupt() noexcept;

  /// The inputs are its `swept` names, and the columns of y its `variables`.
  const Layout& layout() const;
  /// The number of the first GPU that it uses, if any.
  std::optional<int> device() const;
  /// Memory on that device, for callers who do not use CUDA themselves. It may outlive the solver.
  std::shared_ptr<void> allocate_on_device(std::size_t bytes);

 private:
  class Prepared;
  std::unique_ptr<Prepared> prepared_;
};

}  // namespace stiffsweep
