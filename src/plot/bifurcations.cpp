// Draws a bifurcation diagram: the value of a state at each event, against the first swept name.
#include <fmt/format.h>

#include <algorithm>

#include "plot/view.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

class Bifurcations : public PlotView {
 public:
  Bifurcations(const Layout& layout, std::size_t state)
      : layout_(layout),
        state_(state),
        from_(layout.options.reduce_from.value_or(*layout.options.t_start)),
        to_(layout.options.reduce_to.value_or(*layout.options.t_end)) {}

  void add(const Chunk& chunk) override {
    failures_ += std::ranges::count_if(chunk.status, is_failure);
    for (const EventRecord& event : chunk.events) {
      const std::size_t i = event.system - chunk.first;
      if (is_failure(chunk.status[i]) || event.t < std::min(from_, to_) || event.t > std::max(from_, to_))
        continue;
      // Multiplying by 2^64 divided by the golden ratio spreads the lots evenly, whatever the period of the
      // events.
      const std::uint64_t lot = events_++ * 0x9E3779B97F4A7C15;
      if (lot <= highest_lot_)
        points_.push_back({chunk.swept[layout_.hidden_swept][i], event.states[state_], lot});
      if (points_.size() <= most_points) continue;
      highest_lot_ /= 2;
      std::erase_if(points_, [&](const Point& point) { return point.lot > highest_lot_; });
    }
  }

  void draw(Script& script) const override {
    const std::string& name = layout_.states[state_];
    script.title(fmt::format(
        "{} at {} events from t = {:g} to {:g}, in {}", name,
        points_.size() < events_ ? fmt::format("{} of {}", points_.size(), events_) : std::to_string(events_),
        from_, to_, count_of_systems(layout_.systems(), failures_)));
    const std::span<const std::string> others = shown_swept(layout_).subspan(1);
    script.axis("x",
                shown_swept(layout_)[0] + (others.empty() ? "" : ", for all values of " + join(others, ", ")),
                spacing_if(layout_.extents[layout_.extent_of_swept[layout_.hidden_swept]].logarithmic));
    script.axis("y", name, Spacing::linear);
    Script::Rows rows;
    for (const Point& point : points_) rows.push_back({point.x, point.y});
    if (std::ranges::any_of(points_, [&](const Point& point) { return point.x != points_[0].x; }))
      script.command("set autoscale xfix");
    script.series(rows, fmt::format("using 1:2 with points pt 7 ps {} {}", rows.size() > 5000 ? 0.1 : 0.4,
                                    Script::colour(0)));
  }

 private:
  /// If there are more events than this, the picture shows an even sample of them. Each event draws a
  /// pseudo-random number, its *lot*, and the events with the lowest lots are kept.
  static constexpr std::size_t most_points = 400'000;

  struct Point {
    double x, y;
    std::uint64_t lot;
  };

  Layout layout_;
  std::size_t state_;
  double from_, to_;
  std::uint64_t events_ = 0, failures_ = 0, highest_lot_ = ~std::uint64_t{0};
  std::vector<Point> points_;
};

}  // namespace

std::unique_ptr<PlotView> bifurcations(const Layout& layout, std::size_t state) {
  return std::make_unique<Bifurcations>(layout, state);
}

}  // namespace stiffsweep
