// Advances the cells of another program by a short interval at a time, as operator splitting asks for.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// A view of the caller's memory, with a row for each cell. The strides count elements, and may be negative.
template <class T>
struct CellArray {
  T* data = nullptr;                 ///< It points to the first column of the first cell.
  std::size_t cells = 0;             ///< It is the number of rows.
  std::size_t columns = 0;           ///< It is the number of values of each cell.
  std::ptrdiff_t cell_stride = 0;    ///< It is the distance from one cell to the next.
  std::ptrdiff_t column_stride = 0;  ///< It is the distance from one column to the next.

  /// Views memory in which the values of each cell lie together.
  static CellArray by_cell(T* data, std::size_t cells, std::size_t columns = 1) {
    return {data, cells, columns, static_cast<std::ptrdiff_t>(columns), 1};
  }
  /// Views memory in which the values of each column lie together, as in species-major storage.
  static CellArray by_column(T* data, std::size_t cells, std::size_t columns) {
    return {data, cells, columns, 1, static_cast<std::ptrdiff_t>(cells)};
  }
};

/// The arguments of one call of a Stepper. An optional array is left out by leaving it as it is constructed.
struct Cells {
  CellArray<double> y;  ///< It has a column for each state, and is advanced in place.
  double t = 0;         ///< The interval starts at this time.
  double dt = 0;        ///< It is the length of the interval, unless `dt_of_cells` gives one for each cell.
  CellArray<const double> x;  ///< It has a column for each input, if the stepper has any.
  /// It is optional, and has one column. It holds a step size for each cell, or 0 where none is known, and
  /// gets the one for the next call.
  CellArray<double> h;
  CellArray<const double> source;       ///< It is optional. Its columns are added to the rates of the states.
  CellArray<const double> dt_of_cells;  ///< It is optional, and has one column.
  std::span<Status> status;             ///< It gets the status of each cell.
  std::span<long long> counters;        ///< With Options::stats it may get the counters, as [cell][counter].
};

/// Advances cells, each with its own steps and its own status. On the cpu it compiles and allocates once, and
/// starts no thread. Calls from several threads take turns, so each thread should have a stepper of its own.
class Stepper {
 public:
  /// `inputs` name the parameters that differ from cell to cell, and `fixed` may set() others. The back end
  /// is cpu unless the options ask for a GPU. Throws a ModelError if the model keeps state outside y.
  explicit Stepper(const Model& model, const std::vector<std::string>& inputs = {},
                   const Options& options = {}, const Sweep& fixed = {});
  /// A stepper moves, and is not copied.
  Stepper(Stepper&& other) noexcept;
  /// The other cannot be called afterwards.
  Stepper& operator=(Stepper&& other) noexcept;
  /// Frees its code and buffers.
  ~Stepper();

  /// Advances the cells from t to t + dt, and returns how many have failed. Those keep their y and h. A cell
  /// whose input is not finite, or whose own dt is negative, fails as `not_finite`. Arrays of the wrong shape
  /// throw an InputError before anything has changed. interrupt() explains `proceed`.
  std::size_t advance(const Cells& cells, const std::function<bool()>& proceed = {});
  /// Does the same with a GPU engine, for arrays that all lie in the memory of device(). It waits for the
  /// work that `stream`, a cudaStream_t, holds now, and returns once the results are there.
  std::size_t advance_on_device(const Cells& cells, void* stream = nullptr,
                                const std::function<bool()>& proceed = {});
  /// Makes the call that is under way ask its `proceed` soon. Unless that returns true, the call throws
  /// Interrupted, with only some of its cells advanced. Any thread, and a signal handler, may call this.
  void interrupt() noexcept;

  /// Returns the names of the columns of y.
  const std::vector<std::string>& states() const;
  /// Returns the names of the columns of x.
  const std::vector<std::string>& inputs() const;
  /// Returns the back end that it uses.
  Backend backend() const;
  /// Returns the number of the GPU that it uses, if any.
  std::optional<int> device() const;
  /// Returns memory on that device, for callers who do not use CUDA themselves. It may outlive the stepper.
  std::shared_ptr<void> allocate_on_device(std::size_t bytes);

 private:
  class Prepared;
  std::unique_ptr<Prepared> prepared_;
};

}  // namespace stiffsweep
