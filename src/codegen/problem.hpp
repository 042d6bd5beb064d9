// Describes a job as a problem for the kernels. kernels/problem.hpp says what each member means.
#pragma once

#include "job/job.hpp"
#include "program/listing.hpp"

namespace stiffsweep {

/// The kind of code that a listing is made for. The first three run on the CPU, and give the same bits if
/// their vectors have the same width.
enum class Target { builtin, one_lane, simd, cuda_fused, cuda_batched };

inline bool is_gpu(Target target) { return target >= Target::cuda_fused; }

/// How hard the host compiler should optimize. This changes no result.
enum class Effort {
  full,
  less,   ///< Most of the code is in long functions that are not inlined.
  least,  ///< The functions are so long that optimizing them fully would take minutes.
};

/// A GPU thread without a team keeps its vectors in registers if the system has at most this many states.
constexpr std::size_t most_unrolled_states_on_gpu = 24;

/// Says how a compiler should treat a problem, given its size.
struct Shape {
  bool unrolled;  ///< Whether the loops over the states are unrolled.
  bool inlined;   ///< Whether the model's functions are inlined into every stage.
  Effort effort;
};

struct ShapedListing {
  Listing listing;
  Shape shape;
};

/// Returns the listing of a job. It depends on the model's formulas and on the method, but not on the value
/// of any parameter or setting. For Target::cuda_fused, `team` is the number of threads that share each
/// system.
ShapedListing describe_problem(const Job& job, Target target, int team = 1);

}  // namespace stiffsweep
