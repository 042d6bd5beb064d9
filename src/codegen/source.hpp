// Generates the C++ translation unit of a job. It holds the job's problem as a struct, and the entry points
// that instantiate the templates in kernels/ for that struct.
#pragma once

#include "codegen/problem.hpp"

namespace stiffsweep {

struct GeneratedCode {
  std::string text;
  Effort effort;
  /// For a GPU back end, the name of the kernel to launch. The choice depends on whether the job has output
  /// times.
  const char* kernel;
  /// The number of entries in the Jacobian.
  std::size_t nonzeros;
  /// The number of GPU threads that share each system.
  int team = 1;
  std::size_t shared_bytes_of_team = 0;
  /// The share of a team's arithmetic in f that is useful. The rest is spent by idle threads.
  double useful_share = 1;
};

GeneratedCode generate_source(const Job& job, Target target, int team = 1);

}  // namespace stiffsweep
