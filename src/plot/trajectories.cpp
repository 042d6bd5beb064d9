// Draws values against time, from a bounded sample of the systems.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "plot/view.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

class Trajectories : public PlotView {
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
    script.axis("x", "t", spacing_if(logarithmic_));
    script.axis("y", quantities_.size() == 1 ? quantities_[0].name : "", Spacing::linear);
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

}  // namespace

std::unique_ptr<PlotView> trajectories(const Layout& layout, std::vector<Quantity> quantities) {
  return std::make_unique<Trajectories>(layout, std::move(quantities));
}

}  // namespace stiffsweep
