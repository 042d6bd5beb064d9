// Draws values against time, with a line for each of a few systems.
#include <fmt/format.h>

#include <algorithm>

#include "plot/view.hpp"
#include "support/text.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

class Trajectories : public PlotView {
 public:
  Trajectories(const Layout& layout, std::vector<Quantity> quantities)
      : layout_(layout), quantities_(std::move(quantities)) {}

  void add(const Chunk& chunk) override {
    constexpr std::uint64_t most_points = 5000;
    failures_ += std::ranges::count_if(chunk.status, is_failure);
    for (std::size_t i = 0; i < chunk.size; ++i) {
      const auto [first, times] = layout_.rows_of(chunk, i);
      if (times.empty()) continue;
      for (const Quantity& quantity : quantities_) {
        Line& line = lines_.emplace_back(Line{
            layout_.systems() == 1 ? quantity.name : inputs_of(chunk, i), is_failure(chunk.status[i]), {}});
        for (const std::uint64_t row : spread_systems(times.size(), most_points))
          line.points.push_back({times[row], quantity.of(chunk, i, first + row)});
      }
    }
  }

  void draw(Script& script) const override {
    script.axis("x", "t", spacing_if(Script::is_geometric(layout_.options.save_at)));
    script.axis("y", quantities_.size() == 1 ? quantities_[0].name : "", Spacing::linear);
    if (layout_.systems() > 1) script.title(count_of_systems(layout_.systems(), failures_));
    // Records are few, and the line between two of them is no part of the solution.
    const char* const style = layout_.rows_are_records() ? "linespoints pt 7 lw 1" : "lines lw 2";
    for (std::size_t k = 0; k < lines_.size(); ++k) {
      script.series(
          lines_[k].points,
          fmt::format("using 1:2 with {} dt {} {}", style, lines_[k].failed ? 2 : 1, Script::colour(k)),
          lines_[k].legend + (lines_[k].failed ? " (failed)" : ""));
    }
  }

 private:
  struct Line {
    std::string legend;
    bool failed;
    Script::Rows points;
  };

  std::string inputs_of(const Chunk& chunk, std::size_t system) const {
    constexpr std::size_t most_shown = 3;
    std::vector<std::string> inputs;
    if (layout_.hidden_swept > 0) inputs.push_back("ID " + chunk.labels[0][system]);
    for (std::size_t v = layout_.hidden_swept; v < layout_.swept.size() && inputs.size() < most_shown; ++v)
      inputs.push_back(fmt::format("{}={:.4g}", layout_.swept[v], chunk.swept[v][system]));
    return join(inputs, ", ");
  }

  Layout layout_;
  std::vector<Quantity> quantities_;
  std::uint64_t failures_ = 0;
  std::vector<Line> lines_;
};

}  // namespace

std::string count_of_systems(std::uint64_t systems, std::uint64_t failures) {
  return fmt::format("{} systems{}", systems, failures > 0 ? fmt::format("; {} failed", failures) : "");
}

std::unique_ptr<PlotView> trajectories(const Layout& layout, std::vector<Quantity> quantities) {
  return std::make_unique<Trajectories>(layout, std::move(quantities));
}

}  // namespace stiffsweep
