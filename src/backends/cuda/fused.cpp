// The module "cuda": the host side of the fused engine, and what the core asks about devices and kernels.
#include <algorithm>
#include <chrono>

#include "backends/cuda/compiler.hpp"
#include "backends/cuda/worker.hpp"
#include "backends/gpu.hpp"
#include "codegen/source.hpp"

namespace stiffsweep {
namespace cuda {
namespace {

class FusedEngine : public Engine {
 public:
  FusedEngine(const DeviceContext& context, const char* kernel)
      : context_(context), kernel_(context.library.kernel(kernel)) {}

  /// As many threads as the device runs at once: they take further systems from the queue.
  void reserve(std::size_t systems, std::size_t bytes) override {
    int processors = 0, blocks_each = 0;
    check(cudaDeviceGetAttribute(&processors, cudaDevAttrMultiProcessorCount, context_.device),
          "cudaDeviceGetAttribute");
    check(
        cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks_each, kernel_.handle, kernel::block_threads, 0),
        "cudaOccupancyMaxActiveBlocksPerMultiprocessor");
    const std::size_t block_bytes = kernel::block_threads * context_.state_bytes;
    const std::size_t blocks = std::min({static_cast<std::size_t>(processors) * blocks_each,
                                         systems / kernel::block_threads + 1, bytes / block_bytes});
    threads_ = std::max<std::size_t>(blocks, 1) * kernel::block_threads;
    saved_ = allocate<char>(threads_ * context_.state_bytes);
    unfinished_ = allocate<unsigned>(1);
  }

  void integrate(const kernel::Batch& batch, const std::atomic<bool>& cancelled) override {
    kernel::FusedLaunch launch{.saved = saved_.get(), .unfinished = unfinished_.get(), .resume = false};
    context_.stream.clear(saved_.get(), threads_ * context_.state_bytes);  // the guards start zeroed
    for (bool unfinished = true; unfinished && !cancelled; launch.resume = true) {
      const auto start = std::chrono::steady_clock::now();
      launch.attempts = attempts_;
      context_.stream.clear(unfinished_.get(), sizeof(unsigned));
      context_.stream.launch(kernel_, std::min<std::size_t>(threads_, batch.systems), batch, launch);
      unfinished = context_.stream.read(unfinished_.get()) > 0;
      pace(std::chrono::steady_clock::now() - start, unfinished);
    }
  }

 private:
  /// Keeps a launch near a tenth of a second: long against its overhead, short against Ctrl-C and a watchdog.
  void pace(std::chrono::duration<double> elapsed, bool ran_in_full) {
    constexpr double aim = 0.1;
    constexpr int least_attempts = 4, most_attempts = 4096;
    if (elapsed.count() > 2 * aim) attempts_ = std::max(attempts_ / 2, least_attempts);
    if (elapsed.count() < aim / 2 && ran_in_full) attempts_ = std::min(attempts_ * 2, most_attempts);
  }

  DeviceContext context_;
  Kernel kernel_;
  std::size_t threads_ = 0;
  int attempts_ = 32;
  DeviceArray<char> saved_;
  DeviceArray<unsigned> unfinished_;
};

}  // namespace
}  // namespace cuda

void stiffsweep_start(const Job& job, WorkerPool& pool) {
  // A thread's stack is limited to 512 KiB, and these methods keep dense matrices there.
  constexpr std::size_t largest_dense_order = 192;
  const std::size_t n = job.equations.states();
  const bool dense = job.method.family == Family::fully_implicit || job.linear_marked_part;
  if (dense && n * job.stages.stages() > largest_dense_order) {
    throw InputError(
        job.method.name +
        " keeps dense matrices, which for this model do not fit a GPU thread; use --backend cpu");
  }
  const GeneratedCode code = generate_source(job, Target::cuda_fused);
  pool = cuda::start_workers(job, code.text, [kernel = code.kernel](const cuda::DeviceContext& context) {
    return std::make_unique<cuda::FusedEngine>(context, kernel);
  });
}

void stiffsweep_list_devices(GpuInventory& inventory) {
  int count = 0;
  const cudaError_t result = cudaGetDeviceCount(&count);
  if (result == cudaErrorInsufficientDriver) {
    inventory.problem = "there is no NVIDIA driver, or it is too old";
  } else if (result == cudaErrorNoDevice || (result == cudaSuccess && count == 0)) {
    inventory.problem = "no CUDA device was found";
  } else {
    cuda::check(result, "cudaGetDeviceCount");
  }
  for (int device = 0; device < count && result == cudaSuccess; ++device) {
    cudaDeviceProp properties{};
    cuda::check(cudaGetDeviceProperties(&properties, device), "cudaGetDeviceProperties");
    inventory.devices.push_back({properties.name, cuda::architecture_of(device), properties.totalGlobalMem});
  }
}

void stiffsweep_report_kernel(const Job& job, int architecture, KernelReport& report) {
  const GeneratedCode code = generate_source(job, Target::cuda_fused);
  report = cuda::measure_kernel(code.text, code.kernel, architecture);
}

}  // namespace stiffsweep
