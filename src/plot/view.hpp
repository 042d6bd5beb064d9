// The ways to draw a sweep. Each keeps a bounded digest of the chunks that it sees.
#pragma once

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
};

/// More trajectories than this are drawn as a median with bands.
constexpr std::size_t most_lines = 10;

std::unique_ptr<PlotView> trajectories(const Layout& layout, std::vector<Quantity> quantities);
/// `derivatives` are those of the value by each of Layout::wrt.
std::unique_ptr<PlotView> ranking(const Layout& layout, Quantity value,
                                  const std::vector<Quantity>& derivatives);
std::unique_ptr<PlotView> landscape(const Layout& layout, Quantity quantity);

}  // namespace stiffsweep
