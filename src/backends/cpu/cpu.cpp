// Implements the `cpu` back end, which gives each system a SIMD lane and shares the systems of a chunk among
// threads.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cstring>

#include "backends/backend.hpp"
#include "backends/cpu/takeover.hpp"
#include "backends/events.hpp"
#include "stiffsweep/error.hpp"
#include "support/floating_point.hpp"
#include "support/threads.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

bool have_same_results(const Layout& layout, const Chunk& a, const Chunk& b) {
  return std::ranges::all_of(result_fields(), [&](const ResultField& field) {
    const std::size_t bytes = field.bytes_per_system(layout) * a.size;
    return bytes == 0 || std::memcmp(field.data(a), field.data(b), bytes) == 0;
  });
}

class CpuWorker : public Worker {
 public:
  /// `takeover` is null if the worker is to keep `kernel` for the whole run.
  CpuWorker(const Job& job, const CpuKernel& kernel, std::shared_ptr<Takeover> takeover, std::size_t threads,
            std::shared_ptr<Cores> cores)
      : job_(job),
        takeover_(std::move(takeover)),
        cores_(std::move(cores)),
        solves_(threads),
        expanded_(job.layout.swept.size()) {
    use(kernel);
  }

  void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) override {
    if (!takeover_ && solves_.size() == 1) return solve_with(1, chunk, pass, cancelled);
    if (takeover_) {
      const auto trial = [&](const CpuKernel& candidate) {
        return agrees_with(candidate, chunk, pass, cancelled);
      };
      if (const std::shared_ptr<const CpuKernel> host = takeover_->before_chunk(chunk.size, trial)) {
        use(*host);
        takeover_.reset();
      }
    }
    const std::size_t packs = (chunk.size + kernel_.lanes - 1) / kernel_.lanes, threads = threads_for(packs);
    const auto start = std::chrono::steady_clock::now();
    solve_with(threads, chunk, pass, cancelled);
    const Seconds spent = (std::chrono::steady_clock::now() - start) * threads;
    time_of_pack_ = spent / packs;
    if (takeover_) takeover_->after_chunk(chunk.size, spent.count());
  }

 private:
  using Seconds = std::chrono::duration<double>;

  void use(const CpuKernel& kernel) {
    std::vector<CpuKernel::Solve> solves(solves_.size());
    std::ranges::generate(solves, kernel.make_solve);
    solves_ = std::move(solves);
    kernel_ = kernel;
  }

  void solve_with(std::size_t threads, Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) {
    expand_inputs(chunk, pass);
    const std::size_t states = job_.equations.states();
    const std::size_t row = kernel::EventLog::leading_columns + states;
    unsigned next_system = 0;
    unsigned long long events = 0;
    kernel::Batch batch{.settings = pass.settings,
                        .systems = static_cast<int>(chunk.size),
                        .stride = static_cast<int>(chunk.size),
                        .selection = {job_.column_of.data(), static_cast<int>(job_.layout.stored.size())},
                        .inputs = inputs_.data(),
                        .results = pointers_into(chunk),
                        .next_system = &next_system};
    batch.settings.atol = pass.atol.data();
    batch.settings.save_at = job_.save_at.data();
    batch.settings.schedule = job_.schedule.changes.data();
    batch.settings.levels = job_.levels.data();
    batch.settings.records.subjects = job_.schedule.subjects.data();
    batch.settings.records.stop_after_row = job_.schedule.stop_after_row.data();
    // The threads claim systems in blocks. Each thread should get many blocks, so that all finish at about
    // the same time.
    constexpr std::size_t blocks_each = 32, largest_block = 128;
    const auto block = static_cast<unsigned>(
        std::clamp<std::size_t>(chunk.size / (blocks_each * solves_.size()), 1, largest_block));
    constexpr std::size_t least_event_rows = 4096;
    // The number of events is not known before the solve. If the log turns out too short, the chunk is solved
    // again with a longer one.
    do {
      if (job_.options().record_events)
        event_rows_.resize(std::max<std::size_t>(event_rows_.size(), (2 * events + least_event_rows) * row));
      events = next_system = 0;
      batch.events = {event_rows_.empty() ? nullptr : event_rows_.data(), &events, event_rows_.size() / row};
      const auto work = [&](std::size_t thread) {
        const ArithmeticMode mode(Subnormals::flushed_to_zero);
        solves_[thread](batch, block, reinterpret_cast<const bool*>(&cancelled));
      };
      if (threads == 1 && has_room_on_stack(kernel_.stack_bytes))
        work(0);
      else
        cores_->share(threads, kernel_.stack_bytes, work);
    } while (events > batch.events.capacity && !cancelled);
    if (!cancelled)
      append_events(std::span(event_rows_).first(events * row), states, chunk.first, chunk.events);
  }

  /// Returns whether the candidate gives the same bits as the present kernel, over the first steps of a few
  /// of the chunk's systems. This exposes a compiler that reorders arithmetic, such as a wrapper that adds
  /// -ffast-math.
  bool agrees_with(const CpuKernel& candidate, const Chunk& chunk, Pass pass,
                   const std::atomic<bool>& cancelled) {
    constexpr std::size_t most_systems = 8;
    constexpr int most_attempts = 200;
    pass.limit_attempts(std::min(pass.settings.max_steps, most_attempts));
    Chunk own{.size = std::min(chunk.size, most_systems)};
    for (const Column<double>& column : chunk.swept) {
      std::vector<double>& values = own.swept.emplace_back().values;
      while (values.size() < own.size) values.push_back(column[values.size()]);
    }
    allocate_results(job_.layout, own);
    Chunk other = own;
    solve_with(1, own, pass, cancelled);
    CpuWorker(job_, candidate, nullptr, 1, cores_).solve_with(1, other, pass, cancelled);
    return !cancelled && have_same_results(job_.layout, own, other);
  }

  /// Returns the number of threads that are worth using for this many packs of systems. A further thread
  /// takes about 100 µs to start, which a short call of a Solver would not win back. The work is estimated
  /// from the time that the previous chunk took. The choice changes no result.
  std::size_t threads_for(std::size_t packs) const {
    constexpr std::chrono::microseconds least_share(200);
    const auto worthwhile = static_cast<std::size_t>(time_of_pack_ * packs / least_share);
    return std::clamp<std::size_t>(worthwhile, 1, std::min(solves_.size(), packs));
  }

  void expand_inputs(const Chunk& chunk, const Pass& pass) {
    inputs_.resize(pass.inputs.size());
    std::ranges::transform(pass.inputs, inputs_.begin(), [&](const InputSource& source) {
      const bool varies = source.kind == kernel::Input::Kind::varying;
      return kernel::Input{source.kind, source.value, varies ? values_of(chunk, source.swept) : nullptr};
    });
  }

  /// Returns the value of a swept name for each system.
  const double* values_of(const Chunk& chunk, std::size_t swept) {
    const Column<double>& column = chunk.swept[swept];
    if (column.repeat == 1 && column.offset == 0 && column.values.size() >= chunk.size)
      return column.values.data();
    expanded_[swept].resize(chunk.size);
    expand(column, expanded_[swept]);
    return expanded_[swept].data();
  }

  const Job& job_;
  CpuKernel kernel_;
  /// This is null if no takeover is planned, or once this worker has changed to the host compiler's code.
  std::shared_ptr<Takeover> takeover_;
  std::shared_ptr<Cores> cores_;
  /// Each thread has its own function, with its own memory.
  std::vector<CpuKernel::Solve> solves_;
  std::vector<kernel::Input> inputs_;
  std::vector<std::vector<double>> expanded_;
  std::vector<double> event_rows_;
  Seconds time_of_pack_ = std::chrono::seconds(1);
};

CpuKernel first_kernel(const Job& job, Simd simd) {
  const Compiler compiler = job.options().compiler;
  if (compiler == Compiler::builtin || (compiler == Compiler::automatic && has_builtin_driver(simd)))
    return make_builtin_kernel(job, simd);
  return make_host_kernel(job, compile_for_host(generate_for_host(job, simd), simd));
}

}  // namespace

WorkerPool start_cpu(const Job& job) {
  const Options& options = job.options();
  const Simd simd = options.simd == Simd::automatic ? widest_simd() : options.simd;
  if (simd > widest_simd())
    throw BackendError(fmt::format("this CPU does not have {}; leave out --simd", describe(simd)));
  const CpuKernel kernel = first_kernel(job, simd);
  std::shared_ptr<Takeover> takeover;
  // The cells of a Stepper get no takeover, since a call of a Stepper must not start a compiler.
  if (options.compiler == Compiler::automatic && kernel.host.saving > 0 && !job.has_cells())
    takeover = std::make_shared<Takeover>(job, simd, kernel.host);

  WorkerPool pool{.device = fmt::format("{}, {}", describe(simd), describe_threads(options)),
                  .cores = std::make_shared<Cores>(thread_count(options))};
  pool.code = [name = kernel.name, takeover] {
    return takeover && takeover->has_happened() ? name + ", then the host compiler's" : name;
  };
  // Each group of threads that shares a chunk gets two workers. The threads for the next chunk can then take
  // over the cores as the threads of the last chunk finish.
  for (const std::size_t threads : thread_groups(options)) {
    for (int worker = 0; worker < 2; ++worker)
      pool.workers.push_back(std::make_unique<CpuWorker>(job, kernel, takeover, threads, pool.cores));
  }
  return pool;
}

}  // namespace stiffsweep
