// The translation unit of a job: its problem as a struct, and the entry points of the templates in kernels/.
#pragma once

#include "codegen/problem.hpp"

namespace stiffsweep {

struct GeneratedCode {
  std::string text;
  Effort effort;
  const char* kernel;    ///< for a GPU engine, the kernel that integrates and suits the job's output times
  std::size_t nonzeros;  ///< the entries of the Jacobian
};

GeneratedCode generate_source(const Job& job, Target target);

}  // namespace stiffsweep
