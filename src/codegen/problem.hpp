// Describes a job as a problem for the kernels. kernels/problem.hpp says what each member means.
#pragma once

#include "job/job.hpp"
#include "program/listing.hpp"

namespace stiffsweep {

/// What a listing is for. The first three give the same bits at the same width of vector.
enum class Target { builtin, one_lane, simd, cuda_fused, cuda_batched };

inline bool is_gpu(Target target) { return target >= Target::cuda_fused; }

/// How hard the host's compiler should try. It changes no result.
enum class Effort {
  full,
  less,   ///< most of the code is long functions, which are not inlined
  least,  ///< optimizing them fully would take minutes
};

/// A GPU thread that is alone keeps the vectors of up to this many states in its registers.
constexpr std::size_t most_unrolled_states_on_gpu = 24;

/// How a compiler best treats a problem of this size.
struct Shape {
  bool unrolled;  ///< the loops over the states are unrolled
  bool inlined;   ///< the model's functions are inlined into every stage
  Effort effort;
};

struct ShapedListing {
  Listing listing;
  Shape shape;
};

/// It depends on the model's formulas and on the choice of method, but on no value of a parameter or setting.
/// In the fused GPU engine, a `team` of several threads may share each system.
ShapedListing describe_problem(const Job& job, Target target, int team = 1);

}  // namespace stiffsweep
