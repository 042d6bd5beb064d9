// Declares Solver, which solves many small batches of one model, as optimizers and samplers need.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// The caller's arrays into which a Solver writes its results. An array that is left empty is not filled.
struct SolverArrays {
  /// The selected states and outputs, laid out as `[system][row][column]`.
  std::span<double> y;
  /// The status of each system.
  std::span<Status> status;
  /// The time at which each system ended.
  std::span<double> t_reached;
  /// The summaries, such as those of Options::reduce, laid out as `[system][summary]`.
  std::span<double> summaries;
  /// The estimated error of each system. It needs Options::accuracy.
  std::span<double> error;
  /// The counters, laid out as `[system][counter]`. They need Options::stats.
  std::span<long long> counters;
};

/// The results of one call of a Solver. It has the members of SolverArrays, but owns their memory.
struct Solution {
  /// The selected states and outputs, laid out as `[system][row][column]`.
  std::vector<double> y;
  /// The status of each system.
  std::vector<Status> status;
  /// The time at which each system ended.
  std::vector<double> t_reached;
  /// The summaries, laid out as `[system][summary]`.
  std::vector<double> summaries;
  /// The estimated error of each system. This is empty without Options::accuracy.
  std::vector<double> error;
  /// The counters, laid out as `[system][counter]`. This is empty without Options::stats.
  std::vector<long long> counters;
};

/// Solves one batch of systems after another for the same model, and compiles and allocates only once.
///
/// Its results equal those of solve() to the bit, but it makes no spot check. Calls from several threads take
/// turns. After a fork, the child process can go on calling a solver that runs on the CPU.
class Solver {
 public:
  /// Prepares the model. `inputs` names the parameters and the initial values that differ from system to
  /// system. `fixed` gives the values that all systems share, where those are not the defaults of the model.
  /// Fill it with Sweep::set(). It must not sweep anything.
  Solver(const Model& model, const std::vector<std::string>& inputs, const Options& options = {},
         const Sweep& fixed = {});
  /// Takes over another solver. A solver can be moved, but not copied.
  Solver(Solver&& other) noexcept;
  /// Takes over another solver, which must not be called afterwards.
  Solver& operator=(Solver&& other) noexcept;
  /// Frees the solver's code and buffers.
  ~Solver();

  /// Solves a batch of systems, and returns their results. `x` has a row for each system, with a value for
  /// each input. Throws an InputError if a value is not finite.
  Solution operator()(std::span<const double> x);
  /// Solves a batch of systems, and writes their results into the caller's arrays. A long call invokes
  /// `proceed` between its chunks, on the calling thread, and throws Interrupted if that returns false.
  void operator()(std::span<const double> x, const SolverArrays& results,
                  const std::function<bool()>& proceed = {});
  /// Solves a batch whose arrays all lie in the memory of the GPU device(). This needs a GPU back end. The
  /// call waits for the work that is now queued on `stream`, a cudaStream_t, and returns once the results are
  /// complete.
  void on_device(std::span<const double> x, const SolverArrays& results, void* stream = nullptr);
  /// Makes the call that is under way throw Interrupted soon. Any thread or signal handler may call this.
  void interrupt() noexcept;

  /// Returns the layout of the results. Layout::swept has the names of the inputs, and Layout::variables has
  /// those of the columns of y.
  const Layout& layout() const;
  /// Returns the number of the first GPU that the solver uses, or nothing if it runs on the CPU.
  std::optional<int> device() const;
  /// Allocates memory on that GPU, for callers who do not use CUDA themselves. The memory may outlive the
  /// solver.
  std::shared_ptr<void> allocate_on_device(std::size_t bytes);

 private:
  class Prepared;
  std::unique_ptr<Prepared> prepared_;
};

}  // namespace stiffsweep
