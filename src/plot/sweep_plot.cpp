// Draws the results of a sweep, from a bounded sample or a bounded grid of cells.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "plot/script.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/plot.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {

class PlotWriter::View {
 public:
  virtual ~View() = default;
  virtual void add(const Chunk& chunk) = 0;
  virtual void draw(Script& script) const = 0;
};

namespace {

const char* const failure_colour = "lc rgb '#D55E00'";
const char* const viridis =
    "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')";

struct Quantity {
  std::string name;
  std::size_t column;
  bool is_summary;

  double of(const Chunk& chunk, std::size_t system, std::size_t row) const {
    return is_summary ? chunk.summary(column, system) : chunk.value(column, system, row);
  }
};

class Trajectories : public PlotWriter::View {
 public:
  Trajectories(const Layout& layout, std::vector<Quantity> quantities)
      : swept_(layout.swept),
        quantities_(std::move(quantities)),
        systems_(spread_systems(layout.systems(), 2000)),
        rows_(spread_systems(layout.rows(), systems_.size() > most_lines ? 500 : 5000)),
        total_(layout.systems()) {
    for (const std::uint64_t row : rows_) times_.push_back(layout.options.save_at[row]);
    logarithmic_ = Script::is_geometric(layout.options.save_at);
  }

  void add(const Chunk& chunk) override {
    failures_ += std::ranges::count_if(chunk.status, is_failure);
    for (auto system = std::ranges::lower_bound(systems_, chunk.first);
         system != systems_.end() && *system < chunk.first + chunk.size; ++system) {
      const std::size_t i = *system - chunk.first;
      for (const Quantity& quantity : quantities_) {
        Line& line =
            lines_.emplace_back(Line{total_ == 1 ? quantity.name : "", is_failure(chunk.status[i]), {}});
        for (std::size_t v = 0; v < std::min<std::size_t>(swept_.size(), 3) && total_ > 1; ++v) {
          line.legend += fmt::format("{}{}={:.4g}", v > 0 ? ", " : "", swept_[v], chunk.swept[v][i]);
        }
        for (const std::uint64_t row : rows_) line.values.push_back(quantity.of(chunk, i, row));
      }
    }
  }

  void draw(Script& script) const override {
    script.axis("x", "t", logarithmic_);
    script.axis("y", quantities_.size() == 1 ? quantities_[0].name : "", false);
    const std::string sample =
        systems_.size() < total_ ? fmt::format(", from a sample of {}", systems_.size()) : "";
    if (total_ > 1)
      script.title(fmt::format("{} systems{}{}", total_, sample,
                               failures_ > 0 ? fmt::format("; {} failed", failures_) : ""));
    if (lines_.size() > most_lines) return draw_bands(script);
    for (std::size_t k = 0; k < lines_.size(); ++k) {
      Script::Rows points;
      for (std::size_t row = 0; row < times_.size(); ++row)
        points.push_back({times_[row], lines_[k].values[row]});
      script.series(
          points,
          fmt::format("using 1:2 with lines lw 2 dt {} {}", lines_[k].failed ? 2 : 1, Script::colour(k)),
          lines_[k].legend + (lines_[k].failed ? " (failed)" : ""));
    }
  }

  static constexpr std::size_t most_lines = 10;

 private:
  struct Line {
    std::string legend;
    bool failed;
    std::vector<double> values;
  };

  void draw_bands(Script& script) const {
    Script::Rows bands;
    for (std::size_t row = 0; row < times_.size(); ++row) {
      std::vector<double> values;
      for (const Line& line : lines_) {
        if (!line.failed && std::isfinite(line.values[row])) values.push_back(line.values[row]);
      }
      if (values.empty()) continue;
      std::ranges::sort(values);
      std::vector<double>& band = bands.emplace_back(1, times_[row]);
      for (const double q : {0.05, 0.25, 0.5, 0.75, 0.95})
        band.push_back(values[std::lround(q * static_cast<double>(values.size() - 1))]);
    }
    script.series(bands, "using 1:2:6 with filledcurves lc rgb '#deebf7'", "5% to 95%");
    script.series(bands, "using 1:3:5 with filledcurves lc rgb '#9ecae1'", "25% to 75%");
    script.series(bands, "using 1:4 with lines lw 2 " + Script::colour(0), "median");
  }

  std::vector<std::string> swept_;
  std::vector<Quantity> quantities_;
  std::vector<std::uint64_t> systems_, rows_;
  std::uint64_t total_, failures_ = 0;
  std::vector<double> times_;
  bool logarithmic_;
  std::vector<Line> lines_;
};

/// The cells along one swept variable: one around each value of an even sample of its values.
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

/// A curve over one swept variable, or a heat map over the first two. A cell shows the mean of its systems.
class Landscape : public PlotWriter::View {
 public:
  Landscape(const Layout& layout, Quantity quantity)
      : quantity_(std::move(quantity)), is_map_(layout.swept.size() > 1) {
    // Scattered points need cells large enough that most hold one.
    const auto scattered =
        static_cast<std::uint64_t>(std::sqrt(static_cast<double>(layout.systems()) / 4)) + 1;
    const auto most = [&](std::size_t v) {
      return layout.extents[layout.extent_of_swept[v]].is_axis ? 200
                                                               : std::min<std::uint64_t>(scattered, 200);
    };
    x_ = Bins(layout, 0, is_map_ ? most(0) : 2000);
    if (is_map_) y_ = Bins(layout, 1, most(1));
    cells_.resize(x_.centres.size() * y_.centres.size());
    title_ =
        quantity_.name + (quantity_.is_summary ? "" : fmt::format(" at t = {:g}", layout.times().back()));
    if (layout.swept.size() > 2) title_ += ", mean over " + join(std::span(layout.swept).subspan(2), ", ");
  }

  void add(const Chunk& chunk) override {
    for (std::size_t i = 0; i < chunk.size; ++i) {
      Cell& cell =
          cells_[x_.find(chunk.swept[0][i]) + x_.centres.size() * (is_map_ ? y_.find(chunk.swept[1][i]) : 0)];
      const double value = quantity_.of(chunk, i, chunk.rows - 1);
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
    script.axis("x", x_.name, x_.logarithmic);
    script.axis(is_map_ ? "cb" : "y", quantity_.name, Script::wants_log(solved, 6));
    if (is_map_) {
      script.axis("y", y_.name, y_.logarithmic);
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

  Quantity quantity_;
  bool is_map_;
  std::string title_;
  Bins x_, y_;
  std::vector<Cell> cells_;
};

}  // namespace

PlotWriter::PlotWriter(const std::string& path, std::string value) : plot_(path), value_(std::move(value)) {}
PlotWriter::~PlotWriter() = default;

void PlotWriter::open(Layout& layout) {
  std::vector<Quantity> quantities;
  for (const Layout::Variable& variable : layout.variables)
    quantities.push_back({variable.name, variable.column, false});
  for (std::size_t k = 0; k < layout.summaries.size(); ++k)
    quantities.push_back({layout.summaries[k], k, true});
  std::vector<std::string> names(quantities.size());
  std::ranges::transform(quantities, names.begin(), &Quantity::name);
  const Quantity chosen =
      quantities[value_.empty() ? 0 : require_name(value_, names, "a saved state, output or summary")];

  if (layout.rows() > 1 && !chosen.is_summary) {
    quantities.resize(std::min(layout.variables.size(), Trajectories::most_lines));
    view_ = std::make_unique<Trajectories>(
        layout, layout.systems() == 1 && value_.empty() ? quantities : std::vector{chosen});
  } else if (!layout.swept.empty()) {
    view_ = std::make_unique<Landscape>(layout, chosen);
  } else {
    throw InputError("--plot has only one number to draw; add output times with --save-at, or a --sweep");
  }
}

void PlotWriter::write(const Chunk& chunk) { view_->add(chunk); }

void PlotWriter::close() {
  Script script;
  view_->draw(script);
  plot_.render(script.finish());
}

}  // namespace stiffsweep
