// The run-time values of one solve of a job's systems. A system may be solved in several passes, ever more
// carefully, by the same compiled code.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// How a pass departs from the options.
struct Tightening {
  double tolerances = 1;     ///< a factor on both, as far as the precision allows
  double atol = 1;           ///< a further one on atol alone
  bool blocks_only = false;  ///< that spares the states which cannot feed their own growth
  bool thorough = false;     ///< no guard is on a budget
};

struct Pass {
  kernel::Settings settings;  ///< without its arrays
  std::vector<kernel::Number> atol;
  std::vector<InputSource> inputs;  ///< Equations::parameters, then the states

  explicit Pass(const Job& job, const Tightening& tightening = {});
};

}  // namespace stiffsweep
