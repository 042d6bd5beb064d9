// The module "cuda_batched": all systems make their attempts in lockstep, and libraries factor and solve.
#include <algorithm>

#include "backends/cuda/batched_lu.hpp"
#include "backends/gpu.hpp"
#include "codegen/source.hpp"

namespace stiffsweep {
namespace cuda {
namespace {

class BatchedEngine : public Engine {
 public:
  explicit BatchedEngine(const DeviceContext& context)
      : context_(context),
        refill_(context.library.kernel("refill")),
        proceed_(context.library.kernel("proceed")),
        assemble_(context.library.kernel("assemble")) {}

  void reserve(std::size_t systems, std::size_t bytes) override {
    const std::size_t n = context_.job.equations.states(),
                      real = context_.job.options().precision == Precision::f32 ? 4 : 8;
    constexpr std::size_t list_bytes = 64;  // a slot's entries in the lists and the libraries' pointer arrays
    const std::size_t per_slot =
        context_.state_bytes + (n + 1) * n * real + n * sizeof(std::int64_t) + list_bytes;
    capacity_ = std::clamp<std::size_t>(bytes / per_slot, 1, std::min<std::size_t>(systems, most_slots));
    slots_ = {.states = own(capacity_ * context_.state_bytes),
              .matrices = own(capacity_ * n * n * real),
              .vectors = own(capacity_ * n * real),
              .singular = static_cast<int*>(own(capacity_ * sizeof(int))),
              .needs = static_cast<unsigned char*>(own(capacity_)),
              .requests = static_cast<kernel::Requests*>(own(sizeof(kernel::Requests)))};
    for (List* list : {&running_, &factoring_, &solving_})
      list->slots = static_cast<int*>(own(capacity_ * sizeof(int)));
    lists_ = {context_.stream.get(), static_cast<char*>(own(scratch_bytes_for(capacity_))),
              scratch_bytes_for(capacity_)};
    lu_ = make_lu(context_, slots_, capacity_, lists_);
  }

  void integrate(const kernel::Batch& batch, const std::atomic<bool>& cancelled) override {
    batch_ = batch;
    used_ = std::min(static_cast<int>(capacity_), batch.systems);
    context_.stream.clear(slots_.states, used_ * context_.state_bytes);
    context_.stream.clear(slots_.requests, sizeof(kernel::Requests));
    served_ = {};
    while (!cancelled) {
      context_.stream.launch(refill_, used_, batch, slots_, used_);
      if (compact(running_, kernel::needs_attempt).count == 0) return;
      attempt_step();
    }
  }

 private:
  /// Enough to fill any device, and few enough that an index into the pivots fits an int.
  static constexpr std::size_t most_slots = 1 << 18;

  void* own(std::size_t bytes) { return memory_.emplace_back(allocate<char>(bytes)).get(); }

  /// Each round takes the systems to their next solve, or to the end of their attempt, where they wait.
  void attempt_step() {
    for (List listed = running_;;) {
      context_.stream.launch(proceed_, listed.count, batch_, slots_, listed.slots, listed.count);
      const kernel::Requests requested = context_.stream.read(slots_.requests);
      const auto factorizations = static_cast<int>(requested.factorizations - served_.factorizations),
                 solves = static_cast<int>(requested.solves - served_.solves);
      served_ = requested;
      if (solves == 0) return;
      // Only listed systems can have asked, so if all did, the list stands.
      if (solves < listed.count) listed = compact(solving_, kernel::needs_solve);
      if (factorizations > 0)
        factor(factorizations < listed.count ? compact(factoring_, kernel::needs_factors) : listed);
      lu_->solve(listed);
    }
  }

  void factor(List list) {
    const std::size_t threads = std::size_t{kernel::warp_threads} * list.count;
    context_.stream.launch(assemble_, threads, slots_, list.slots, list.count);
    lu_->factor(list);
  }

  List compact(List& list, kernel::Need need) {
    list.count = list_slots(lists_, slots_.needs, used_, need, list.slots);
    list.version = ++compactions_;
    return list;
  }

  DeviceContext context_;
  Kernel refill_, proceed_, assemble_;
  std::vector<DeviceArray<char>> memory_;
  std::size_t capacity_ = 0;
  kernel::Slots slots_{};
  ListContext lists_{};
  std::unique_ptr<BatchedLu> lu_;

  kernel::Batch batch_{};
  int used_ = 0;
  List running_{}, factoring_{}, solving_{};
  std::uint64_t compactions_ = 0;
  kernel::Requests served_{};
};

}  // namespace
}  // namespace cuda

void stiffsweep_start(const Job& job, WorkerPool& pool) {
  const GeneratedCode code = generate_source(job, Target::cuda_batched);
  pool = cuda::start_workers(job, code.text, [](const cuda::DeviceContext& context) {
    return std::make_unique<cuda::BatchedEngine>(context);
  });
}

}  // namespace stiffsweep
