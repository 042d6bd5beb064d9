// Implements Stepper, which advances the caller's cells in blocks of many cells at a time. src/job/cells.hpp
// explains how a cell becomes a system.
#include "stiffsweep/stepper.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "job/cells.hpp"
#include "run/method_choice.hpp"
#include "run/prepared_job.hpp"
#include "stiffsweep/error.hpp"
#include "support/floating_point.hpp"

namespace stiffsweep {
namespace {

Job job_of_stepper(const Model& model, const std::vector<std::string>& inputs, Options options,
                   const Sweep& fixed) {
  if (leaves_method_open(options))
    throw InputError(
        "a Stepper needs its method by name, since it has no systems to try them on; try rodas4");
  // Launching a GPU kernel would cost a small call more than its steps do, so a GPU is used only on request.
  const bool asks_for_gpu = !options.devices.empty() || options.team || options.lu != LuLibrary::automatic;
  if (options.backend == Backend::automatic && !asks_for_gpu) options.backend = Backend::cpu;
  return make_job_for_cells(model, inputs, options, fixed);
}

template <class T>
bool is_given(const CellArray<T>& array) {
  return array.data != nullptr || array.cells > 0;
}

/// Checks the shape of an array, and returns it in the form that the kernels use.
template <class T>
kernel::Strided<T> checked(const CellArray<T>& array, const char* name, std::size_t cells,
                           std::size_t columns) {
  if (array.cells != cells || (array.columns != columns && cells > 0)) {
    throw InputError(fmt::format("{} needs {} cells of {} columns, but has {} cells of {}", name, cells,
                                 columns, array.cells, array.columns));
  }
  if (!array.data && cells * columns > 0)
    throw InputError(fmt::format("the data of {} is a null pointer", name));
  // The values of an array that is written must not overlap. That is certain if the stride of one axis
  // exceeds the whole extent of the other axis.
  const std::size_t across = std::abs(array.cell_stride), along = std::abs(array.column_stride);
  const bool overlaps =
      (cells > 1 && across == 0) || (columns > 1 && along == 0) ||
      (cells > 1 && columns > 1 && across <= (columns - 1) * along && along <= (cells - 1) * across);
  if (overlaps && cells > 0 && !std::is_const_v<T>)
    throw InputError(fmt::format("the strides of {}, {} and {}, make its values overlap", name,
                                 array.cell_stride, array.column_stride));
  return {array.data, array.cell_stride, array.column_stride};
}

}  // namespace

class Stepper::Prepared : public PreparedJob {
 public:
  Prepared(Job job, std::vector<std::string> names) : PreparedJob(std::move(job)), inputs(std::move(names)) {
    Station& station = stations().front();
    station.worker.reserve(block_size_);
    if (gpu()) block_size_ = std::min(block_size_, gpu()->capacity());
    resize(station.chunk, block_size_);
    station.refiner.reserve(station.chunk);
    if (gpu()) return;
    // A kernel allocates its memory when it is first used, which must not happen in a call. The cpu back end
    // has one kernel for a few systems and one for many, so both are run once here.
    constexpr std::size_t many = 64;
    for (const std::size_t cells : {std::min(many, block_size_), std::size_t{1}}) {
      resize(station.chunk, cells);
      station.refiner.solve(station.chunk);
    }
  }

  std::size_t advance(const Cells& cells, const std::function<bool()>& proceed) {
    return for_each_block(arrays_of(cells), cells.y.cells, proceed, &Prepared::advance_on_host);
  }

  std::size_t advance_on_device(const Cells& cells, void* stream, const std::function<bool()>& proceed) {
    DeviceWorker& worker = require_gpu();
    const kernel::CellArrays arrays = arrays_of(cells);
    const std::pair<const void*, const char*> addresses[] = {
        {arrays.y.data, "y"},           {arrays.x.data, "x"},      {arrays.h.data, "h"},
        {arrays.source.data, "source"}, {arrays.status, "status"}, {arrays.dt_of_cells.data, "dt"},
        {arrays.counters, "counters"}};
    for (const auto& [address, name] : addresses) {
      if (address && cells.y.cells > 0) worker.require_own(address, name);
    }
    worker.follow(stream);
    return for_each_block(arrays, cells.y.cells, proceed, &Prepared::advance_resident);
  }

  const std::vector<std::string> inputs;

 private:
  /// The number of cells of a block that have failed. It is empty if the block was cancelled, in which case
  /// its cells are unchanged.
  using Failures = std::optional<std::size_t>;

  Failures advance_on_host(const kernel::CellBlock& block, Station& station) {
    Chunk& chunk = station.chunk;
    for (int i = 0; i < block.count; ++i)
      block.arrays.read(block.first + i,
                        [&](int column, double value) { chunk.swept[column].values[i] = value; });
    station.worker.solve(chunk, station.refiner.pass(), cancelled);
    station.refiner.clear_doubts(chunk);
    if (cancelled) return std::nullopt;
    const kernel::ResultPointers results = pointers_into(chunk);
    std::size_t failures = 0;
    for (int i = 0; i < block.count; ++i)
      failures += block.arrays.write(block.first + i, results, i, block.count) ? 1 : 0;
    return failures;
  }

  /// Advances a block whose arrays lie on the GPU. Only the host can decide on further passes, so a block
  /// with a doubted cell goes through the host.
  Failures advance_resident(const kernel::CellBlock& block, Station& station) {
    const bool is_doubted = gpu()->solve_cells(block, station.refiner.pass(), station.chunk, cancelled);
    if (is_doubted) station.refiner.clear_doubts(station.chunk);
    if (cancelled) return std::nullopt;
    return gpu()->write_cells(block, is_doubted ? &station.chunk : nullptr);
  }

  /// Returns the number of cells in a block. On a CPU, a block should fit into the second-level cache. A GPU
  /// gets several cells for each system that it can run at once.
  std::size_t choose_block_size() const {
    constexpr std::size_t bytes_in_cache = 512 << 10, least = 256, most = 4096, for_each_thread = 4;
    if (job().options().chunk) return *job().options().chunk;
    return gpu() ? std::max(for_each_thread * pool().systems_at_once, least)
                 : std::clamp(bytes_in_cache / job().bytes_per_system(), least, most);
  }

  /// Checks all arguments of a call, and returns them in the form that the kernels use.
  kernel::CellArrays arrays_of(const Cells& cells) const {
    const std::size_t count = cells.y.cells, states = layout().states.size();
    kernel::CellArrays arrays{.y = checked(cells.y, "y", count, states),
                              .t = cells.t,
                              .dt = cells.dt,
                              .status = cells.status.data(),
                              .states = static_cast<int>(states),
                              .inputs = static_cast<int>(inputs.size())};
    if (!inputs.empty() || cells.x.columns > 0) arrays.x = checked(cells.x, "x", count, inputs.size());
    if (is_given(cells.h)) arrays.h = checked(cells.h, "h", count, 1);
    for (int i = 0; count > 0 && i < arrays.states; ++i) {
      if (arrays.h.data == &arrays.y(0, i))
        throw InputError("h is a column of y, and needs memory of its own");
    }
    if (is_given(cells.source)) arrays.source = checked(cells.source, "source", count, states);
    if (is_given(cells.dt_of_cells)) arrays.dt_of_cells = checked(cells.dt_of_cells, "dt", count, 1);
    if (!std::isfinite(cells.t)) throw InputError(fmt::format("t must be finite, but is {}", cells.t));
    if (!is_given(cells.dt_of_cells) && !(cells.dt >= 0 && std::isfinite(cells.dt)))
      throw InputError(fmt::format("dt must be finite and not negative, but is {}", cells.dt));
    if (cells.status.size() != count)
      throw InputError(fmt::format("status needs room for {} cells, but has {}", count, cells.status.size()));
    if (cells.counters.empty()) return arrays;
    if (!job().options().stats) throw InputError("the counters need the option --stats");
    if (cells.counters.size() != count * counter_count) {
      throw InputError(fmt::format("counters needs room for {} values, with the {} of each cell together",
                                   count * counter_count, counter_count));
    }
    arrays.counters = cells.counters.data();
    return arrays;
  }

  /// Advances all cells, one block after another, and returns the number that have failed. If a block is
  /// cancelled and `proceed` returns true, that block is advanced again.
  std::size_t for_each_block(const kernel::CellArrays& arrays, std::size_t cells,
                             const std::function<bool()>& proceed,
                             Failures (Prepared::*advance_block)(const kernel::CellBlock&, Station&)) {
    Station& station = stations().front();
    std::size_t total = 0;
    for (std::size_t first = 0; first < cells;) {
      resize(station.chunk, std::min(block_size_, cells - first));
      const kernel::CellBlock block{arrays, static_cast<long long>(first),
                                    static_cast<int>(station.chunk.size)};
      if (const Failures failures = (this->*advance_block)(block, station)) {
        total += *failures;
        first += station.chunk.size;
      } else {
        cancelled = false;
        if (!proceed || !proceed()) throw Interrupted();
      }
    }
    return total;
  }

  std::size_t block_size_ = choose_block_size();
};

Stepper::Stepper(const Model& model, const std::vector<std::string>& inputs, const Options& options,
                 const Sweep& fixed) {
  const DefaultFloatingPoint mode;
  prepared_ = std::make_unique<Prepared>(job_of_stepper(model, inputs, options, fixed), inputs);
}
Stepper::Stepper(Stepper&& other) noexcept = default;
Stepper& Stepper::operator=(Stepper&& other) noexcept = default;
Stepper::~Stepper() = default;

std::size_t Stepper::advance(const Cells& cells, const std::function<bool()>& proceed) {
  const ArithmeticMode mode(Subnormals::kept);
  const auto turn = prepared_->take_turn();
  return prepared_->advance(cells, proceed);
}

std::size_t Stepper::advance_on_device(const Cells& cells, void* stream,
                                       const std::function<bool()>& proceed) {
  const ArithmeticMode mode(Subnormals::kept);
  const auto turn = prepared_->take_turn();
  return prepared_->advance_on_device(cells, stream, proceed);
}

void Stepper::interrupt() noexcept { prepared_->cancelled = true; }

const std::vector<std::string>& Stepper::states() const { return prepared_->layout().model.states(); }
const std::vector<std::string>& Stepper::inputs() const { return prepared_->inputs; }
Backend Stepper::backend() const { return prepared_->job().options().backend; }
std::optional<int> Stepper::device() const { return prepared_->device(); }

std::shared_ptr<void> Stepper::allocate_on_device(std::size_t bytes) {
  return prepared_->require_gpu().allocate(bytes);
}

}  // namespace stiffsweep
