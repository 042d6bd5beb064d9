// Counts the systems of a run by their status, for the report.
#include "run/tally.hpp"

#include <fmt/format.h>

#include <utility>

#include "support/text.hpp"

namespace stiffsweep {

Summary tally(const Layout& layout, const Chunk& chunk) {
  constexpr std::size_t most_inputs_shown = 8;
  Summary summary;
  // Neighbouring systems mostly have the same status, so each turn of the loop takes a whole stretch of them.
  for (std::size_t i = 0, end = 0; i < chunk.size; i = end) {
    const Status status = chunk.status[i];
    while (end < chunk.size && chunk.status[end] == status) ++end;
    for (std::size_t k = i; status == Status::doubtful && k < end; ++k)
      ++summary.by_doubt[static_cast<std::size_t>(chunk.doubts[k])];
    Summary::Tally& own = summary.by_status[static_cast<std::size_t>(status)];
    if (std::exchange(own.count, own.count + end - i) > 0) continue;
    own.example = chunk.first + i;
    own.example_t = chunk.t_reached[i];
    std::vector<std::string> inputs;
    if (layout.hidden_swept > 0)
      inputs.push_back("ID " +
                       quote(layout.options.records.ids()[static_cast<std::size_t>(chunk.swept[0][i])]));
    for (std::size_t v = layout.hidden_swept; v < layout.swept.size() && inputs.size() < most_inputs_shown;
         ++v)
      inputs.push_back(fmt::format("{}={}", layout.swept[v], chunk.swept[v][i]));
    own.example_inputs = join(inputs, ", ");
  }
  return summary;
}

void add_counts(Summary& total, const Summary& part) {
  total.solved += part.solved;
  total.restored += part.restored;
  for (std::size_t i = 0; i < total.by_doubt.size(); ++i) total.by_doubt[i] += part.by_doubt[i];
  for (std::size_t i = 0; i < total.by_status.size(); ++i) {
    Summary::Tally& all = total.by_status[i];
    const Summary::Tally& own = part.by_status[i];
    const std::uint64_t count = all.count + own.count;
    if (own.count > 0 && (all.count == 0 || own.example < all.example)) all = own;
    all.count = count;
  }
}

}  // namespace stiffsweep
