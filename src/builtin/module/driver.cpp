// Instantiates the builtin driver for one lane type. The build compiles this file once for each lane type,
// with three macros. SS_SCALAR is float or double. SS_REGISTERS is the number of SIMD registers in a pack, or
// 0 for a single lane. SS_DRIVER is the name of the function that the module exports for this driver.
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
  __builtin_ia32_vzeroupper();  // The code that follows may use the older SSE instructions.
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
