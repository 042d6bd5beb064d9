// Draws a value against the swept variables, as a curve or a heat map. The systems are averaged in a grid
// with a bounded number of cells.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "plot/view.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

const char* const failure_colour = "lc rgb '#D55E00'";
const char* const viridis =
    "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')";

/// Divides the range of one swept variable into cells. There is a cell around each value in an even sample of
/// the variable's values. If that gives too many, the cells are spaced evenly instead.
struct Bins {
  std::string name;
  bool logarithmic = false;
  std::vector<double> centres = {0}, edges = {-HUGE_VAL, HUGE_VAL};

  Bins() = default;
  Bins(const Layout& layout, std::size_t variable, std::uint64_t most) : name(layout.swept[variable]) {
    const std::size_t extent = layout.extent_of_swept[variable];
    const Dimension& dimension = *layout.sweep.dimensions()[extent];
    const std::size_t column =
        variable - (std::ranges::find(layout.extent_of_swept, extent) - layout.extent_of_swept.begin());
    std::vector<double> row(dimension.variables.size());
    std::vector<double*> targets;
    targets.reserve(row.size());
    for (double& value : row) targets.push_back(&value);
    centres.clear();
    for (const std::uint64_t index : spread_systems(dimension.size, dimension.is_axis() ? most : 4000)) {
      dimension.read(index, 1, targets);
      centres.push_back(row[column]);
    }
    std::ranges::sort(centres);
    centres.erase(std::unique(centres.begin(), centres.end()), centres.end());
    logarithmic = centres[0] > 0 && (layout.extents[extent].logarithmic || Script::is_geometric(centres));
    if (centres.size() > most) space_evenly(most);
    place_edges();
  }

  double between(double a, double b, double part) const {
    return logarithmic ? a * std::pow(b / a, part) : std::lerp(a, b, part);
  }

  void space_evenly(std::size_t count) {
    const double low = centres.front(), high = centres.back();
    centres.resize(count);
    for (std::size_t i = 0; i < count; ++i)
      centres[i] = between(low, high, (static_cast<double>(i) + 0.5) / static_cast<double>(count));
  }

  void place_edges() {
    const std::size_t n = centres.size();
    const double next = n > 1 ? centres[1] : logarithmic ? 2 * centres[0] : centres[0] + 1;
    edges = {between(centres[0], next, -0.5)};
    for (std::size_t i = 1; i < n; ++i) edges.push_back(between(centres[i - 1], centres[i], 0.5));
    edges.push_back(n > 1 ? between(centres[n - 2], centres[n - 1], 1.5) : between(centres[0], next, 0.5));
  }

  std::size_t find(double value) const {
    return std::upper_bound(edges.begin() + 1, edges.end() - 1, value) - edges.begin() - 1;
  }
};

/// Draws a curve over one swept variable, or a heat map over the first two. A cell shows the mean of its
/// systems.
class Landscape : public PlotView {
 public:
  Landscape(const Layout& layout, Quantity quantity)
      : layout_(layout), quantity_(std::move(quantity)), is_map_(shown_swept(layout).size() > 1) {
    const std::size_t first = layout.hidden_swept;
    // Scattered points need cells that are large enough for most of them to hold a point.
    const auto scattered =
        static_cast<std::uint64_t>(std::sqrt(static_cast<double>(layout.systems()) / 4)) + 1;
    const auto most = [&](std::size_t v) {
      return layout.extents[layout.extent_of_swept[v]].is_axis ? 200
                                                               : std::min<std::uint64_t>(scattered, 200);
    };
    x_ = Bins(layout, first, is_map_ ? most(first) : 2000);
    if (is_map_) y_ = Bins(layout, first + 1, most(first + 1));
    cells_.resize(x_.centres.size() * y_.centres.size());
    title_ = quantity_.name;
    if (!quantity_.is_summary)
      title_ += first > 0 && layout.options.save_at.empty()
                    ? " in the last row"
                    : fmt::format(" at t = {:g}", layout.times().back());
    std::vector<std::string> others(
        layout.swept.begin() + static_cast<std::ptrdiff_t>(first + (is_map_ ? 2 : 1)), layout.swept.end());
    if (layout.options.records.ids().size() > 1 && layout.extent_of_swept[first] > 0)
      others.emplace_back("the IDs");
    if (!others.empty()) title_ += ", mean over " + join(others, ", ");
  }

  void add(const Chunk& chunk) override {
    const auto swept = std::span(chunk.swept).subspan(layout_.hidden_swept);
    for (std::size_t i = 0; i < chunk.size; ++i) {
      Cell& cell = cells_[x_.find(swept[0][i]) + x_.centres.size() * (is_map_ ? y_.find(swept[1][i]) : 0)];
      const double value = quantity_.at_last(layout_, chunk, i);
      cell.failed = cell.failed || is_failure(chunk.status[i]);
      if (is_failure(chunk.status[i]) || !std::isfinite(value)) continue;
      cell.sum += value;
      ++cell.count;
    }
  }

  void draw(Script& script) const override {
    Script::Rows solved, failed;
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      const std::size_t i = k % x_.centres.size(), j = k / x_.centres.size();
      const std::vector<double> row = {x_.centres[i],
                                       y_.centres[j],
                                       x_.edges[i],
                                       x_.edges[i + 1],
                                       y_.edges[j],
                                       y_.edges[j + 1],
                                       cells_[k].sum / cells_[k].count};
      if (cells_[k].count > 0) solved.push_back(row);
      if (cells_[k].failed) failed.push_back(row);
    }
    script.title(title_);
    script.axis("x", x_.name, spacing_if(x_.logarithmic));
    script.axis(is_map_ ? "cb" : "y", quantity_.name + (quantity_.is_delay ? " (s)" : ""),
                spacing_if((quantity_.is_delay && !solved.empty()) || Script::wants_log(solved, 6)));
    if (is_map_) {
      script.axis("y", y_.name, spacing_if(y_.logarithmic));
      script.command(std::string(viridis) + "\nunset grid\nset autoscale xfix\nset autoscale yfix");
      script.series(solved, "using 1:2:3:4:5:6:7 with boxxyerror lc palette fs solid");
      script.series(failed, fmt::format("using 1:2:3:4:5:6 with boxxyerror {} fs solid", failure_colour),
                    "failed");
      return;
    }
    script.series(solved, fmt::format("using 1:7 with {} lw 2 {}",
                                      solved.size() > 60 ? "lines" : "linespoints pt 7", Script::colour(0)));
    script.command("set y2range [0:1]");
    if (solved.empty()) script.command("set yrange [0:1]");
    script.series(failed, fmt::format("using 1:(0.02) axes x1y2 with points pt 2 lw 2 {}", failure_colour),
                  "failed");
  }

 private:
  struct Cell {
    double sum = 0, count = 0;
    bool failed = false;
  };

  Layout layout_;
  Quantity quantity_;
  bool is_map_;
  std::string title_;
  Bins x_, y_;
  std::vector<Cell> cells_;
};

}  // namespace

std::unique_ptr<PlotView> landscape(const Layout& layout, Quantity quantity) {
  return std::make_unique<Landscape>(layout, std::move(quantity));
}

}  // namespace stiffsweep
