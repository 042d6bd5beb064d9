// The cpu back end: generated code, a SIMD lane for each system.
#include <fmt/format.h>
#include <sys/mman.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include <algorithm>
#include <chrono>

#include "backends/backend.hpp"
#include "backends/events.hpp"
#include "codegen/source.hpp"
#include "jit/host_compiler.hpp"
#include "stiffsweep/error.hpp"
#include "support/threads.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

struct Kernel {
  SharedLibrary library;
  void (*solve)(const kernel::Batch*, unsigned, const bool*, void*);
  std::size_t workspace_bytes, lanes;

  explicit Kernel(SharedLibrary loaded)
      : library(std::move(loaded)),
        solve(library.function<std::remove_pointer_t<decltype(solve)>>("stiffsweep_solve")),
        workspace_bytes(library.function<unsigned long()>("stiffsweep_workspace_bytes")()),
        lanes(library.function<int()>("stiffsweep_lanes")()) {}
};

/// Zeroed, and aligned for any vector. The pages of a dense matrix kept in reserve cost nothing until it is
/// used.
std::shared_ptr<void> map_workspace(std::size_t bytes) {
  void* memory =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED)
    throw BackendError(fmt::format("cannot reserve {} MiB for a thread; lower --threads", bytes >> 20));
  return {memory, [bytes](void* start) { munmap(start, bytes); }};
}

/// A state that decays into the subnormal numbers would slow all lanes a hundredfold. This has the thread
/// take them as zero, for as long as it lives.
class WithoutSubnormals {
#ifdef __x86_64__
 public:
  WithoutSubnormals() {
    constexpr unsigned exceptions_masked = 0x1F80, flush_to_zero = 0x8000, denormals_are_zero = 0x40;
    _mm_setcsr(exceptions_masked | flush_to_zero | denormals_are_zero);
  }
  WithoutSubnormals(const WithoutSubnormals&) = delete;
  WithoutSubnormals& operator=(const WithoutSubnormals&) = delete;
  ~WithoutSubnormals() { _mm_setcsr(before_); }

 private:
  unsigned before_ = _mm_getcsr();
#endif
};

class CpuWorker : public Worker {
 public:
  CpuWorker(const Job& job, std::shared_ptr<const Kernel> kernel, std::size_t threads,
            std::shared_ptr<Cores> cores)
      : job_(job), kernel_(std::move(kernel)), cores_(std::move(cores)), expanded_(job.layout.swept.size()) {
    while (workspaces_.size() < threads) workspaces_.push_back(map_workspace(kernel_->workspace_bytes));
  }

  void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) override {
    const std::vector<kernel::Input> inputs = expand_inputs(chunk, pass);
    const std::size_t states = job_.equations.states();
    const std::size_t row = kernel::EventLog::leading_columns + states;
    unsigned next_system = 0;
    unsigned long long events = 0;
    kernel::Batch batch{.settings = pass.settings,
                        .systems = static_cast<int>(chunk.size),
                        .stride = static_cast<int>(chunk.size),
                        .selection = {job_.column_of.data(), static_cast<int>(job_.layout.stored.size())},
                        .inputs = inputs.data(),
                        .results = pointers_into(chunk),
                        .next_system = &next_system};
    batch.settings.atol = pass.atol.data();
    batch.settings.save_at = job_.save_at.data();
    batch.settings.schedule = job_.schedule.rows.data();
    // Threads claim systems in blocks: many for each thread, so that all finish together.
    constexpr std::size_t blocks_each = 32, largest_block = 128;
    const auto block = static_cast<unsigned>(
        std::clamp<std::size_t>(chunk.size / (blocks_each * workspaces_.size()), 1, largest_block));
    const std::size_t packs = (chunk.size + kernel_->lanes - 1) / kernel_->lanes,
                      threads = threads_for(packs);
    const auto start = std::chrono::steady_clock::now();
    constexpr std::size_t least_event_rows = 4096;
    // How many events there are shows only by solving. If the log was too short, the chunk is solved again.
    do {
      if (job_.options().record_events)
        event_rows_.resize(std::max<std::size_t>(event_rows_.size(), (2 * events + least_event_rows) * row));
      events = next_system = 0;
      batch.events = {event_rows_.empty() ? nullptr : event_rows_.data(), &events, event_rows_.size() / row};
      cores_->share(threads, stack_bytes(), [&](std::size_t thread) {
        [[maybe_unused]] const WithoutSubnormals mode;
        kernel_->solve(&batch, block, reinterpret_cast<const bool*>(&cancelled), workspaces_[thread].get());
      });
    } while (events > batch.events.capacity && !cancelled);
    time_of_pack_ = (std::chrono::steady_clock::now() - start) * threads / packs;
    if (!cancelled)
      append_events(std::span(event_rows_).first(events * row), states, chunk.first, chunk.events);
  }

 private:
  /// A further thread takes about 100 µs to start, which a short call of a Solver would not win back. This
  /// goes by the chunk before, and changes no result.
  std::size_t threads_for(std::size_t packs) const {
    constexpr std::chrono::microseconds least_share(200);
    const auto worthwhile = static_cast<std::size_t>(time_of_pack_ * packs / least_share);
    return std::clamp<std::size_t>(worthwhile, 1, std::min(workspaces_.size(), packs));
  }

  /// At worst the compiler keeps a few copies of the integrator on the stack, and a pack for each node. The
  /// test for a steady state has a few dense matrices there.
  std::size_t stack_bytes() const {
    constexpr std::size_t copies = 4, largest_pack = 128;
    const std::size_t n = job_.equations.order(), dense = job_.options().until_steady ? copies * n * n : 0;
    return copies * kernel_->workspace_bytes + largest_pack * (job_.equations.graph.size() + dense);
  }

  std::vector<kernel::Input> expand_inputs(const Chunk& chunk, const Pass& pass) {
    std::vector<kernel::Input> inputs;
    for (const InputSource& source : pass.inputs) {
      inputs.push_back({source.kind, source.value, nullptr});
      if (source.kind != kernel::Input::Kind::varying) continue;
      const Column<double>& column = chunk.swept[source.swept];
      expanded_[source.swept].resize(chunk.size);
      inputs.back().values = expanded_[source.swept].data();
      expand(column, expanded_[source.swept]);
    }
    return inputs;
  }

  const Job& job_;
  std::shared_ptr<const Kernel> kernel_;
  std::shared_ptr<Cores> cores_;
  std::vector<std::shared_ptr<void>> workspaces_;
  std::vector<std::vector<double>> expanded_;
  std::vector<double> event_rows_;
  std::chrono::duration<double> time_of_pack_ = std::chrono::seconds(1);
};

}  // namespace

WorkerPool start_cpu(const Job& job) {
  const Simd simd = job.options().simd == Simd::automatic ? widest_simd() : job.options().simd;
  if (simd > widest_simd())
    throw BackendError(fmt::format("this CPU does not have {}; leave out --simd", describe(simd)));
  const GeneratedCode source = generate_source(job, simd == Simd::scalar ? Target::one_lane : Target::simd);
  const auto kernel = std::make_shared<const Kernel>(compile_for_host(source, simd));
  WorkerPool pool{fmt::format("{}, {}", describe(simd), describe_threads(job.options())),
                  {},
                  std::make_shared<Cores>(thread_count(job.options()))};
  // Two workers for each team, so that the threads of the next chunk take over as those of the last one
  // finish.
  for (const std::size_t threads : thread_teams(job.options())) {
    for (int worker = 0; worker < 2; ++worker)
      pool.workers.push_back(std::make_unique<CpuWorker>(job, kernel, threads, pool.cores));
  }
  return pool;
}

}  // namespace stiffsweep
