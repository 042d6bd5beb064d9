// The module "cuda_batched": all systems make their solves in lockstep, and libraries factor and solve.
#include <cuda_runtime_api.h>
#include <fmt/format.h>

#include <algorithm>

#include "backends/cuda/batched_lu.hpp"
#include "backends/gpu.hpp"

namespace stiffsweep {
namespace cuda {
namespace {

class BatchedEngine : public Engine {
 public:
  BatchedEngine(const DeviceContext& context, std::size_t systems, std::size_t bytes, std::size_t nonzeros)
      : context_(context) {
    const std::size_t n = context.job.equations.states(),
                      real = context.job.options().precision == Precision::f32 ? 4 : 8;
    constexpr std::size_t list_bytes = 64;  // a slot's entries in the lists and the libraries' pointer arrays
    const std::size_t per_slot =
        context.state_bytes + (nonzeros + 1 + (n + 1) * n) * real + 3 * n * sizeof(int) + list_bytes;
    capacity_ = std::clamp<std::size_t>(bytes / per_slot, 1, std::min(systems, most_slots));
    slots_ = {.states = own<char>(state_bytes(capacity_)),
              .jacobians = own<char>(capacity_ * (nonzeros + 1) * real),
              .matrices = own<char>(capacity_ * n * n * real),
              .vectors = own<char>(capacity_ * n * real),
              .singular = own<int>(capacity_),
              .retired = own<bool>(capacity_),
              .requests = own<kernel::Requests>(1),
              .to_factor = own<int>(capacity_),
              .matrices_to_factor = own<void*>(capacity_)};
    working_ = own<int>(capacity_);
    lists_ = {context.stream.get(), own<char>(scratch_bytes_for(capacity_)), scratch_bytes_for(capacity_)};
    lu_ = make_lu(context, slots_, capacity_, lists_);
  }

  /// A round is one launch of ours, one read of its counts, and the libraries' calls.
  void integrate(const kernel::Batch& batch, const std::atomic<bool>& cancelled) override {
    const Stream& stream = context_.stream;
    slots_.count = std::min(static_cast<int>(capacity_), batch.systems);
    stream.clear(slots_.states, state_bytes(slots_.count));
    stream.clear(slots_.retired, slots_.count * sizeof(bool));
    stream.clear(slots_.requests, sizeof(kernel::Requests));
    kernel::Requests served{};
    for (int listed = 0; !cancelled;) {
      stream.launch(context_.kernel, slots_.count, batch, slots_, served.factorizations);
      const kernel::Requests requested = stream.read(slots_.requests);
      const auto factorizations = static_cast<int>(requested.factorizations - served.factorizations),
                 solves = static_cast<int>(requested.solves - served.solves);
      served = requested;
      if (solves == 0) return;
      // Every slot solves in every round until it retires. Solving for a few retired ones does no harm, and
      // costs less than a new list.
      if (listed == 0 || solves < listed - listed / 8) {
        listed = list_working_slots(lists_, slots_.retired, slots_.count, working_);
        lu_->enlist({working_, listed});
      }
      if (factorizations > 0) lu_->factor(factorizations);
      lu_->solve();
    }
  }

 private:
  /// Enough to fill any device, and few enough that an index into the pivots fits an int.
  static constexpr std::size_t most_slots = 1 << 18;

  template <class T>
  T* own(std::size_t count) {
    return reinterpret_cast<T*>(memory_.emplace_back(allocate<char>(count * sizeof(T))).get());
  }
  std::size_t state_bytes(std::size_t slots) const {
    return round_up(slots, kernel::warp_threads) * context_.state_bytes;
  }

  DeviceContext context_;
  std::vector<DeviceArray<char>> memory_;
  std::size_t capacity_;
  kernel::Slots slots_{};
  int* working_;
  ListContext lists_{};
  std::unique_ptr<BatchedLu> lu_;
};

}  // namespace
}  // namespace cuda

void stiffsweep_start(const Job& job, WorkerPool& pool) {
  constexpr int toolkit = CUDART_VERSION / 1000;
  if (cuda::driver_version() < toolkit) {
    throw BackendError(fmt::format(
        "cuda-batched was built with the libraries of CUDA {}, and the driver is for CUDA {}; update the "
        "driver, build with that toolkit, or use --backend cuda",
        toolkit, cuda::driver_version()));
  }
  const GeneratedCode code = generate_source(job, Target::cuda_batched);
  pool = cuda::start_workers(job, code, [nonzeros = code.nonzeros](const auto&... arguments) {
    return std::make_unique<cuda::BatchedEngine>(arguments..., nonzeros);
  });
}

}  // namespace stiffsweep
