// Declares the ways to draw a sweep. Each view sees the chunks one at a time, and keeps only a bounded amount
// of data from them.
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

/// A saved state, output or summary that can be drawn.
struct Quantity {
  std::string name;
  std::size_t column;
  bool is_summary;
  bool is_delay = false;  ///< This is true for an ignition delay, which is drawn on a log axis.

  double of(const Chunk& chunk, std::size_t system, std::size_t row) const {
    return is_summary ? chunk.summary(column, system) : chunk.value(column, system, row);
  }
  /// Returns the value in the system's last row, or NaN for a subject that has no rows.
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
/// `state` is an index into Layout::states.
std::unique_ptr<PlotView> bifurcations(const Layout& layout, std::size_t state);
/// `derivatives` holds the derivative of `value` with respect to each name in Layout::wrt.
std::unique_ptr<PlotView> ranking(const Layout& layout, Quantity value,
                                  const std::vector<Quantity>& derivatives);
std::unique_ptr<PlotView> landscape(const Layout& layout, Quantity quantity);

}  // namespace stiffsweep
