// Writes the rows, summaries and status of a system into its chunk.
#include "backends/reference/recorder.hpp"

#include <cmath>

#include "kernels/control/standing.hpp"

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
  refusals_left_ = kernel::most_refused_pieces(system_.settings.max_steps);
  summaries_.clear();
  is_at_rest_ = false;
  ties_.resize(job_.summaries.size());
  for (auto& ties : ties_) ties.start(/*lanes=*/true);
  read_.assign(job_.equations.readings.size(), std::nan(""));
  for (const SummaryKind kind : job_.summaries)
    summaries_.push_back({system_.settings.summarize_from.f64, kind == SummaryKind::mean ? 0 : -HUGE_VAL});
}

void Recorder::pass(double from, double to, double rows_to, const Path& path) {
  while (next_time() - path.origin < rows_to) {
    const double time = std::max(next_time() - path.origin, from);
    write_row(path.origin + time, path(time), /*reached=*/true);
  }
  summarize(from, to, path);
}

void Recorder::rest(double clock, const Vector& y) {
  is_at_rest_ = true;
  summarize(clock, system_.settings.end.f64, {[&](double /*clock*/) { return y; }, 0, direction_});
}

void Recorder::summarize(double from, double to, const Path& path) {
  if (const double first = system_.settings.summarize_from.f64 - path.origin; first > from) {
    if (to - first <= kernel::moment(first)) return;
    from = first;
  }
  if (summaries_.empty() || from >= to) return;
  const auto take = [&](bool /*lanes*/, double start, double end, bool forced) {
    std::vector<Samples> samples(summaries_.size());
    for (int i = 0; i <= kernel::intervals; ++i) {
      const Vector values = watch(sample_time(start, end, i), path);
      for (Eigen::Index j = 0; j < values.size(); ++j) samples[j][i] = values[j];
    }
    if (job_.guards.subdivides && is_too_long(start, end, samples, path) && !forced) return false;
    add_piece(start, end, samples, path);
    return true;
  };
  kernel::subdivide(/*lanes=*/true, from, to, refusals_left_, take);
  if (refusals_left_ == 0) system_.raise(Doubt::summary);
}

Vector Recorder::watch(double clock, const Path& path) {
  return watched_(path.t(clock), path(clock), system_.slots);
}

bool Recorder::is_too_long(double from, double to, std::vector<Samples>& samples, const Path& path) {
  const kernel::Settings& settings = system_.settings;
  const double atol = settings.guards.summary_atol.f64;
  Vector weights(samples.size());
  bool is_rough = false, has_gap = false;
  for (Eigen::Index j = 0; j < weights.size(); ++j) {
    has_gap = kernel::fill_gap(samples[j], atol) || has_gap;
    const bool is_mean = job_.summaries[j] == SummaryKind::mean;
    const double so_far =
        summaries_[j].value / (is_mean ? to - (settings.summarize_from.f64 - path.origin) : 1);
    weights[j] = 1 / kernel::tolerance_of_piece(samples[j], so_far, is_mean, settings.rtol.f64, atol);
    is_rough = is_rough || kernel::quadrature_error(samples[j]) * weights[j] > 1;
  }
  if (is_rough || has_gap) return is_rough;
  Vector inputs(2 * system_.size() + 1 + weights.size());
  inputs << path(from), direction_ * (to - from), path(to), weights;
  return piece_is_too_long_(path.t(from), inputs, system_.slots)[0] != 0;
}

void Recorder::add_piece(double from, double to, const std::vector<Samples>& samples, const Path& path) {
  for (Eigen::Index j = 0; j < std::ssize(samples); ++j) {
    const auto quantity = [&](bool /*lanes*/, double clock) { return watch(clock, path)[j]; };
    ties_[j].note(/*lanes=*/true, samples[j]);
    if (job_.summaries[j] == SummaryKind::mean)
      summaries_[j].value += kernel::integral(samples[j], to - from);
    else
      raise(j, from, kernel::peak(/*lanes=*/true, from, to, samples[j], quantity), path);
  }
}

void Recorder::finish(Status status, double clock, const Vector& y) {
  while (row_ < chunk_->rows)
    write_row(clock, y, system_.settings.save_count == 0 || next_time() <= clock + kernel::moment(clock));
  chunk_->status[index_] = status;
  chunk_->t_reached[index_] = direction_ * clock;
  for (std::size_t k = 0; k < counter_count && job_.options().stats; ++k)
    chunk_->counters[k * chunk_->size + index_] = system_.counters[k];

  if (is_at_rest_) clock = system_.settings.end.f64;
  const Vector last = watched_(direction_ * clock, y, system_.slots);
  const double length = clock - system_.settings.summarize_from.f64;
  const auto store = [&](std::size_t column, double value, bool is_due, bool is_optional = false) {
    const bool counts = !is_failure(status) && (is_optional || length >= 0);
    if (counts && is_due && !is_optional && std::isnan(value)) system_.raise(Doubt::not_a_number);
    chunk_->summaries[column * chunk_->size + index_] = counts ? value : std::nan("");
  };
  for (std::size_t j = 0; j < summaries_.size(); ++j) {
    const SummaryKind kind = job_.summaries[j];
    double result = last[static_cast<Eigen::Index>(j)];
    if (kind == SummaryKind::mean) {
      if (length > 0) result = summaries_[j].value / length;
    } else {
      if (!std::isnan(result) || length <= 0)
        raise(j, clock, {clock, result}, {[&](double /*clock*/) { return y; }, 0, direction_});
      const auto [time, value] = summaries_[j];
      result = kind == SummaryKind::negated_peak                ? -value
               : kind == SummaryKind::peak || std::isnan(value) ? value
                                                                : direction_ * ties_[j].time(time);
    }
    store(j, result, /*is_due=*/true);
  }
  read(/*at_peak_of=*/-1, clock, y);
  for (std::size_t k = 0; k < read_.size(); ++k)
    store(summaries_.size() + k, read_[k], /*is_due=*/clock >= system_.settings.end.f64,
          job_.equations.readings[k].is_optional);
  chunk_->doubts[index_] = system_.doubt;
}

/// Raises a doubt if a saved output rests on the digits of states that have none.
void Recorder::try_outputs(double clock, const Vector& y, const Vector& outputs) {
  Vector moves = Vector::Zero(y.size());
  for (std::size_t i = 0; i < job_.equations.order(); ++i) {
    const auto state = static_cast<Eigen::Index>(job_.equations.place(0, i));
    moves[state] = kernel::trial_move(y[state], static_cast<int>(i), system_.atol[state], system_.settings);
  }
  if (outputs.size() == 0 || moves.maxCoeff() == 0) return;
  const Vector tried = outputs_(direction_ * clock, y + moves, system_.slots);
  for (const std::size_t stored : job_.layout.stored) {
    const Eigen::Index k = static_cast<Eigen::Index>(job_.places[stored]) - y.size();
    if (k >= 0 && kernel::has_magnified_move(outputs[k], tried[k], moves.maxCoeff()))
      system_.raise(Doubt::tiny_operand);
  }
}

void Recorder::write_row(double clock, const Vector& y, bool reached) {
  const Vector outputs = outputs_(direction_ * clock, y, system_.slots);
  if (reached && job_.is_guarded()) try_outputs(clock, y, outputs);
  for (std::size_t column = 0; column < job_.layout.stored.size(); ++column) {
    const auto i = static_cast<Eigen::Index>(job_.places[job_.layout.stored[column]]);
    const double value = i < y.size() ? y[i] : outputs[i - y.size()];
    chunk_->values[(column * chunk_->size + index_) * chunk_->rows + row_] = reached ? value : std::nan("");
  }
  ++row_;
}

void Recorder::raise(std::size_t summary, double from, kernel::Sample<double> candidate, const Path& path) {
  if (!(candidate.value > summaries_[summary].value || std::isnan(candidate.value))) return;
  ties_[summary].outdo(/*lanes=*/true, summaries_[summary], path.origin + from, candidate.value,
                       system_.settings.rtol_of_ties.f64, system_.settings.atol_of_ties.f64);
  summaries_[summary] = {path.origin + candidate.time, candidate.value};
  if (job_.equations.copies() > 1)
    read(static_cast<int>(summary), summaries_[summary].time, path(candidate.time));
}

void Recorder::read(int at_peak_of, double clock, const Vector& y) {
  const Vector values = readings_(direction_ * clock, y, system_.slots);
  for (Eigen::Index k = 0; k < values.size(); ++k) {
    if (job_.equations.readings[k].at_peak_of == at_peak_of) read_[k] = values[k];
  }
}

}  // namespace stiffsweep::reference
