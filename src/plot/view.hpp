// The ways to draw a sweep. Each keeps a bounded digest of the chunks that it sees.
#pragma once

#include <cmath>

#include "plot/script.hpp"
#include "stiffsweep/results.hpp"

namespace stiffsweep {

class PlotView {
 public:
  virtual ~PlotView() = default;
  virtual void add(const Chunk& chunk) = 0;
  virtual void draw(Script& script) const = 0;
};

struct Quantity {
  std::string name;
  std::size_t column;
  bool is_summary;
  bool is_delay = false;  ///< Delays of ignition are drawn on a log axis.

  double of(const Chunk& chunk, std::size_t system, std::size_t row) const {
    return is_summary ? chunk.summary(column, system) : chunk.value(column, system, row);
  }
  /// Returns its value in the system's last row, or NaN for a subject that has none.
  double at_last(const Layout& layout, const Chunk& chunk, std::size_t system) const {
    const auto [first, times] = layout.rows_of(chunk, system);
    return times.empty() && !is_summary ? std::nan("") : of(chunk, system, first + times.size() - 1);
  }
};

/// Returns the swept names that a picture can show, which leaves out those of Layout::hidden_swept.
inline std::span<const std::string> shown_swept(const Layout& layout) {
  return std::span(layout.swept).subspan(layout.hidden_swept);
}

/// More trajectories than this are drawn as a median with bands.
constexpr std::size_t most_lines = 10;

/// Returns a title, such as "100 systems; 3 failed".
std::string count_of_systems(std::uint64_t systems, std::uint64_t failures);

std::unique_ptr<PlotView> trajectories(const Layout& layout, std::vector<Quantity> quantities);
std::unique_ptr<PlotView> bands(const Layout& layout, Quantity quantity);
/// `state` counts among Layout::states.
std::unique_ptr<PlotView> bifurcations(const Layout& layout, std::size_t state);
/// `derivatives` are those of the value by each of Layout::wrt.
std::unique_ptr<PlotView> ranking(const Layout& layout, Quantity value,
                                  const std::vector<Quantity>& derivatives);
std::unique_ptr<PlotView> landscape(const Layout& layout, Quantity quantity);

}  // namespace stiffsweep
