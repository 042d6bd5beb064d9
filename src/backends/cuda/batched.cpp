// The module "cuda_batched": runs the schedule of a step on the host, for all systems in lockstep.
#include <algorithm>
#include <utility>

#include "backends/cuda/batched_lu.hpp"
#include "backends/gpu.hpp"
#include "codegen/source.hpp"
#include "kernels/schedule.hpp"

namespace stiffsweep {
namespace cuda {
namespace {

class BatchedEngine : public Engine {
 public:
  explicit BatchedEngine(const Site& site)
      : site_(site),
        plan_(site.job.plan()),
        refill_(site.library.kernel("refill")),
        run_phase_(site.library.kernel("run_phase")),
        assemble_(site.library.kernel("assemble")) {}

  void reserve(std::size_t systems, std::size_t bytes) override {
    const std::size_t n = site_.job.equations.states(),
                      real = site_.job.options().precision == Precision::f32 ? 4 : 8;
    const std::size_t per_slot = site_.state_bytes + (n + 1) * n * real + 8 * n + 64;
    capacity_ = std::clamp<std::size_t>(bytes / per_slot, 1, std::min<std::size_t>(systems, most_slots));
    slots_ = {own(capacity_ * site_.state_bytes), own(capacity_ * n * n * real), own(capacity_ * n * real),
              static_cast<int*>(own(capacity_ * sizeof(int))), static_cast<unsigned char*>(own(capacity_))};
    for (List* list : {&running_, &stale_, &engaged_})
      list->slots = static_cast<int*>(own(capacity_ * sizeof(int)));
    lists_ = {site_.stream.get(), static_cast<char*>(own(scratch_bytes_for(capacity_))),
              scratch_bytes_for(capacity_)};
    lu_ = make_lu(site_, slots_, capacity_, lists_);
  }

  void integrate(const kernel::Batch& batch, const std::atomic<bool>& cancelled) override {
    batch_ = batch;
    used_ = std::min(static_cast<int>(capacity_), batch.systems);
    site_.stream.clear(slots_.integrators, used_ * site_.state_bytes);
    while (!cancelled) {
      site_.stream.launch(refill_, used_, batch, slots_, used_);
      if (!compact(running_, kernel::needs_attempt)) return;
      if (site_.job.method.family == Family::dirk)
        kernel::attempt_step<kernel::NewtonStages>(*this);
      else
        kernel::attempt_step<kernel::LinearStages>(*this);
    }
  }

  // What the schedule asks of an engine.

  kernel::Plan plan() const { return plan_; }

  template <kernel::Phase phase>
  void run(int stage = 0) {
    site_.stream.launch(run_phase_, running_.count, batch_,
                        kernel::PhaseLaunch{slots_, running_.slots, running_.count, static_cast<int>(phase),
                                            stage, factored_, solved_});
    factored_ = solved_ = false;
    using kernel::Phase;
    const bool keeps_engaged = phase == Phase::residual || phase == Phase::constraint_residual ||
                               phase == Phase::probe || phase == Phase::weigh_probe ||
                               (phase == Phase::correct && site_.job.method.family == Family::rosenbrock);
    engaged_is_known_ = engaged_is_known_ && keeps_engaged;
  }

  void factor() {
    factored_ = true;
    if (!compact(stale_, kernel::needs_factors)) return;
    site_.stream.launch(assemble_, std::size_t{32} * stale_.count, slots_, stale_.slots, stale_.count);
    lu_->factor(stale_);
  }

  void solve() {
    solved_ = true;
    if (engaged()) lu_->solve(engaged_);
  }

  bool engaged() {
    return std::exchange(engaged_is_known_, true) ? engaged_.count > 0
                                                  : compact(engaged_, kernel::needs_solve);
  }

 private:
  /// Enough to fill any device, and few enough that an index into the pivots fits an int.
  static constexpr std::size_t most_slots = 1 << 18;

  void* own(std::size_t bytes) { return memory_.emplace_back(allocate<char>(bytes)).get(); }

  /// Returns whether the list holds any slot.
  bool compact(List& list, kernel::Need need) {
    list.count = list_slots(lists_, slots_.needs, used_, need, list.slots);
    list.version = ++compactions_;
    return list.count > 0;
  }

  Site site_;
  kernel::Plan plan_;
  Kernel refill_, run_phase_, assemble_;
  std::vector<DeviceArray<char>> memory_;
  std::size_t capacity_ = 0;
  kernel::Slots slots_{};
  ListContext lists_{};
  std::unique_ptr<BatchedLu> lu_;

  kernel::Batch batch_{};
  int used_ = 0;
  List running_{}, stale_{}, engaged_{};
  std::uint64_t compactions_ = 0;
  bool engaged_is_known_ = false, factored_ = false, solved_ = false;
};

}  // namespace
}  // namespace cuda

void stiffsweep_start(const Job& job, Crew& crew) {
  const GeneratedCode code = generate_source(job, Target::cuda_batched);
  crew = cuda::start_workers(
      job, code.text, [](const cuda::Site& site) { return std::make_unique<cuda::BatchedEngine>(site); });
}

}  // namespace stiffsweep
