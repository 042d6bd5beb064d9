// Holds a GPU worker's stream, buffers and Engine, which are all that it needs to solve up to `capacity`
// systems at once.
#pragma once

#include <algorithm>

#include "backends/cuda/worker.hpp"
#include "kernels/cells.hpp"

namespace stiffsweep::cuda {

/// An array on the device, together with an array of the same size in pinned host memory, through which it is
/// copied.
template <class T>
struct Mirror {
  DeviceArray<T> device;
  PinnedArray<T> host;

  Mirror() = default;
  explicit Mirror(std::size_t count) : device(allocate<T>(count)), host(allocate_pinned<T>(count)) {}

  void upload(const Stream& stream, std::size_t count) const {
    stream.copy(device.get(), host.get(), count * sizeof(T));
  }
  void download(const Stream& stream, std::size_t count) const {
    stream.copy(host.get(), device.get(), count * sizeof(T));
  }

  static Mirror of(const std::vector<T>& values, const Stream& stream) {
    Mirror mirror(values.size());
    std::ranges::copy(values, mirror.host.get());
    mirror.upload(stream, values.size());
    return mirror;
  }
};

/// A piece of work goes through three steps: load() provides its inputs, integrate() solves it, and deliver()
/// hands over its results. The last step waits for the stream.
class Workspace {
 public:
  /// A range of consecutive systems, within a chunk or within arrays on the device.
  struct Piece {
    std::size_t first, count;

    /// Returns the distance between two columns on the device. It makes each column start on a *sector*,
    /// which is the 32-byte unit in which global memory is accessed.
    std::size_t stride() const { return round_up(count, kernel::sector_words); }
  };

  Workspace(const WorkerSetup& setup, std::size_t capacity, std::size_t engine_bytes);
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace();

  std::size_t capacity() const { return capacity_; }
  const Stream& stream() const { return stream_; }

  void load(const Chunk& chunk, Piece piece);
  /// Loads the inputs from a device array with the layout [system][input]. Throws an InputError if a value is
  /// not finite.
  void load(const double* inputs, Piece piece);
  void integrate(const Pass& pass, Piece piece, const std::atomic<bool>& cancelled);
  void deliver(Chunk& chunk, Piece piece);
  /// Copies the results into the device arrays of a DeviceWorker::Resident, and the doubts to the host.
  void deliver(std::span<std::byte* const> results, std::span<Doubt> doubts, Piece piece);

  // The next functions are for the cells of a Stepper whose arrays lie on the device. All cells form a single
  // piece.

  void load(const kernel::CellBlock& cells);
  /// Writes the results into the cells' arrays, and returns the number of cells that have failed.
  std::size_t deliver(const kernel::CellBlock& cells);
  void deliver_doubts(Chunk& chunk);
  void deliver_inputs(Chunk& chunk);
  void replace_results(const Chunk& chunk);

 private:
  /// The counters that the kernels update on the device. `scratch` receives the answer of a query kernel.
  struct Tickets {
    unsigned long long events, scratch;
    unsigned systems, not_finite, failures;
  };

  void transpose(const kernel::Transposition& matrix) const;

  const Job& job_;
  std::shared_ptr<const Module> module_;
  std::size_t capacity_;
  Stream stream_;
  DeviceArray<Tickets> tickets_;
  Mirror<kernel::Number> atol_, save_at_, levels_;
  Mirror<kernel::Subject> subjects_;
  Mirror<int> stop_after_row_;
  Mirror<double> schedule_;
  Mirror<int> column_of_;
  Mirror<kernel::Input> inputs_;
  Mirror<double> axes_;
  /// The swept values, with the layout [name][system].
  DeviceArray<double> swept_;
  /// One buffer for each of result_fields().
  std::vector<Mirror<std::byte>> results_;
  kernel::ResultPointers result_pointers_{};
  Mirror<double> event_rows_;
  std::size_t event_capacity_ = 0, events_ = 0;
  std::unique_ptr<Engine> engine_;
};

}  // namespace stiffsweep::cuda
