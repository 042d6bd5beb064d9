// Implements the module "cuda". It holds the host side of the `cuda` back end, in which one *fused* kernel
// does all the work of a system. It also answers the library's questions about devices and kernels.
#include <fmt/format.h>

#include <algorithm>

#include "backends/cuda/compiler.hpp"
#include "backends/cuda/engine.hpp"
#include "backends/gpu.hpp"
#include "codegen/gpu_costs.hpp"

namespace stiffsweep {
namespace cuda {
namespace {

class FusedEngine : public Engine {
 public:
  /// Allocates for as many threads as the device runs at once, unless the memory or the number of systems
  /// calls for fewer. A thread that has finished a system takes the next one from the queue.
  FusedEngine(const DeviceContext& context, std::size_t systems, std::size_t bytes)
      : context_(context),
        bench_bytes_(bench_bytes(context)),
        threads_(round_up(std::clamp<std::size_t>(std::min(context.kernel.resident_threads(context.device),
                                                           bytes / (context.state_bytes + bench_bytes_)),
                                                  1, systems * context.kernel.team),
                          kernel::threads_in_block(context.kernel.team))),
        cycles_(milliseconds_of_launch * context.device.attribute(CU_DEVICE_ATTRIBUTE_CLOCK_RATE)),
        saved_(allocate<char>(threads_ * context.state_bytes)),
        benches_(allocate<char>(threads_ * bench_bytes_)),
        unfinished_(allocate<unsigned>(1)) {}

  void integrate(const kernel::Batch& given, const std::atomic<bool>& cancelled) override {
    kernel::Batch batch = given;
    batch.benches = benches_.get();
    const std::size_t threads = std::min(threads_, std::size_t{1} * batch.systems * context_.kernel.team);
    kernel::FusedLaunch launch{.saved = saved_.get(), .unfinished = unfinished_.get(), .cycles = cycles_};
    for (bool unfinished = true; unfinished && !cancelled; launch.resume = true) {
      context_.stream.clear(unfinished_.get(), sizeof(unsigned));
      context_.stream.launch(context_.kernel, threads, batch, launch);
      unfinished = context_.stream.read(unfinished_.get()) > 0;
    }
  }

 private:
  /// A launch ends after this time, and the next one resumes it. The time is long compared with the overhead
  /// of a launch, but short enough for Ctrl-C to work and for a display's watchdog not to fire.
  static constexpr unsigned milliseconds_of_launch = 100;

  /// Asks the compiled code how much global memory a thread needs for the guards' search for growing modes.
  static std::size_t bench_bytes(const DeviceContext& context) {
    const DeviceArray<unsigned long long> bytes = allocate<unsigned long long>(1);
    context.stream.launch(context.module.kernel("bench_bytes"), 1, bytes.get());
    return context.stream.read(bytes.get());
  }

  DeviceContext context_;
  std::size_t bench_bytes_, threads_;
  unsigned cycles_;
  DeviceArray<char> saved_, benches_;
  DeviceArray<unsigned> unfinished_;
};

GeneratedCode fused_code(const Job& job, int architecture) {
  return generate_source(job, Target::cuda_fused, choose_team(job, architecture));
}

}  // namespace
}  // namespace cuda

void stiffsweep_start(const Job& job, WorkerPool& pool) {
  const GeneratedCode code =
      cuda::fused_code(job, cuda::Device(cuda::chosen_devices(job.options())[0]).architecture());
  pool = cuda::start_workers(
      job, code, [](const auto&... arguments) { return std::make_unique<cuda::FusedEngine>(arguments...); });
  pool.device +=
      code.team > 1 ? fmt::format(", teams of {} threads", code.team) : ", a thread for each system";
}

void stiffsweep_list_devices(GpuInventory& inventory) {
  for (int number = 0, count = cuda::count_devices(); number < count; ++number) {
    const cuda::Device device(number);
    inventory.devices.push_back({device.name(), device.architecture(), device.memory()});
  }
}

void stiffsweep_report_kernel(const Job& job, int architecture, KernelReport& report) {
  const GeneratedCode code = cuda::fused_code(job, architecture);
  const std::size_t bytes_of_warp = code.shared_bytes_of_team * (kernel::warp_threads / code.team);
  if (code.team > 1 && resident_warps(architecture, /*registers=*/1, bytes_of_warp) == 0) {
    throw InputError(
        fmt::format("with --team {}, a warp needs {} KiB of shared memory, which sm_{} does not have; "
                    "use a larger team, or --team 1",
                    code.team, bytes_of_warp >> 10, architecture));
  }
  report = cuda::measure_kernel(code.text, code.kernel, architecture);
  if (code.team == 1) return;
  report.team = code.team;
  report.shared_bytes += static_cast<int>(bytes_of_warp);
  report.resident_warps = resident_warps(architecture, report.registers, report.shared_bytes);
  report.useful_share = code.useful_share;
}

void stiffsweep_compile_kernel(const Job& job, int architecture, std::string& cubin) {
  cubin = cuda::machine_code(cuda::fused_code(job, architecture).text, architecture);
}

}  // namespace stiffsweep
