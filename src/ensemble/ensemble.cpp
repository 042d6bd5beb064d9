// Gathers statistics across the systems of a sweep, such as the mean and the percentiles at each time.
#include "stiffsweep/ensemble.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <mutex>

#include "ensemble/histogram.hpp"
#include "io/csv_file.hpp"
#include "stiffsweep/error.hpp"
#include "support/allowance.hpp"
#include "support/threads.hpp"
#include "sweep/record_table.hpp"

namespace stiffsweep {

/// The times at which the systems are compared. Records are compared if they have the same time. A subject's
/// second record of one time, such as the peak after a trough, is compared with the second ones of the
/// others.
struct ComparedTimes {
  std::vector<double> times;
  std::vector<std::uint32_t> of_records;  ///< For each observation record, the index of its time in `times`.

  explicit ComparedTimes(const Layout& layout) : times(layout.times()) {
    // The subjects end at different times, but their ends are compared as if they were one time.
    if (layout.is_end_only() && layout.options.ends_with_records) times = {std::nan("")};
    if (!layout.rows_are_records()) return;
    std::vector<std::pair<double, std::size_t>> keys;
    for (std::size_t subject = 0; subject < layout.options.records.ids().size(); ++subject) {
      const std::span<const double> own = layout.options.records.observation_times(subject);
      for (std::size_t k = 0; k < own.size(); ++k)
        keys.emplace_back(own[k], k > 0 && own[k] == own[k - 1] ? keys.back().second + 1 : 0);
    }
    auto distinct = keys;
    std::ranges::sort(distinct);
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    times.clear();
    for (const auto& key : distinct) times.push_back(key.first);
    for (const auto& key : keys)
      of_records.push_back(std::ranges::lower_bound(distinct, key) - distinct.begin());
  }
};

/// Keeps a histogram for every row of the result. One such set of histograms is a *sheet*. There are several
/// sheets, so that threads can add chunks at the same time, and they are merged at the end.
class Ensemble::Statistics {
 public:
  explicit Statistics(std::vector<double> wanted) : quantiles(std::move(wanted)) {}

  void open(const Layout& layout) {
    layout_ = layout;
    compared_.emplace(layout);
    cells_ = layout.variables.size() * compared_->times.size() + layout.summaries.size();
    const double bytes = static_cast<double>(cells_) * Histogram::usual_bytes;
    if (bytes > available_bytes() / 2) {
      throw InputError(
          fmt::format("the ensemble would take {:.3g} GB for its {} rows; keep fewer columns with --select, "
                      "or fewer times with --save-at",
                      bytes / 1e9, cells_));
    }
    constexpr double most_bytes_of_sheets = 256e6;
    sheets_ = std::vector<Sheet>(std::clamp<std::size_t>(
        static_cast<std::size_t>(most_bytes_of_sheets / (bytes + 1)), 1, thread_count(layout.options)));
    systems = left_out = 0;
  }

  void add(const Chunk& chunk) {
    auto sheet = std::ranges::find_if(sheets_, [](Sheet& candidate) { return candidate.mutex.try_lock(); });
    if (sheet == sheets_.end())
      (sheet = sheets_.begin() + static_cast<std::ptrdiff_t>(chunk.index % sheets_.size()))->mutex.lock();
    const std::lock_guard lock(sheet->mutex, std::adopt_lock);
    Histogram* histograms = histograms_of(*sheet).data();
    for (const Layout::Variable& variable : layout_->variables) {
      if (layout_->is_end_only())
        add_column(chunk, &chunk.values[variable.column * chunk.size], *histograms);
      else
        add_rows(chunk, variable.column, histograms);
      histograms += compared_->times.size();
    }
    for (std::size_t k = 0; k < layout_->summaries.size(); ++k)
      add_column(chunk, &chunk.summaries[k * chunk.size], histograms[k]);
    systems += chunk.size;
    left_out += std::ranges::count_if(chunk.status, is_failure);
  }

  /// Merges all sheets into the first, and returns its histograms.
  std::vector<Histogram>& merged() {
    if (sheets_.empty()) throw InputError("an Ensemble has no result before its run");
    std::vector<Histogram>& all = histograms_of(sheets_.front());
    for (Sheet& sheet : std::span(sheets_).subspan(1)) {
      for (std::size_t k = 0; k < sheet.histograms.size(); ++k) all[k].merge(sheet.histograms[k]);
      sheet.histograms.clear();
    }
    return all;
  }

  std::vector<Row> rows() {
    const std::vector<Histogram>& histograms = merged();
    std::vector<Row> result;
    const auto append = [&](const std::string& name, double t) {
      const Histogram& histogram = histograms[result.size()];
      const auto [mean, sd] = histogram.moments();
      Row& row = result.emplace_back(
          Row{name, t, histogram.count(), mean, sd, histogram.min(), histogram.max(), {}});
      for (const double share : quantiles) row.quantiles.push_back(histogram.quantile(share));
    };
    for (const Layout::Variable& variable : layout_->variables) {
      for (const double t : compared_->times) append(variable.name, t);
    }
    for (const std::string& name : layout_->summaries) append(name, std::nan(""));
    return result;
  }

  std::vector<double> quantiles;
  std::atomic<std::uint64_t> systems = 0, left_out = 0;

 private:
  struct Sheet {
    std::mutex mutex;
    std::vector<Histogram> histograms;  ///< This stays empty until the sheet is first used.
  };

  std::vector<Histogram>& histograms_of(Sheet& sheet) const {
    if (sheet.histograms.empty()) sheet.histograms = std::vector<Histogram>(cells_);
    return sheet.histograms;
  }

  static void add_column(const Chunk& chunk, const double* values, Histogram& histogram) {
    for (std::size_t i = 0; i < chunk.size; ++i) {
      if (!is_failure(chunk.status[i])) histogram.add(values[i]);
    }
  }

  void add_rows(const Chunk& chunk, std::size_t column, Histogram* histograms) const {
    const bool are_records = layout_->rows_are_records();
    for (std::size_t i = 0; i < chunk.size; ++i) {
      if (is_failure(chunk.status[i])) continue;
      const auto [first, times] = layout_->rows_of(chunk, i);
      const std::size_t record =
          are_records ? times.data() - layout_->options.records.table().observation_times.data() : 0;
      for (std::size_t row = first; row < first + times.size(); ++row)
        histograms[are_records ? compared_->of_records[record + row] : row].add(chunk.value(column, i, row));
    }
  }

  std::optional<Layout> layout_;
  std::optional<ComparedTimes> compared_;
  std::size_t cells_ = 0;
  std::vector<Sheet> sheets_;
};

Ensemble::Ensemble(std::vector<double> quantiles) {
  for (const double share : quantiles) {
    if (!(share >= 0 && share <= 1))
      throw InputError(fmt::format("--quantiles must lie from 0 to 1, as 0.95 does, but one is {}", share));
    if (std::ranges::count(quantiles, share) > 1)
      throw InputError(fmt::format("--quantiles has {} twice", share));
  }
  statistics_ = std::make_unique<Statistics>(std::move(quantiles));
}

Ensemble::~Ensemble() = default;

/// On a CPU this makes the chunks smaller, unless the user chose their size. The chunks of a large sweep are
/// large for the sake of a store's files, which an ensemble does not have.
void Ensemble::open(Layout& layout) {
  constexpr std::uint64_t systems_that_fill_cpu = 1 << 15;
  const bool is_on_gpu =
      layout.options.backend == Backend::cuda || layout.options.backend == Backend::cuda_batched;
  if (!is_on_gpu && !layout.options.chunk)
    layout.chunk_size = std::min(layout.chunk_size, systems_that_fill_cpu);
  statistics_->open(layout);
}

void Ensemble::add(const Chunk& chunk) const { statistics_->add(chunk); }
void Ensemble::write(const Chunk& chunk) { add(chunk); }
std::vector<Ensemble::Row> Ensemble::rows() const { return statistics_->rows(); }
std::uint64_t Ensemble::systems() const { return statistics_->systems; }
std::uint64_t Ensemble::left_out() const { return statistics_->left_out; }

Ensemble::Abilities Ensemble::abilities() const {
  return {.prepares = true, .any_order = true, .selection_only = true, .own_rows_only = true};
}

Ensemble::Finish Ensemble::prepare(const Chunk& chunk) {
  add(chunk);
  return [] {};
}

std::vector<std::string> Ensemble::quantile_names() const {
  std::vector<std::string> names;
  for (const double share : statistics_->quantiles) names.push_back(fmt::format("q{}", share));
  return names;
}

std::string Ensemble::csv() const {
  CsvText text;
  text.raw("name,t,count,mean,sd,min,max,");
  for (const std::string& name : quantile_names()) text.text(name);
  text.end_row();
  for (const Row& row : rows()) {
    text.text(row.name);
    text.number(row.t);
    text.integer(row.count);
    for (const double value : {row.mean, row.sd, row.min, row.max}) text.number(value);
    for (const double value : row.quantiles) text.number(value);
    text.end_row();
  }
  return std::string(text.all());
}

std::string Ensemble::bytes() const {
  const std::vector<Histogram>& histograms = statistics_->merged();
  const std::array<std::uint64_t, 3> counts = {histograms.size(), systems(), left_out()};
  std::string result(reinterpret_cast<const char*>(counts.data()), sizeof counts);
  for (const Histogram& histogram : histograms) histogram.append_to(result);
  return result;
}

void Ensemble::merge(std::string_view bytes) {
  std::vector<Histogram>& histograms = statistics_->merged();
  std::array<std::uint64_t, 3> counts{};
  bytes.remove_prefix(bytes.copy(reinterpret_cast<char*>(counts.data()), sizeof counts));
  if (counts[0] != histograms.size())
    throw InputError("these bytes are not those of an ensemble of the same run");
  for (Histogram& histogram : histograms) histogram.merge_from(bytes);
  statistics_->systems += counts[1];
  statistics_->left_out += counts[2];
}

}  // namespace stiffsweep
