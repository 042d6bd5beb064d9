// Draws the derivatives of one value as bars, the largest first.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/definition.hpp"
#include "plot/view.hpp"

namespace stiffsweep {
namespace {

class Ranking : public PlotView {
 public:
  Ranking(const Layout& layout, Quantity value, const std::vector<Quantity>& derivatives)
      : layout_(layout), value_(std::move(value)) {
    const Definition& model = layout.model.definition();
    is_relative_ = std::ranges::all_of(
        layout.wrt, [](const std::string& name) { return name.starts_with("multiplier:"); });
    for (std::size_t k = 0; k < derivatives.size(); ++k) {
      const std::string& name = layout.wrt[k];
      const bool is_reaction = is_relative_ && model.descriptions.contains(name);
      bars_.push_back(
          {derivatives[k],
           is_reaction ? name.substr(name.find(':') + 1) + ":  " + model.descriptions.at(name) : name});
    }
  }

  void add(const Chunk& chunk) override {
    for (std::size_t i = 0; i < chunk.size; ++i) {
      const double value = value_.at_last(layout_, chunk, i);
      if (is_failure(chunk.status[i]) || !std::isfinite(value) || (is_relative_ && value == 0)) continue;
      ++systems_;
      for (Bar& bar : bars_) {
        const double slope = bar.derivative.at_last(layout_, chunk, i) / (is_relative_ ? value : 1);
        bar = {bar.derivative, bar.label, bar.sum + slope, std::min(bar.least, slope),
               std::max(bar.most, slope)};
      }
    }
  }

  void draw(Script& script) const override {
    constexpr std::size_t most_bars = 20;
    std::vector<Bar> ranked = systems_ > 0 ? bars_ : std::vector<Bar>();
    std::ranges::stable_sort(ranked, std::greater(),
                             [](const Bar& bar) { return std::max(-bar.least, bar.most); });
    ranked.resize(std::min(ranked.size(), most_bars));
    Script::Rows rising, falling, ranges;
    std::string labels;
    for (std::size_t k = 0; k < ranked.size(); ++k) {
      const double place = -static_cast<double>(k), mean = ranked[k].sum / systems_;
      (mean < 0 ? falling : rising)
          .push_back({mean, place, std::min(mean, 0.0), std::max(mean, 0.0), place - 0.35, place + 0.35});
      if (systems_ > 1) ranges.push_back({mean, place, ranked[k].least, ranked[k].most});
      labels += fmt::format("{}{} {}", k > 0 ? ", " : "", Script::text(ranked[k].label), place);
    }
    script.title(fmt::format("Sensitivities of {}{}", value_.name,
                             ranked.size() < bars_.size()
                                 ? fmt::format(": the largest {} of {}", ranked.size(), bars_.size())
                                 : ""));
    script.axis(
        "x",
        is_relative_ ? "d ln(" + value_.name + ") / d(multiplier)" : "d(" + value_.name + ") / d(parameter)",
        Spacing::linear);
    if (!ranked.empty())
      script.command(
          fmt::format("set ytics ({}) scale 0\nset yrange [{}:0.7]\nset grid noytics\nset yzeroaxis lt -1",
                      labels, 0.3 - static_cast<double>(ranked.size())));
    script.series(falling, "using 1:2:3:4:5:6 with boxxyerror fs solid " + Script::colour(0));
    script.series(rising, "using 1:2:3:4:5:6 with boxxyerror fs solid " + Script::colour(1));
    script.series(ranges, "using 1:2:3:4 with xerrorbars lc rgb 'black' pt 0",
                  fmt::format("range over {} systems; a bar is their mean", systems_));
  }

 private:
  struct Bar {
    Quantity derivative;
    std::string label;
    double sum = 0, least = HUGE_VAL, most = -HUGE_VAL;
  };

  Layout layout_;
  Quantity value_;
  /// This is true if the derivatives are divided by the value, which is how chemists read the sensitivities
  /// to reactions.
  bool is_relative_;
  std::vector<Bar> bars_;
  double systems_ = 0;
};

}  // namespace

std::unique_ptr<PlotView> ranking(const Layout& layout, Quantity value,
                                  const std::vector<Quantity>& derivatives) {
  return std::make_unique<Ranking>(layout, std::move(value), derivatives);
}

}  // namespace stiffsweep
