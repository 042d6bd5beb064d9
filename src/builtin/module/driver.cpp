// The builtin driver for one lane type. The build compiles this file for each, with SS_SCALAR, SS_REGISTERS
// (0 for a single lane) and the name SS_DRIVER of the function that offers it.
#include "builtin/any_method.hpp"
#include "kernels/entry/cpu.hpp"

namespace stiffsweep::kernel {
namespace {

template <int registers>
using LaneType = Choose<registers == 0, SS_SCALAR, Pack<SS_SCALAR, registers == 0 ? 1 : registers>>;
using Real = LaneType<SS_REGISTERS>;
using Single = LaneType<SS_REGISTERS == 0 ? 0 : 1>;
using P = RunTimeProblem<Real, Single>;
using Workspace = CpuWorkspace<P, AnyMethod<P>>;

SS_OUTLINE void solve_with(Workspace& workspace, const Batch& batch, unsigned block, const bool* cancelled) {
  solve_on_cpu(batch, block, cancelled, workspace);
}

void solve(builtin::Frame& frame, const Batch& batch, unsigned block, const bool* cancelled) {
  current_frame = &frame;
  if (!frame.workspace) frame.workspace = make_in_frame<Workspace>();
  solve_with(*static_cast<Workspace*>(frame.workspace), batch, block, cancelled);
#ifdef __AVX__
  __builtin_ia32_vzeroupper();  // the code that follows may use the older instructions
#endif
}

}  // namespace
}  // namespace stiffsweep::kernel

void stiffsweep::builtin::SS_DRIVER(Driver& driver) {
  using namespace kernel;
  driver = {.lanes = Lanes<Real>::width,
            .format = {.floats = std::is_same_v<SS_SCALAR, float>,
                       .register_bytes = sizeof(Single),
                       .registers = Lanes<Real>::width / Lanes<Single>::width,
                       .batch_function = batch_function<Single>},
            .solve = solve};
}
