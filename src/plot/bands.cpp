// Draws the median and the percentiles of all systems against time.
#include <algorithm>
#include <numeric>

#include "ensemble/histogram.hpp"
#include "plot/view.hpp"
#include "sweep/record_table.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

class Bands : public PlotView {
 public:
  Bands(const Layout& layout, Quantity quantity) : layout_(layout), quantity_(std::move(quantity)) {
    constexpr std::uint64_t most_times = 500;
    if (layout.rows_are_records()) {
      choose_times_of_records();
    } else {
      rows_ = spread_systems(layout.rows(), most_times);
      for (const std::uint64_t row : rows_) times_.push_back(layout.options.save_at[row]);
    }
    histograms_ = std::vector<Histogram>(times_.size());
  }

  void add(const Chunk& chunk) override {
    failures_ += std::ranges::count_if(chunk.status, is_failure);
    for (std::size_t i = 0; i < chunk.size; ++i) {
      if (is_failure(chunk.status[i])) continue;
      for (std::size_t k = 0; k < rows_.size(); ++k) histograms_[k].add(quantity_.of(chunk, i, rows_[k]));
      if (!rows_.empty()) continue;
      const std::span<const double> times = layout_.rows_of(chunk, i).times;
      for (std::size_t row = 0; row < times.size(); ++row)
        histograms_[std::ranges::lower_bound(edges_, times[row]) - edges_.begin()].add(
            quantity_.of(chunk, i, row));
    }
  }

  void draw(Script& script) const override {
    script.axis("x", "t", spacing_if(Script::is_geometric(layout_.options.save_at)));
    script.axis("y", quantity_.name, Spacing::linear);
    script.title(count_of_systems(layout_.systems(), failures_) +
                 (is_binned_ ? "; nearby times are pooled" : ""));
    Script::Rows bands;
    for (std::size_t k = 0; k < times_.size(); ++k) {
      if (histograms_[k].count() == 0) continue;
      std::vector<double>& band = bands.emplace_back(1, times_[k]);
      for (const double share : {0.05, 0.25, 0.5, 0.75, 0.95}) band.push_back(histograms_[k].quantile(share));
    }
    script.series(bands, "using 1:2:6 with filledcurves lc rgb '#deebf7'", "5% to 95%");
    script.series(bands, "using 1:3:5 with filledcurves lc rgb '#9ecae1'", "25% to 75%");
    script.series(bands, "using 1:4 with lines lw 2 " + Script::colour(0), "median");
  }

 private:
  /// Chooses the times at which the percentiles of records are drawn. If the subjects share their sampling
  /// times, those times are used. Otherwise a few times are chosen, with equally many observations between
  /// them, and each observation counts toward the nearest.
  void choose_times_of_records() {
    constexpr std::size_t least_values_of_time = 10, most_bins = 40;
    std::vector<double> all = layout_.options.records.table().observation_times;
    std::ranges::sort(all);
    std::ranges::unique_copy(all, std::back_inserter(times_));
    const std::uint64_t values = all.size() * (layout_.systems() / layout_.options.records.ids().size());
    const std::uint64_t bins = std::clamp<std::uint64_t>(values / least_values_of_time / 2, 2, most_bins);
    is_binned_ =
        times_.size() > bins && (values < least_values_of_time * times_.size() || times_.size() > 500);
    if (is_binned_) {
      times_.clear();
      for (std::size_t k = 0; k < bins; ++k) times_.push_back(all[(2 * k + 1) * all.size() / (2 * bins)]);
      times_.push_back(all.back());
      times_.erase(std::unique(times_.begin(), times_.end()), times_.end());
    }
    for (std::size_t k = 1; k < times_.size(); ++k) edges_.push_back(std::midpoint(times_[k - 1], times_[k]));
  }

  Layout layout_;
  Quantity quantity_;
  std::vector<std::uint64_t> rows_;  // The rows that are drawn. This is empty if the rows are records.
  std::vector<double> times_, edges_;
  bool is_binned_ = false;
  std::vector<Histogram> histograms_;
  std::uint64_t failures_ = 0;
};

}  // namespace

std::unique_ptr<PlotView> bands(const Layout& layout, Quantity quantity) {
  return std::make_unique<Bands>(layout, std::move(quantity));
}

}  // namespace stiffsweep
