// Writes the rows, summaries and status of a system into its chunk.
#include "backends/reference/recorder.hpp"

#include <cmath>

namespace stiffsweep::reference {

Recorder::Recorder(System& system)
    : system_(system),
      job_(system.job),
      direction_(system_.settings.direction.f64),
      outputs_(job_.equations, job_.equations.outputs),
      watched_(job_.equations, job_.equations.watched),
      readings_(job_.equations, job_.equations.reading_values()),
      piece_is_too_long_(job_.equations, {&job_.guards.piece_is_too_long, 1}) {}

void Recorder::start(Chunk& chunk, std::size_t index) {
  chunk_ = &chunk;
  index_ = index;
  row_ = 0;
  summaries_.clear();
  read_.assign(job_.equations.readings.size(), std::nan(""));
  for (const SummaryKind kind : job_.summaries)
    summaries_.push_back({system_.settings.summarize_from.f64, kind == SummaryKind::mean ? 0 : -HUGE_VAL});
}

void Recorder::pass(double from, double to, const Path& path) {
  while (job_.save_at[row_].f64 < to)
    write_row(job_.save_at[row_].f64, path(job_.save_at[row_].f64), /*reached=*/true);
  from = std::max(from, system_.settings.summarize_from.f64);
  if (summaries_.empty() || from >= to) return;
  const auto take = [&](bool /*lanes*/, double start, double end, bool forced) {
    std::vector<Samples> samples(summaries_.size());
    for (int i = 0; i <= kernel::intervals; ++i) {
      const Vector values = watch(sample_time(start, end, i), path);
      for (Eigen::Index j = 0; j < values.size(); ++j) samples[j][i] = values[j];
    }
    if (!forced && job_.guards.subdivides && is_too_long(start, end, samples, path)) return false;
    add_piece(start, end, samples, path);
    return true;
  };
  if (kernel::subdivide(/*lanes=*/true, from, to, take)) system_.raise(Doubt::summary);
}

Vector Recorder::watch(double clock, const Path& path) {
  return watched_(direction_ * clock, path(clock), system_.slots);
}

bool Recorder::is_too_long(double from, double to, const std::vector<Samples>& samples, const Path& path) {
  Vector weights(samples.size());
  for (Eigen::Index j = 0; j < weights.size(); ++j) {
    double size = std::isfinite(summaries_[j].value) ? std::abs(summaries_[j].value) : 0;
    if (job_.summaries[j] == SummaryKind::mean) size /= to - system_.settings.summarize_from.f64;
    for (const double value : samples[j].data) size = std::max(size, std::abs(value));
    weights[j] = 1 / (system_.settings.guards.summary_atol.f64 + system_.settings.rtol.f64 * size);
    if (kernel::quadrature_error(samples[j]) * weights[j] > 1) return true;
  }
  Vector inputs(2 * system_.size() + 1 + weights.size());
  inputs << path(from), direction_ * (to - from), path(to), weights;
  return piece_is_too_long_(direction_ * from, inputs, system_.slots)[0] != 0;
}

void Recorder::add_piece(double from, double to, const std::vector<Samples>& samples, const Path& path) {
  for (Eigen::Index j = 0; j < std::ssize(samples); ++j) {
    const auto quantity = [&](bool /*lanes*/, double clock) { return watch(clock, path)[j]; };
    if (job_.summaries[j] == SummaryKind::mean)
      summaries_[j].value += kernel::integral(samples[j], to - from);
    else
      raise(j, kernel::peak(/*lanes=*/true, from, to, samples[j], quantity), path);
  }
}

void Recorder::finish(Status status, double clock, const Vector& y) {
  while (row_ < chunk_->rows)
    write_row(clock, y, system_.settings.save_count == 0 || job_.save_at[row_].f64 <= clock);
  chunk_->status[index_] = status;
  chunk_->doubts[index_] = system_.doubt;
  chunk_->t_reached[index_] = direction_ * clock;
  for (std::size_t k = 0; k < counter_count && job_.options().stats; ++k)
    chunk_->counters[k * chunk_->size + index_] = system_.counters[k];

  const Vector last = watched_(direction_ * clock, y, system_.slots);
  const double length = clock - system_.settings.summarize_from.f64;
  for (std::size_t j = 0; j < summaries_.size(); ++j) {
    const SummaryKind kind = job_.summaries[j];
    double result = last[static_cast<Eigen::Index>(j)];
    if (kind == SummaryKind::mean) {
      if (length > 0) result = summaries_[j].value / length;
    } else {
      raise(j, {clock, result}, [&](double /*clock*/) { return y; });
      const auto [time, value] = summaries_[j];
      result = kind == SummaryKind::negated_peak                ? -value
               : kind == SummaryKind::peak || std::isnan(value) ? value
                                                                : direction_ * time;
    }
    chunk_->summaries[j * chunk_->size + index_] = is_failure(status) || length < 0 ? std::nan("") : result;
  }
  read(/*at_peak_of=*/-1, clock, y);
  for (std::size_t k = 0; k < read_.size(); ++k)
    chunk_->summaries[(summaries_.size() + k) * chunk_->size + index_] =
        is_failure(status) || length < 0 ? std::nan("") : read_[k];
}

void Recorder::write_row(double clock, const Vector& y, bool reached) {
  const Vector outputs = outputs_(direction_ * clock, y, system_.slots);
  for (std::size_t column = 0; column < job_.layout.stored.size(); ++column) {
    const auto i = static_cast<Eigen::Index>(job_.places[job_.layout.stored[column]]);
    const double value = i < y.size() ? y[i] : outputs[i - y.size()];
    chunk_->values[(column * chunk_->size + index_) * chunk_->rows + row_] = reached ? value : std::nan("");
  }
  ++row_;
}

void Recorder::raise(std::size_t summary, kernel::Sample<double> candidate, const Path& path) {
  if (!(candidate.value > summaries_[summary].value || std::isnan(candidate.value))) return;
  summaries_[summary] = candidate;
  if (job_.equations.copies() > 1) read(static_cast<int>(summary), candidate.time, path(candidate.time));
}

void Recorder::read(int at_peak_of, double clock, const Vector& y) {
  const Vector values = readings_(direction_ * clock, y, system_.slots);
  for (Eigen::Index k = 0; k < values.size(); ++k) {
    if (job_.equations.readings[k].at_peak_of == at_peak_of) read_[k] = values[k];
  }
}

}  // namespace stiffsweep::reference
