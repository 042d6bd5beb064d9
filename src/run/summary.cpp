// Writes the report on a run as text for a person, with a remedy for each kind of failure.
#include <fmt/format.h>

#include "methods/tableau.hpp"
#include "stiffsweep/results.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

std::string_view remedy(Status status, const Tableau& method) {
  const bool is_explicit = !method.uses_jacobian();
  switch (status) {
    case Status::max_steps:
      if (is_explicit)
        return "if the problem is stiff, use a stiff method such as --method rodas4; else raise --max-steps";
      return method.order >= 5 ? "raise --max-steps, or loosen the tolerances; in floats, a larger --atol or "
                                 "doubles may help"
                               : "raise --max-steps, loosen the tolerances, or use a higher order such as "
                                 "--method rodas5p; in floats, a larger --atol or doubles may help";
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
      return "events or switches pile up there, or the system would slide on two switches at once, or on "
             "one that reads an algebraic state; smooth a switch, or end with 'stop when'; in SBML, an event "
             "may have too many delayed executions pending";
    case Status::doubtful:  // reason_and_remedy() has the texts for this status.
    case Status::ok:
    case Status::stopped: break;
  }
  return "";
}

std::string_view reason_and_remedy(Doubt doubt) {
  switch (doubt) {
    case Doubt::instability:
      return "a step passed over a growing mode, and resolving it failed; raise --max-steps, or shorten the "
             "interval";
    case Doubt::growth_below_atol:
      return "a state grows from below --atol, and solving under relative control failed; raise --max-steps, "
             "give that state alone a tiny --atol, or solve for its logarithm";
    case Doubt::below_atol:
      return "states stay below --atol, and solving with a smaller one failed; set --atol to their scale";
    case Doubt::summary:
      return "an output varies too fast for its summary; limit the steps with --max-step, or smooth the "
             "output";
    case Doubt::accuracy:
      return "--accuracy was not reached before the steps ran out, or the tolerances came down to rounding "
             "errors; ask for less, use a higher order such as --method rodas5p, or raise --max-steps; if "
             "the model magnifies errors, as in chaos, shorten the interval, or save summaries in place of "
             "values";
    case Doubt::derivative:
      return "an event or a switch grazes, or coincides with another, a dose, a measurement, an output time "
             "or an "
             "end of the interval, so a derivative may not exist; tighten the tolerances, or move the "
             "parameters a little";
    case Doubt::magnified:
      return "a state came to rest within --rtol and then grew away from there, and no tolerance could "
             "follow that; solve for its distance from that value, or for the logarithm of the distance";
    case Doubt::tiny_operand:
      return "a quotient, a logarithm, a threshold or an output reads states below --atol, and a smaller one "
             "did not settle the result; solve for their logarithms, or shorten the interval";
    case Doubt::branch:
      return "the algebraic states left their branch, at a jump or where two solutions meet; smooth the "
             "jump, or write the equation so that it has one solution";
    case Doubt::not_a_number:
      return "a summary or chi2 is not a number, since its formula is undefined somewhere; use "
             "--reduce-from, or guard the formula with if()";
    case Doubt::level:
      return "a quantity grazes the level of above:, crossings: or period:, or lingers there, so that "
             "rounding decides which side it is on; choose a level that it passes clearly, or use "
             "--reduce-to";
    case Doubt::none: break;
  }
  return "an earlier run found them doubtful; solve them on their own to see why";
}

std::string help_with(Status status, const Summary& summary) {
  if (summary.has_sensitivities && (status == Status::not_finite || status == Status::step_too_small)) {
    return fmt::format(
        "\n  a sensitivity may overflow there; if a run without --sensitivity fails too, then {}",
        remedy(status, find_method(summary.method)));
  }
  if (status != Status::doubtful) return fmt::format("\n  {}", remedy(status, find_method(summary.method)));
  std::string lines;
  for (int i = 0; i < doubt_count; ++i) {
    if (summary.by_doubt[i] > 0)
      lines += fmt::format("\n  {}: {}", summary.by_doubt[i], reason_and_remedy(static_cast<Doubt>(i)));
  }
  return lines;
}

std::string describe(const Summary::SpotCheck& check) {
  if (check.systems == 0)
    return check.ran_out_of_time
               ? "spot check: left out, since it would take long; --spot-check N asks for it\n"
               : "";
  return fmt::format("spot check: the worst error of {} system{} is {:.2g}, in system {}\n{}", check.systems,
                     check.systems == 1 ? "" : "s", check.worst_error, check.worst_system,
                     check.is_poor
                         ? "  that is far above the tolerance; --accuracy E bounds the error of each result, "
                           "with adaptive steps\n"
                         : "");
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
  if (!why_in_doubles.empty())
    result += "precision: doubles, since floats would lose " + why_in_doubles + "\n";
  if (!unused_columns.empty()) {
    std::vector<std::string> names;
    for (const std::string& name : unused_columns) names.push_back(quote(name));
    result +=
        "records: no parameter has the name of these columns, which were not used: " + join(names, ", ") +
        "\n";
  }
  if (excluded_records > 0)
    result += fmt::format("records: left out {} marked by # or in the column C\n", excluded_records);
  if (chose_method) result += fmt::format("method: auto chose {}\n", method);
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
      result += fmt::format(", first system {}{} at t = {:.9g}{}", tally.example,
                            tally.example_inputs.empty() ? "" : " (" + tally.example_inputs + ")",
                            tally.example_t, help_with(status, *this));
    }
    result += '\n';
  }
  result += describe(spot_check);
  if (!advice.method.empty()) {
    result +=
        fmt::format("speed: --method auto would be about {1:.0f} times as fast; short trials point to {0}\n",
                    advice.method, advice.gain);
  }
  return result;
}

}  // namespace stiffsweep
