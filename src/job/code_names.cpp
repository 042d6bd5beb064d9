// Gives the names of the statuses, the doubts and the counters.
#include "stiffsweep/results.hpp"

namespace stiffsweep {

std::string_view name_of(Status status) {
  constexpr std::string_view names[status_count] = {
      "ok",         "stopped",         "max_steps", "step_too_small", "newton_failed",
      "not_finite", "too_many_events", "doubtful"};
  return names[static_cast<std::size_t>(status)];
}

std::string_view name_of(Doubt doubt) {
  constexpr std::string_view names[doubt_count] = {
      "none",       "instability", "growth_below_atol", "below_atol", "summary",      "accuracy",
      "derivative", "magnified",   "tiny_operand",      "branch",     "not_a_number", "level"};
  return names[static_cast<std::size_t>(doubt)];
}

std::string_view name_of(Counter counter) {
  constexpr std::string_view names[counter_count] = {
      "steps", "error_failures", "newton_failures", "rhs_evals", "jacobians", "factorizations", "solves"};
  return names[static_cast<std::size_t>(counter)];
}

}  // namespace stiffsweep
