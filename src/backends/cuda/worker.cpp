// Moves chunks to and from a device, in pieces that fit its memory.
#include "backends/cuda/worker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <numeric>

#include "backends/cuda/compiler.hpp"
#include "backends/events.hpp"

namespace stiffsweep::cuda {
namespace {

constexpr std::size_t workers_per_device = 2, least_event_rows = 256;

/// An array on the device, and its pinned twin on the host.
template <class T>
struct Mirror {
  DeviceArray<T> device;
  PinnedArray<T> host;

  Mirror() = default;
  explicit Mirror(std::size_t count) : device(allocate<T>(count)), host(allocate_pinned<T>(count)) {}

  void upload(const Stream& stream, std::size_t count) const {
    stream.copy(device.get(), host.get(), count * sizeof(T), cudaMemcpyHostToDevice);
  }
  void download(const Stream& stream, std::size_t count) const {
    stream.copy(host.get(), device.get(), count * sizeof(T), cudaMemcpyDeviceToHost);
  }

  static Mirror of(const std::vector<T>& values, const Stream& stream) {
    Mirror mirror(values.size());
    std::ranges::copy(values, mirror.host.get());
    mirror.upload(stream, values.size());
    return mirror;
  }
};

/// For a piece of up to `capacity` systems.
struct Buffers {
  std::size_t capacity;
  Mirror<double> axes;
  DeviceArray<double> expanded;
  std::vector<Mirror<std::byte>> results;  ///< for each of result_fields()

  Buffers(const Job& job, std::size_t systems)
      : capacity(systems),
        axes(job.layout.swept.size() * (systems + 1)),
        expanded(allocate<double>(job.layout.swept.size() * systems)) {
    for (const ResultField& field : result_fields())
      results.emplace_back(field.bytes_per_system(job.layout) * systems);
  }

  kernel::ResultPointers result_pointers() const {
    kernel::ResultPointers pointers{};
    for (std::size_t k = 0; k < results.size(); ++k) {
      if (const auto point = result_fields()[k].storage.point) point(pointers, results[k].device.get());
    }
    return pointers;
  }
};

class GpuWorker : public Worker {
 public:
  GpuWorker(const Job& job, int device, std::shared_ptr<const Library> library, std::size_t budget,
            EngineFactory make_engine)
      : job_(job),
        device_(device),
        library_(std::move(library)),
        budget_(budget),
        make_engine_(std::move(make_engine)) {}

  ~GpuWorker() override {
    // Work may still be queued after an error, and must not outlive its buffers.
    if (stream_ && cudaSetDevice(device_) == cudaSuccess) cudaStreamSynchronize(stream_->get());
  }

  void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) override {
    check(cudaSetDevice(device_), "cudaSetDevice");
    if (!engine_) start(std::min(job_.layout.chunk_size, job_.layout.systems()), pass);
    std::ranges::copy(pass.atol, atol_.host.get());
    atol_.upload(*stream_, pass.atol.size());
    for (std::size_t first = 0; first < chunk.size && !cancelled; first += buffers_->capacity) {
      solve_piece(chunk, pass, first, std::min(buffers_->capacity, chunk.size - first), cancelled);
    }
  }

 private:
  /// Half of the worker's share of the free memory is for inputs and results, and half for the engine.
  /// Others may use the device too, so an allocation that fails halves both.
  void start(std::size_t systems, const Pass& pass) {
    const Stream& stream = stream_.emplace();
    tickets_ = allocate<unsigned long long>(2);
    stream.launch(library_->kernel("state_bytes"), 1, tickets_.get());
    const DeviceContext context{job_, *library_, stream, device_, stream.read(tickets_.get())};
    atol_ = Mirror<kernel::Number>(pass.atol.size());
    save_at_ = Mirror<kernel::Number>::of(job_.save_at, stream);
    inputs_ = Mirror<kernel::Input>(pass.inputs.size());
    const std::size_t per_system = job_.bytes_per_system() + job_.layout.swept.size() * sizeof(double);
    std::size_t bytes = budget_ / 2;
    for (systems = std::clamp<std::size_t>(bytes / per_system, 1, systems);; systems /= 2, bytes /= 2) {
      try {
        buffers_.emplace(job_, systems);
        std::unique_ptr<Engine> engine = make_engine_(context);
        engine->reserve(systems, bytes);
        engine_ = std::move(engine);
        return;
      } catch (const OutOfMemory&) {
        buffers_.reset();
        if (systems == 1) throw;
      }
    }
  }

  /// Sends the values that the piece's systems pass through, and has the device spread them over the systems.
  void upload_inputs(const Chunk& chunk, const Pass& pass, std::size_t first, std::size_t count) {
    const Buffers& buffers = *buffers_;
    std::vector<kernel::GridColumn> columns;
    std::size_t used = 0;
    for (const Column<double>& column : chunk.swept) {
      const std::uint64_t offset = (column.offset + first) % column.repeat;
      const std::uint64_t length =
          std::min<std::uint64_t>(column.values.size(), (offset + count - 1) / column.repeat + 1);
      columns.push_back({buffers.axes.device.get() + used, length, column.repeat, offset,
                         buffers.expanded.get() + columns.size() * count});
      for (std::size_t i = 0, start = column.position(first); i < length; ++i) {
        buffers.axes.host.get()[used++] = column.values[(start + i) % column.values.size()];
      }
    }
    buffers.axes.upload(*stream_, used);
    for (const kernel::GridColumn& column : columns)
      stream_->launch(library_->kernel("expand_column"), count, column, static_cast<int>(count));
    std::ranges::transform(pass.inputs, inputs_.host.get(), [&](const InputSource& source) {
      return kernel::Input{source.kind, source.value, buffers.expanded.get() + source.swept * count};
    });
    inputs_.upload(*stream_, pass.inputs.size());
  }

  void solve_piece(Chunk& chunk, const Pass& pass, std::size_t first, std::size_t count,
                   const std::atomic<bool>& cancelled) {
    const Buffers& buffers = *buffers_;
    upload_inputs(chunk, pass, first, count);
    kernel::Batch batch{.settings = pass.settings,
                        .systems = static_cast<int>(count),
                        .inputs = inputs_.device.get(),
                        .results = buffers.result_pointers(),
                        .next_system = reinterpret_cast<unsigned*>(tickets_.get() + 1)};
    batch.settings.atol = atol_.device.get();
    batch.settings.save_at = save_at_.device.get();

    const std::size_t row = kernel::EventLog::leading_columns + job_.equations.states();
    std::size_t events = 0;
    do {
      if (job_.options().record_events && events >= event_capacity_) {
        event_capacity_ = 2 * events + least_event_rows;
        event_rows_ = Mirror<double>(event_capacity_ * row);
      }
      batch.events = {event_rows_.device.get(), tickets_.get(), event_capacity_};
      stream_->clear(tickets_.get(), 2 * sizeof(unsigned long long));
      engine_->integrate(batch, cancelled);
      if (cancelled) return;
      events = job_.options().record_events ? stream_->read(tickets_.get()) : 0;
    } while (events > event_capacity_);
    event_rows_.download(*stream_, events * row);
    download_results(chunk, first, count);
    append_events({event_rows_.host.get(), events * row}, job_.equations.states(), chunk.first + first,
                  chunk.events);
  }

  void download_results(Chunk& chunk, std::size_t first, std::size_t count) {
    const std::span<const ResultField> fields = result_fields();
    const std::vector<Mirror<std::byte>>& mirrors = buffers_->results;
    for (std::size_t k = 0; k < fields.size(); ++k) {
      if (fields[k].storage.point)
        mirrors[k].download(*stream_, fields[k].bytes_per_system(job_.layout) * count);
    }
    stream_->synchronize();
    for (std::size_t k = 0; k < fields.size(); ++k) {
      if (fields[k].storage.point)
        paste_results(job_.layout, fields[k], mirrors[k].host.get(), count, chunk, first);
    }
  }

  const Job& job_;
  int device_;
  std::shared_ptr<const Library> library_;
  std::size_t budget_;
  EngineFactory make_engine_;
  std::optional<Stream> stream_;
  DeviceArray<unsigned long long> tickets_;  // the counts of events and of systems taken
  Mirror<kernel::Number> atol_, save_at_;
  Mirror<kernel::Input> inputs_;
  Mirror<double> event_rows_;
  std::size_t event_capacity_ = 0;
  std::optional<Buffers> buffers_;
  std::unique_ptr<Engine> engine_;
};

std::vector<int> chosen_devices(const Options& options) {
  int count = 0;
  check(cudaGetDeviceCount(&count), "cudaGetDeviceCount");
  std::vector<int> devices = options.devices.empty() ? std::vector{0} : options.devices;
  if (devices == std::vector{Options::all_devices}) {
    devices.resize(count);
    std::iota(devices.begin(), devices.end(), 0);
  }
  for (const int device : devices) {
    if (device < 0 || device >= count || std::ranges::count(devices, device) > 1) {
      throw InputError(fmt::format("--devices takes 'all', or distinct numbers from 0 to {}", count - 1));
    }
  }
  return devices;
}

}  // namespace

int architecture_of(int device) {
  int major = 0, minor = 0;
  check(cudaDeviceGetAttribute(&major, cudaDevAttrComputeCapabilityMajor, device), "cudaDeviceGetAttribute");
  check(cudaDeviceGetAttribute(&minor, cudaDevAttrComputeCapabilityMinor, device), "cudaDeviceGetAttribute");
  return 10 * major + minor;
}

WorkerPool start_workers(const Job& job, const std::string& source, const EngineFactory& make_engine) {
  const std::vector<int> devices = chosen_devices(job.options());
  std::map<int, std::shared_ptr<const Library>> libraries;
  WorkerPool pool;
  pool.workers.resize(workers_per_device * devices.size());
  for (std::size_t i = 0; i < devices.size(); ++i) {
    check(cudaSetDevice(devices[i]), "cudaSetDevice");
    auto& library = libraries[architecture_of(devices[i])];
    if (!library)
      library = std::make_shared<Library>(compile_for_device(source, architecture_of(devices[i])));
    std::size_t free = 0, total = 0;
    cudaDeviceProp properties{};
    check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    check(cudaGetDeviceProperties(&properties, devices[i]), "cudaGetDeviceProperties");
    pool.device += (i > 0 ? ", " : "") + std::string(properties.name);
    // A fifth is left for the driver, which keeps the threads' stacks there.
    for (std::size_t k = 0; k < workers_per_device; ++k) {
      pool.workers[k * devices.size() + i] = std::make_unique<GpuWorker>(
          job, devices[i], library, free / 5 * 4 / workers_per_device, make_engine);
    }
  }
  return pool;
}

}  // namespace stiffsweep::cuda
