// The translation unit of a job: its problem as a struct, and the entry points of the templates in kernels/.
#pragma once

#include "codegen/problem.hpp"

namespace stiffsweep {

struct GeneratedCode {
  std::string text;
  Effort effort;
  const char* kernel;    ///< for a GPU engine, the kernel that integrates and suits the job's output times
  std::size_t nonzeros;  ///< the entries of the Jacobian
  int team = 1;          ///< So many threads of a GPU share each system.
  std::size_t shared_bytes_of_team = 0;
  double useful_share = 1;  ///< This share of a team's arithmetic in f is useful.
};

GeneratedCode generate_source(const Job& job, Target target, int team = 1);

}  // namespace stiffsweep
