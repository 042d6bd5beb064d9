// Reads the event log that a kernel wrote.
#include "backends/events.hpp"

#include <algorithm>

#include "kernels/batch.hpp"

namespace stiffsweep {

void append_events(std::span<const double> rows, std::size_t states, std::uint64_t first,
                   std::vector<EventRecord>& events) {
  constexpr std::size_t leading = kernel::EventLog::leading_columns;
  const auto kept = std::ssize(events);
  for (; !rows.empty(); rows = rows.subspan(leading + states)) {
    const auto values = rows.subspan(leading, states);
    events.push_back({first + static_cast<std::uint64_t>(rows[0]),
                      static_cast<int>(rows[1]),
                      rows[2],
                      {values.begin(), values.end()}});
  }
  std::ranges::stable_sort(events.begin() + kept, events.end(), {}, &EventRecord::system);
}

}  // namespace stiffsweep
