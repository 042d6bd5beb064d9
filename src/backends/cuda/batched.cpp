// Implements the module "cuda_batched", the host side of the `cuda-batched` back end.
//
// Each system that is under way has a *slot* on the card. Our kernel takes the system in every slot as far as
// its next linear solve, and stops there. NVIDIA's libraries then factor and solve for all slots in lockstep.
// A slot whose system has ended takes the next one from the queue, and *retires* if the queue is empty.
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
    const std::size_t n = context.job.equations.order(),
                      real = context.job.options().precision == Precision::f32 ? 4 : 8;
    // This covers a slot's entries in the lists and in the libraries' arrays of pointers.
    constexpr std::size_t list_bytes = 64;
    const bool has_complex = context.job.method.family == Family::radau;
    const auto bytes_of_system = [&](std::size_t order) {
      return (order + 1) * order * real + 3 * order * sizeof(int) + list_bytes;
    };
    const std::size_t per_slot = context.state_bytes + (nonzeros + 1) * real + bytes_of_system(n) +
                                 (has_complex ? bytes_of_system(2 * n) : 0);
    capacity_ = std::clamp<std::size_t>(bytes / per_slot, 1, std::min(systems, most_slots));
    slots_ = {.states = own<char>(state_bytes(capacity_)),
              .jacobians = own<char>(capacity_ * (nonzeros + 1) * real),
              .retired = own<bool>(capacity_),
              .requests = own<kernel::Requests>(1),
              .to_factor = own<int>(capacity_)};
    working_ = own<int>(capacity_);
    lists_ = {context.stream.get(), own<char>(scratch_bytes_for(capacity_)), scratch_bytes_for(capacity_)};
    slots_.real = add_systems(n, real);
    if (has_complex) slots_.complex = add_systems(2 * n, real);
  }

  /// Runs rounds until no slot asks for a solve. A round launches our kernel once, reads how many
  /// factorizations and solves were requested, and calls the libraries.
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
      // Every slot needs a solve in every round until it retires. Solving for a few retired slots does no
      // harm, and costs less than a new list. So the list is renewed only after an eighth of its slots have
      // retired.
      if (listed == 0 || solves < listed - listed / 8) {
        listed = list_working_slots(lists_, slots_.retired, slots_.count, working_);
        for (const auto& lu : lus_) lu->enlist({working_, listed});
      }
      for (const auto& lu : lus_) {
        if (factorizations > 0) lu->factor({slots_.to_factor, factorizations});
        lu->solve();
      }
    }
  }

 private:
  /// This many slots are enough to fill any device, and few enough that an index into the pivots fits an int.
  static constexpr std::size_t most_slots = 1 << 18;

  template <class T>
  T* own(std::size_t count) {
    return reinterpret_cast<T*>(memory_.emplace_back(allocate<char>(count * sizeof(T))).get());
  }
  kernel::LinearSystems add_systems(std::size_t order, std::size_t number_bytes) {
    const kernel::LinearSystems systems{.order = static_cast<int>(order),
                                        .matrices = own<char>(capacity_ * order * order * number_bytes),
                                        .vectors = own<char>(capacity_ * order * number_bytes),
                                        .singular = own<int>(capacity_),
                                        .matrices_to_factor = own<void*>(capacity_)};
    // In its first round a slot may solve with only one of its two matrices, but the library reads the
    // vectors of both. So they must not be left undefined.
    context_.stream.clear(systems.vectors, capacity_ * order * number_bytes);
    lus_.push_back(make_lu(context_, systems, capacity_, lists_));
    return systems;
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
  std::vector<std::unique_ptr<BatchedLu>> lus_;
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
