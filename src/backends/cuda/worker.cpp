// Moves systems to and from a device, in pieces that fit its memory.
#include "backends/cuda/worker.hpp"

#include <fmt/format.h>

#include "backends/cuda/workspace.hpp"
#include "backends/gpu.hpp"

namespace stiffsweep::cuda {
namespace {

class GpuWorker : public DeviceWorker {
 public:
  explicit GpuWorker(WorkerSetup setup)
      : setup_(std::move(setup)),
        context_(setup_.device.context()),
        most_systems_(std::clamp<std::size_t>(
            setup_.bytes / (setup_.job.bytes_per_system() + setup_.job.layout.swept.size() * sizeof(double)),
            1, largest_chunk)) {}

  /// Other programs may use the device too. So if an allocation fails, this tries again with half as many
  /// systems.
  void reserve(std::size_t systems) override {
    if (std::min(systems, most_systems_) <= capacity()) return;
    const Within within(context_);
    systems = std::min(std::max(systems, 2 * capacity()), most_systems_);
    workspace_.reset();
    for (std::size_t engine_bytes = setup_.bytes; !workspace_; engine_bytes /= 2) {
      try {
        workspace_ = share_within(context_, std::make_unique<Workspace>(setup_, systems, engine_bytes));
      } catch (const OutOfMemory&) {
        if (systems == 1) throw;
        most_systems_ = systems /= 2;
      }
    }
  }

  void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) override {
    for_each_piece(chunk.size, [&](Workspace::Piece piece) {
      if (cancelled) return;
      workspace_->load(chunk, piece);
      workspace_->integrate(pass, piece, cancelled);
      workspace_->deliver(chunk, piece);
    });
  }

  std::vector<Doubt> solve_resident(const Resident& batch, const Pass& pass,
                                    const std::atomic<bool>& cancelled) override {
    std::vector<Doubt> doubts(batch.systems);
    for_each_piece(batch.systems, [&](Workspace::Piece piece) {
      if (cancelled) return;
      workspace_->load(batch.inputs, piece);
      workspace_->integrate(pass, piece, cancelled);
      workspace_->deliver(batch.results, doubts, piece);
    });
    return doubts;
  }

  std::size_t capacity() const override { return workspace_ ? workspace_->capacity() : 0; }

  bool solve_cells(const kernel::CellBlock& cells, const Pass& pass, Chunk& chunk,
                   const std::atomic<bool>& cancelled) override {
    const Within within(context_);
    const Workspace::Piece piece{0, chunk.size};
    workspace_->load(cells);
    workspace_->integrate(pass, piece, cancelled);
    if (cancelled) return false;
    workspace_->deliver_doubts(chunk);
    if (std::ranges::all_of(chunk.doubts, [](Doubt doubt) { return doubt == Doubt::none; })) return false;
    workspace_->deliver_inputs(chunk);
    workspace_->deliver(chunk, piece);
    return true;
  }

  std::size_t write_cells(const kernel::CellBlock& cells, const Chunk* corrected) override {
    const Within within(context_);
    if (corrected) workspace_->replace_results(*corrected);
    return workspace_->deliver(cells);
  }

  int device() const override { return setup_.device.number(); }

  std::shared_ptr<void> allocate(std::size_t bytes) override {
    const Within within(context_);
    const auto owner =
        share_within(context_, std::make_unique<DeviceArray<char>>(cuda::allocate<char>(bytes)));
    return {owner, owner->get()};
  }

  void require_own(const void* address, std::string_view name) override {
    const Within within(context_);
    int owner = -1;
    const CUresult result = SS_DRIVER(cuPointerGetAttribute)(&owner, CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL,
                                                             reinterpret_cast<CUdeviceptr>(address));
    if (result != CUDA_SUCCESS || owner != device())
      throw InputError(
          fmt::format("{} is not in the memory of the GPU in use, which is device {}", name, device()));
  }

  void follow(void* stream) override {
    reserve(1);
    const Within within(context_);
    workspace_->stream().follow(static_cast<CUstream>(stream));
  }

  void copy(std::span<const Copy> copies) override {
    reserve(1);
    const Within within(context_);
    for (const auto& [to, from, bytes] : copies) workspace_->stream().copy(to, from, bytes);
    workspace_->stream().synchronize();
  }

 private:
  template <class Solve>
  void for_each_piece(std::size_t systems, const Solve& solve) {
    reserve(systems);
    const Within within(context_);
    for (std::size_t first = 0; first < systems; first += workspace_->capacity())
      solve({first, std::min(workspace_->capacity(), systems - first)});
  }

  WorkerSetup setup_;
  CUcontext context_;
  std::size_t most_systems_;
  std::shared_ptr<Workspace> workspace_;
};

}  // namespace

std::unique_ptr<Worker> make_worker(WorkerSetup setup) {
  return std::make_unique<GpuWorker>(std::move(setup));
}

}  // namespace stiffsweep::cuda
