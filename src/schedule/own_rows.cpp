// Works out which rows of the results each subject has.
#include "schedule/own_rows.hpp"

#include <algorithm>

#include "kernels/control/step_size.hpp"
#include "sweep/record_table.hpp"

namespace stiffsweep {

std::size_t first_saved_row(const Options& options, std::size_t subject) {
  const double start = options.records.table().start_of(subject);
  return std::ranges::lower_bound(options.save_at, start - kernel::moment(start)) - options.save_at.begin();
}

Layout::OwnRows rows_of_subject(const Layout& layout, std::size_t subject) {
  const Options& options = layout.options;
  if (layout.rows_are_records()) return {0, options.records.observation_times(subject)};
  const std::size_t first = first_saved_row(options, subject);
  return {first, std::span(options.save_at).subspan(first)};
}

Layout::OwnRows Layout::rows_of(const Chunk& chunk, std::size_t system) const {
  if (is_end_only()) return {0, {options.records.empty() ? &*options.t_end : &chunk.t_reached[system], 1}};
  if (options.records.empty()) return {0, options.save_at};
  return rows_of_subject(*this, static_cast<std::size_t>(chunk.swept[0][system]));
}

void pad_rows(const Layout& layout, Chunk& chunk) {
  for (std::size_t i = 0; i < chunk.size && !layout.options.records.empty(); ++i) {
    const auto [first, times] = layout.rows_of(chunk, i);
    for (std::size_t column = 0; column < layout.stored.size(); ++column) {
      double* const rows = &chunk.values[(column * chunk.size + i) * chunk.rows];
      std::fill(rows, rows + first, std::nan(""));
      std::fill(rows + first + times.size(), rows + chunk.rows, std::nan(""));
    }
  }
}

}  // namespace stiffsweep
