// Writes the report of a run as JSON, for scripts to read.
#include <algorithm>
#include <limits>

#include "io/json.hpp"
#include "stiffsweep/results.hpp"
#include "support/version.hpp"

namespace stiffsweep {

std::string Summary::json() const {
  Json counts = Json::object(), examples = Json::object();
  for (int code = 0; code < status_count; ++code) {
    const std::string name(name_of(static_cast<Status>(code)));
    const Tally& tally = by_status[code];
    counts[name] = tally.count;
    if (tally.count > 0 && is_failure(static_cast<Status>(code)))
      examples[name] = {{"system", tally.example}, {"t", tally.example_t}};
  }
  Json doubts = Json::object(), check;
  for (int code = 0; code < doubt_count; ++code) {
    if (by_doubt[code] > 0) doubts[std::string(name_of(static_cast<Doubt>(code)))] = by_doubt[code];
  }
  if (spot_check.systems > 0) {
    // JSON has no infinity.
    check = {{"systems", spot_check.systems},
             {"worst_error", std::min(spot_check.worst_error, std::numeric_limits<double>::max())},
             {"worst_system", spot_check.worst_system},
             {"poor", spot_check.is_poor}};
  }
  return dump({{"version", program_version},
               {"backend", name_of(backend)},
               {"device", device},
               {"method", method},
               {"systems", systems},
               {"solved", solved},
               {"restored", restored},
               {"failures", failures()},
               {"status", counts},
               {"first_failure", examples},
               {"doubts", doubts},
               {"spot_check", check},
               {"faster_method",
                advice.method.empty() ? Json() : Json{{"method", advice.method}, {"gain", advice.gain}}},
               {"unused_columns", unused_columns},
               {"seconds", seconds},
               {"read_seconds", read_seconds},
               {"setup_seconds", setup_seconds},
               {"systems_per_second", static_cast<double>(solved) / seconds}});
}

}  // namespace stiffsweep
