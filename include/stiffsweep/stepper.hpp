// Declares Stepper, which advances the cells of a host program by a short interval at a time.
//
// A flow or climate code that uses operator splitting has a small ODE system, such as the chemistry, at each
// point of its grid. Each such point is a *cell*. The code calls the stepper between its own transport steps.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// A view of the caller's memory as a table with a row for each cell. The strides count elements, not bytes,
/// and may be negative.
template <class T>
struct CellArray {
  T* data = nullptr;                 ///< The address of the first column of the first cell.
  std::size_t cells = 0;             ///< The number of cells, which are the rows.
  std::size_t columns = 0;           ///< The number of values that each cell has.
  std::ptrdiff_t cell_stride = 0;    ///< The distance from one cell to the next.
  std::ptrdiff_t column_stride = 0;  ///< The distance from one column to the next.

  /// Returns a view of memory in which the values of each cell lie together.
  static CellArray by_cell(T* data, std::size_t cells, std::size_t columns = 1) {
    return {data, cells, columns, static_cast<std::ptrdiff_t>(columns), 1};
  }
  /// Returns a view of memory in which the values of each column lie together, as in species-major storage.
  static CellArray by_column(T* data, std::size_t cells, std::size_t columns) {
    return {data, cells, columns, 1, static_cast<std::ptrdiff_t>(cells)};
  }
};

/// The arguments of one call of a Stepper. To leave out an optional array, leave it default-constructed.
struct Cells {
  /// The states, with a column for each. They are advanced in place.
  CellArray<double> y;
  /// The time at which the interval starts.
  double t = 0;
  /// The length of the interval. It is ignored if `dt_of_cells` is given.
  double dt = 0;
  /// The inputs, with a column for each. It may be left out if the stepper has no inputs.
  CellArray<const double> x;
  /// The optional step sizes, in one column. Before the call it holds the step with which each cell should
  /// start, or 0 where none is known. After the call it holds the steps for the next call.
  CellArray<double> h;
  /// The optional source terms, with a column for each state. They are added to the rates.
  CellArray<const double> source;
  /// The optional lengths of the interval, in one column, for cells that each have their own.
  CellArray<const double> dt_of_cells;
  /// The array that receives the status of each cell.
  std::span<Status> status;
  /// The optional array that receives the counters, laid out as `[cell][counter]`. It needs Options::stats.
  std::span<long long> counters;
};

/// Advances the cells of a host program, each with its own steps and its own status.
///
/// On the CPU it compiles and allocates only once, and starts no thread. Calls from several threads take
/// turns, so each thread should have a stepper of its own.
class Stepper {
 public:
  /// Prepares the model. `inputs` names the parameters that differ from cell to cell. `fixed` gives the
  /// values that all cells share, where those are not the defaults of the model. Fill it with Sweep::set().
  /// The back end is `cpu` unless the options ask for a GPU.
  ///
  /// Throws a ModelError if the model would have to remember more than its states from one call to the next,
  /// as it would if an event assigned to a parameter. A model with a table of times is refused in the same
  /// way.
  explicit Stepper(const Model& model, const std::vector<std::string>& inputs = {},
                   const Options& options = {}, const Sweep& fixed = {});
  /// Takes over another stepper. A stepper can be moved, but not copied.
  Stepper(Stepper&& other) noexcept;
  /// Takes over another stepper, which must not be called afterwards.
  Stepper& operator=(Stepper&& other) noexcept;
  /// Frees the stepper's code and buffers.
  ~Stepper();

  /// Advances the cells from t to t + dt, and returns the number of cells that failed.
  ///
  /// A cell that fails keeps its y and h. A cell fails as `not_finite` if one of the values that it is given
  /// is not finite, or if its own dt is negative. If an array has the wrong shape, the call throws an
  /// InputError before anything has changed. `proceed` is called only if interrupt() has been called, and its
  /// result then decides whether to go on.
  std::size_t advance(const Cells& cells, const std::function<bool()>& proceed = {});
  /// Works like advance(), for arrays that all lie in the memory of the GPU device(). This needs a GPU back
  /// end. The call waits for the work that is now queued on `stream`, a cudaStream_t, and returns once the
  /// results are complete.
  std::size_t advance_on_device(const Cells& cells, void* stream = nullptr,
                                const std::function<bool()>& proceed = {});
  /// Interrupts the call that is under way. That call soon invokes its `proceed`, and goes on if it returns
  /// true. Otherwise, or if it has no `proceed`, the call throws Interrupted with only some of its cells
  /// advanced. Any thread or signal handler may call this.
  void interrupt() noexcept;

  /// Returns the names of the columns of y.
  const std::vector<std::string>& states() const;
  /// Returns the names of the columns of x.
  const std::vector<std::string>& inputs() const;
  /// Returns the back end that the stepper uses.
  Backend backend() const;
  /// Returns the number of the GPU that the stepper uses, or nothing if it runs on the CPU.
  std::optional<int> device() const;
  /// Allocates memory on that GPU, for callers who do not use CUDA themselves. The memory may outlive the
  /// stepper.
  std::shared_ptr<void> allocate_on_device(std::size_t bytes);

 private:
  class Prepared;
  std::unique_ptr<Prepared> prepared_;
};

}  // namespace stiffsweep
