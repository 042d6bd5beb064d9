// What this machine can run, and what a model holds.
#pragma once

#include <string>
#include <vector>

#include "stiffsweep/model.hpp"
#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// The version of the library, such as "0.3.0".
std::string version();

/// The names of the usable GPUs.
std::vector<std::string> gpu_names();

/// What a thread of a CUDA kernel needs, as the assembler counts it.
struct KernelReport {
  int registers = 0;          ///< of a thread
  int spill_store_bytes = 0;  ///< written, for want of registers
  int spill_load_bytes = 0;   ///< read back
  int stack_bytes = 0;        ///< of a thread
  int team = 1;  ///< So many threads share each system. The members below are set if there are several.
  int shared_bytes = 0;     ///< A block has this much shared memory. With teams, a block is one warp.
  int resident_warps = 0;   ///< A multiprocessor runs so many warps at once.
  double useful_share = 1;  ///< This share of the threads does useful arithmetic in the right-hand side.
};

/// Compiles the fused CUDA kernel for an architecture, such as 80 for sm_80. It needs the toolkit, but no
/// GPU.
KernelReport report_kernel(const Model& model, const Options& options, int architecture);

/// The same kernel as a CUBIN, which nvdisasm reads.
std::string kernel_machine_code(const Model& model, const Options& options, int architecture);

/// The back ends and devices, as `stiffsweep info` prints them.
std::string describe_machine();
/// A model, as `stiffsweep info` prints it. With architecture 0 the kernel is compiled for the first GPU, or
/// else for sm_80; that of a larger model is compiled only if the back end is cuda.
std::string describe_model(const Model& as_read, const Options& options = {}, int architecture = 0);

}  // namespace stiffsweep
