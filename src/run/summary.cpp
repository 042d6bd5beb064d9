// The summary of a run, in words.
#include <fmt/core.h>

#include "methods/tableau.hpp"
#include "stiffsweep/results.hpp"

namespace stiffsweep {
namespace {

std::string_view remedy(Status status, const Tableau& method) {
  const bool is_explicit = !method.uses_jacobian();
  switch (status) {
    case Status::max_steps:
      return is_explicit
                 ? "if the problem is stiff, use a stiff method such as --method rodas4; else raise "
                   "--max-steps"
                 : "raise --max-steps, loosen the tolerances, or use a higher order such as --method rodas5p";
    case Status::step_too_small:
      return "the solution may blow up there; if it does not, tighten --atol, and use doubles";
    case Status::newton_failed:
      return "try a smaller --step, --nonlinear damped, or better guesses for algebraic unknowns";
    case Status::not_finite:
      return is_explicit ? "an explicit method blows up on a stiff problem: use a smaller step, or a stiff "
                           "method such as --method rodas4"
                         : "the model overflows or leaves its domain there; check its formulas and "
                           "parameters, or try --nonnegative";
    case Status::too_many_events:
      return "events or switches pile up there, as in a sliding mode; smooth the switch, or end with 'stop "
             "when'";
    case Status::ok:
    case Status::stopped: break;
  }
  return "";
}

}  // namespace

std::uint64_t Summary::failures() const {
  std::uint64_t total = 0;
  for (int i = 0; i < status_count; ++i) total += is_failure(static_cast<Status>(i)) ? by_status[i].count : 0;
  return total;
}

std::string Summary::text() const {
  std::string result =
      fmt::format("back end: {} ({}){}\n", name_of(backend), device, reason.empty() ? "" : "; " + reason);
  result += fmt::format("solved {} system{} by {} in {:.3g} s ({:.3g} a second), after {:.2g} s of set-up\n",
                        solved, solved == 1 ? "" : "s", method, seconds,
                        static_cast<double>(solved) / seconds, setup_seconds);
  if (restored > 0) result += fmt::format("kept {} from an earlier run\n", restored);
  if (solved + restored < systems)
    result += fmt::format("left {} to other shards\n", systems - solved - restored);
  for (int i = 0; i < status_count; ++i) {
    const auto status = static_cast<Status>(i);
    const Tally& tally = by_status[i];
    if (tally.count == 0) continue;
    result += fmt::format("{}: {}", name_of(status), tally.count);
    if (is_failure(status)) {
      result += fmt::format(", first system {}{} at t = {:.9g}\n  {}", tally.example,
                            tally.example_inputs.empty() ? "" : " (" + tally.example_inputs + ")",
                            tally.example_t, remedy(status, find_method(method)));
    }
    result += '\n';
  }
  return result;
}

}  // namespace stiffsweep
