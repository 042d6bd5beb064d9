// The translation unit of a job: a struct with its sizes, tableau and functions, for the templates in
// kernels/.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

enum class Target { one_lane, simd, cuda_fused, cuda_batched };

/// How hard the host's compiler should try. It changes no result.
enum class Effort {
  full,
  less,   ///< most of the code is long functions, which are not inlined
  least,  ///< optimizing them fully would take minutes
};

struct GeneratedCode {
  std::string text;
  Effort effort;
  const char* kernel;    ///< of a GPU engine: the one that integrates, and suits the job's output times
  std::size_t nonzeros;  ///< of the Jacobian
};

/// It depends on the model's formulas and on the choice of method, but on no value of a parameter or setting.
GeneratedCode generate_source(const Job& job, Target target);

}  // namespace stiffsweep
