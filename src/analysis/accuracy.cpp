// What verify and compare share.
#include "analysis/accuracy.hpp"

#include <algorithm>

#include "job/job.hpp"
#include "support/text.hpp"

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
                 .data = options.data};
  scale_tolerances(result, std::min(options.rtol, std::max(rtol, 1e-13)));
  return result;
}

double absolute_tolerance(const Layout& layout, std::size_t column) {
  for (const auto& [name, value] : layout.options.state_atol) {
    if (find_name(name, layout.model.states()) == column) return value;
  }
  return layout.options.atol;
}

}  // namespace stiffsweep
