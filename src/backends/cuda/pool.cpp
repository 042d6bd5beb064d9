// Loads a job's kernels on the chosen devices, and shares out their memory.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <numeric>

#include "backends/cuda/compiler.hpp"
#include "backends/cuda/worker.hpp"
#include "support/forks.hpp"

namespace stiffsweep::cuda {
namespace {

constexpr std::size_t workers_per_device = 2;

/// Returns the shared memory that a block needs for the buffer of kernels/observers/row_buffer.hpp.
std::size_t row_buffer_bytes(const Layout& layout) {
  if (layout.rows() == 1) return 0;
  const std::size_t columns = std::min<std::size_t>(layout.stored.size(), kernel::most_buffered_columns);
  return kernel::block_threads * sizeof(kernel::HeldRows) + columns * sizeof(kernel::BufferedColumn);
}

/// Returns the shared memory to request for the teams of a block, which is one warp. The kernel's code may
/// declare `declared` more bytes. Throws a BackendError if the two together do not fit the device.
std::size_t memory_of_teams(const GeneratedCode& code, const Device& device, std::size_t declared = 0) {
  const std::size_t bytes = code.shared_bytes_of_team * (kernel::warp_threads / code.team),
                    most = device.attribute(CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN);
  if (bytes + declared <= most) return bytes;
  throw BackendError(
      fmt::format("with --team {}, a warp needs {} KiB of shared memory, and device {} has {}; use {}",
                  code.team, (bytes + declared) >> 10, device.number(), most >> 10,
                  code.shared_bytes_of_team + declared > most ? "--team 1" : "a larger team"));
}

/// Returns the device memory that remains usable in the current context once the kernel has its stacks. At
/// the first launch, the driver reserves a stack for every thread that the device could hold. It does so even
/// if the kernel's registers allow fewer threads, or if fewer are launched.
std::size_t memory_beside_stacks(const Device& device, const Kernel& kernel) {
  constexpr std::size_t largest_stack = 512 << 10;
  std::size_t free = 0, total = 0, reserved = 0;
  SS_CALL(cuMemGetInfo, &free, &total);
  SS_CALL(cuCtxGetLimit, &reserved, CU_LIMIT_STACK_SIZE);
  const std::size_t stack = kernel.stack_bytes();
  if (stack > largest_stack) {
    throw BackendError(fmt::format("the kernel needs {} KiB of stack for each thread, and a GPU allows {}",
                                   stack >> 10, largest_stack >> 10));
  }
  const std::size_t more = (std::max(stack, reserved) - reserved) *
                           device.attribute(CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR) *
                           device.attribute(CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT);
  // A tenth is left for the driver and the libraries.
  const std::size_t usable = free - free / 10;
  if (more > 0 && more >= usable) {
    throw BackendError(
        fmt::format("the kernel needs {} bytes of stack for each thread, which is {} MiB over device {}, "
                    "where {} MiB are free",
                    stack, more >> 20, device.number(), free >> 20));
  }
  return usable - more;
}

/// Owns a module whose kernel may need a large stack. The driver raises its limit on the stack at the first
/// launch, and would keep that memory, which can be gigabytes, for as long as the process lives. So the
/// destructor lowers the limit again. If another kernel needs more, the driver raises the limit at that
/// kernel's next launch.
struct ModuleWithStacks {
  Module module;
  std::size_t own_stack = 0, usual_stack = 0;

  ModuleWithStacks(const std::string& image, const char* kernel, const Device& device) : module(image) {
    own_stack = module.kernel(kernel).stack_bytes();
    // The usual limit is the first one that was seen on this device, since none of our kernels had raised it
    // then.
    static ForkSafeMutex mutex;
    static std::map<int, std::size_t> first_limits;
    const std::lock_guard lock(mutex);
    SS_CALL(cuCtxGetLimit, &usual_stack, CU_LIMIT_STACK_SIZE);
    usual_stack = first_limits.try_emplace(device.number(), usual_stack).first->second;
  }
  ModuleWithStacks(const ModuleWithStacks&) = delete;
  ModuleWithStacks& operator=(const ModuleWithStacks&) = delete;

  ~ModuleWithStacks() {
    // A limit far above this kernel's need was set for some other kernel, and is left alone.
    std::size_t limit = 0;
    SS_DRIVER(cuCtxGetLimit)(&limit, CU_LIMIT_STACK_SIZE);
    if (limit > usual_stack && limit < 2 * own_stack)
      SS_DRIVER(cuCtxSetLimit)(CU_LIMIT_STACK_SIZE, usual_stack);
  }
};

}  // namespace

std::vector<int> chosen_devices(const Options& options) {
  const int count = count_devices();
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

WorkerPool start_workers(const Job& job, const GeneratedCode& code, const EngineFactory& make_engine) {
  const std::vector<int> numbers = chosen_devices(job.options());
  WorkerPool pool{.cores = std::make_shared<Cores>(thread_count(job.options())), .chunk_bytes = SIZE_MAX};
  pool.workers.resize(workers_per_device * numbers.size());
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const Device device(numbers[i]);
    // Teams that cannot fit are refused before their code is compiled, as far as that can be known.
    const std::size_t shared_bytes =
        code.team > 1 ? memory_of_teams(code, device) : row_buffer_bytes(job.layout);
    const std::string image = compile_for_device(code.text, device.architecture());
    const Within within(device.context());
    const auto owner =
        share_within(device.context(), std::make_unique<const ModuleWithStacks>(image, code.kernel, device));
    const std::shared_ptr<const Module> module(owner, &owner->module);
    Kernel kernel = module->kernel(code.kernel);
    kernel.team = code.team;
    kernel.use_shared(code.team > 1 ? memory_of_teams(code, device, kernel.declared_shared_bytes())
                                    : shared_bytes);
    // Half of a worker's share of the memory is for inputs and results, and half is for its Engine.
    const std::size_t bytes = memory_beside_stacks(device, kernel) / workers_per_device / 2;
    for (std::size_t k = 0; k < workers_per_device; ++k)
      pool.workers[k * numbers.size() + i] = make_worker({job, device, module, kernel, bytes, make_engine});
    pool.device += (i > 0 ? ", " : "") + device.name();
    pool.systems_at_once = std::max(pool.systems_at_once, kernel.resident_threads(device) / code.team);
    pool.chunk_bytes = std::min(pool.chunk_bytes, bytes);
  }
  return pool;
}

}  // namespace stiffsweep::cuda
