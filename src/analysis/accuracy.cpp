// Chooses the options of the accurate solve against which verify and compare measure errors.
#include "analysis/accuracy.hpp"

#include <algorithm>

#include "job/job.hpp"

namespace stiffsweep {

Options reference_options(const Options& options, double rtol) {
  Options result{.t_start = options.t_start,
                 .t_end = options.t_end,
                 .save_at = options.save_at,
                 .method = "rodas5p",
                 .rtol = options.rtol,
                 .atol = options.atol,
                 .state_atol = options.state_atol,
                 .max_step = options.max_step,
                 .max_steps = std::max<std::uint64_t>(options.max_steps.value_or(0), 1'000'000),
                 .nonnegative = options.nonnegative,
                 .select = options.select,
                 .reduce = options.reduce,
                 .reduce_from = options.reduce_from,
                 .backend = Backend::reference,
                 .threads = options.threads,
                 .spot_check = 0,
                 .input = options.input,
                 .doses = options.doses,
                 .until_steady = options.until_steady,
                 .sensitivity = options.sensitivity,
                 .data = options.data,
                 .atol_is_chosen = options.atol_is_chosen,
                 .gas = options.gas,
                 .records = options.records,
                 .observe = options.observe,
                 .ends_with_records = options.ends_with_records,
                 .reduce_to = options.reduce_to,
                 .lyapunov = options.lyapunov};
  scale_tolerances(result, std::min(options.rtol, std::max(rtol, 1e-13)));
  return result;
}

}  // namespace stiffsweep
