// Declares the functions behind `stiffsweep info`, which describe this machine, a model and its CUDA kernel.
#pragma once

#include <string>
#include <vector>

#include "stiffsweep/model.hpp"
#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// Returns the version of the library, such as "0.3.0".
std::string version();

/// Returns the names of the usable GPUs.
std::vector<std::string> gpu_names();

/// The resources that a CUDA kernel needs, as NVIDIA's assembler counts them.
struct KernelReport {
  int registers = 0;  ///< The number of registers of each thread.
  /// The bytes of spill stores, which move values to memory when a thread runs out of registers.
  int spill_store_bytes = 0;
  int spill_load_bytes = 0;  ///< The bytes of spill loads, which read such values back.
  int stack_bytes = 0;       ///< The size of each thread's stack, in bytes.
  /// The number of threads that share each system. The members below are set only if it is more than 1.
  int team = 1;
  int shared_bytes = 0;  ///< The shared memory of a thread block, in bytes. With teams, a block is one warp.
  int resident_warps = 0;   ///< The number of warps that a multiprocessor runs at once.
  double useful_share = 1;  ///< The fraction of the threads that do useful arithmetic in the right-hand side.
};

/// Compiles the kernel of the `cuda` back end, and returns the resources that it needs. `architecture` is a
/// number such as 80 for sm_80. This needs the CUDA toolkit, but no GPU.
KernelReport report_kernel(const Model& model, const Options& options, int architecture);

/// Compiles the kernel as report_kernel() does, and returns it as a CUBIN, which nvdisasm can read.
std::string kernel_machine_code(const Model& model, const Options& options, int architecture);

/// Returns the description of the back ends and devices that `stiffsweep info` prints.
std::string describe_machine();
/// Returns the description of a model that `stiffsweep info MODEL` prints.
///
/// The description includes the resources of the CUDA kernel. If `architecture` is 0, the kernel is compiled
/// for the first GPU, or for sm_80 if there is none. A larger model takes long to compile, so its kernel is
/// then left out unless the options name the `cuda` back end or a team.
std::string describe_model(const Model& as_read, const Options& options = {}, int architecture = 0);

}  // namespace stiffsweep
