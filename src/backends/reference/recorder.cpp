// Writes the rows, summaries and status of a system into its chunk.
#include "backends/reference/recorder.hpp"

#include <cmath>

#include "kernels/control/standing.hpp"
#include "kernels/control/tangent.hpp"

namespace stiffsweep::reference {

Recorder::Recorder(System& system)
    : system_(system),
      job_(system.job),
      direction_(system_.settings.direction.f64),
      outputs_(job_.equations, job_.equations.outputs),
      watched_(job_.equations, job_.equations.watched),
      readings_(job_.equations, job_.equations.reading_values()),
      piece_is_too_long_(job_.equations, {&job_.guards.piece_is_too_long, 1}) {}

void Recorder::start(Chunk& chunk, std::size_t index, const kernel::Subject& subject) {
  chunk_ = &chunk;
  index_ = index;
  row_ = subject.first_row;
  next_ = subject.first_time;
  rescalings_ = 0;
  first_log_ = last_log_ = std::nullopt;
  levels_.resize(job_.summaries.size());
  for (auto& level : levels_) level.start(/*lanes=*/true);
  refusals_left_ = kernel::most_refused_pieces(system_.settings.max_steps);
  summaries_.clear();
  is_at_rest_ = false;
  ties_.resize(job_.summaries.size());
  for (auto& ties : ties_) ties.start(/*lanes=*/true);
  read_.assign(job_.equations.readings.size(), std::nan(""));
  for (const SummaryKind kind : job_.summaries)
    summaries_.push_back({system_.settings.summarize_from.f64, is_sum(kind) ? 0 : -HUGE_VAL});
}

void Recorder::precede_stop(std::size_t place, double clock, const Vector& y) {
  while (job_.schedule.stop_after_row[next_] == static_cast<int>(place))
    write_row(clock, y, /*reached=*/true);
}

bool Recorder::rescale_tangent(Vector& y) {
  if (!job_.options().lyapunov) return false;
  const Eigen::Index order = system_.order();
  const auto differential = static_cast<Eigen::Index>(job_.equations.differential / job_.equations.copies());
  Vector copies = system_.by_copy(y);
  const double size = copies.segment(order, differential).cwiseAbs().maxCoeff(),
               factor = kernel::rescaling_of_tangent(/*lanes=*/true, size, rescalings_);
  if (factor == 1) return false;
  copies.segment(order, order) *= factor;
  y = system_.by_place(copies);
  return true;
}

double Recorder::log_of_tangent(double clock, const Vector& y) {
  const Vector readings = readings_(direction_ * clock, y, system_.slots);
  return readings[readings.size() - 1] + rescalings_ * kernel::log_of_tangent_factor;
}

void Recorder::follow_tangent(double from, double to, double rows_to, const Path& path) {
  const auto log_at = [&](double time) { return log_of_tangent(path.origin + time, path(time)); };
  const double first = system_.settings.summarize_from.f64 - path.origin,
               last = system_.settings.summarize_to.f64 - path.origin;
  if (!first_log_ && first < rows_to) first_log_ = log_at(std::max(first, from));
  if (!last_log_ && last <= to + kernel::moment(to)) last_log_ = log_at(std::min(last, to));
}

kernel::LevelQuestion<double> Recorder::question(std::size_t summary) const {
  kernel::Settings settings = system_.settings;
  settings.levels = job_.levels.data();
  return kernel::LevelQuestion<double>::of(job_.summaries[summary], static_cast<int>(summary), settings);
}

void Recorder::pass(double from, double to, double rows_to, const Path& path) {
  while (next_time() - path.origin < rows_to) {
    const double time = std::max(next_time() - path.origin, from);
    write_row(path.origin + time, path(time), /*reached=*/true);
  }
  summarize(from, to, path);
  if (job_.options().lyapunov) follow_tangent(from, to, rows_to, path);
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
  if (const double last = system_.settings.summarize_to.f64 - path.origin; last <= to) {
    if (last - from <= kernel::moment(from)) return;
    to = last;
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
    const bool is_mean = is_sum(job_.summaries[j]);
    const double so_far =
        has_level(job_.summaries[j])
            ? job_.levels[j].f64
            : summaries_[j].value / (is_mean ? to - (settings.summarize_from.f64 - path.origin) : 1);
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
    if (is_sum(job_.summaries[j]))
      summaries_[j].value += kernel::integral(samples[j], to - from);
    else if (has_level(job_.summaries[j]))
      levels_[j].add(/*lanes=*/true, path.origin, from, to, samples[j], question(j), quantity);
    else
      offer_peak(j, from, kernel::peak(/*lanes=*/true, from, to, samples[j], quantity), path);
  }
}

void Recorder::finish(Status status, double clock, const Vector& y) {
  if (system_.settings.save_count == 0) write_row(clock, y, /*reached=*/true);
  while (system_.settings.save_count > 0 && std::isfinite(next_time()))
    write_row(clock, y, next_time() <= clock + kernel::moment(clock));
  chunk_->status[index_] = status;
  chunk_->t_reached[index_] = direction_ * clock;
  for (std::size_t k = 0; k < counter_count && job_.options().stats; ++k)
    chunk_->counters[k * chunk_->size + index_] = system_.counters[k];
  finish_summaries(status, is_at_rest_ ? system_.settings.end.f64 : clock, y);
  chunk_->doubts[index_] = system_.doubt;
}

void Recorder::finish_summaries(Status status, double clock, const Vector& y) {
  const kernel::Settings& settings = system_.settings;
  const double from = settings.summarize_from.f64, length = std::min(clock, settings.summarize_to.f64) - from;
  const bool has_window = clock >= from && from < settings.summarize_to.f64;
  const auto store = [&](std::size_t column, double value, bool exists, bool is_due) {
    const bool counts = !is_failure(status) && exists;
    if (counts && is_due && std::isnan(value)) system_.raise(Doubt::not_a_number);
    chunk_->summaries[column * chunk_->size + index_] = counts ? value : std::nan("");
  };
  const Vector last_values = watched_(direction_ * clock, y, system_.slots);
  for (std::size_t j = 0; j < summaries_.size(); ++j) {
    const double result = finish_summary(j, last_values[static_cast<Eigen::Index>(j)], clock, y, length);
    if (!is_failure(status) && has_window && levels_[j].is_in_doubt(length)) system_.raise(Doubt::level);
    store(j, result, has_window && levels_[j].has_result(job_.summaries[j]), /*is_due=*/true);
  }
  read(kernel::read_at_end, clock, y);
  read(kernel::read_after_window, clock, y);
  for (std::size_t k = 0; k < read_.size(); ++k) {
    const Reading& reading = job_.equations.readings[k];
    if (reading.at_peak_of == kernel::read_across_window) {
      const double last = last_log_.value_or(log_of_tangent(clock, y)),
                   growth = last == -HUGE_VAL ? last : last - first_log_.value_or(0);
      store(summaries_.size() + k, growth / length, has_window && first_log_, /*is_due=*/true);
    } else {
      store(summaries_.size() + k, read_[k], has_window || reading.at_peak_of == kernel::read_at_end,
            clock >= settings.end.f64 && !reading.is_optional);
    }
  }
}

/// Returns the final value of a summary. `last` is the summarized quantity at the system's last time, which
/// is taken into account if the window extends beyond that time.
double Recorder::finish_summary(std::size_t summary, double last, double clock, const Vector& y,
                                double length) {
  const SummaryKind kind = job_.summaries[summary];
  const bool sees_end = clock + kernel::moment(clock) < system_.settings.summarize_to.f64;
  if (kind == SummaryKind::integral) return summaries_[summary].value;
  if (kind == SummaryKind::mean) return length > 0 ? summaries_[summary].value / length : last;
  if (has_level(kind)) {
    levels_[summary].arrive(sees_end, clock, last, question(summary));
    return levels_[summary].result(kind);
  }
  if (sees_end && (!std::isnan(last) || length <= 0))
    offer_peak(summary, clock, {clock, last}, {[&](double /*clock*/) { return y; }, 0, direction_});
  const auto [time, value] = summaries_[summary];
  if (kind == SummaryKind::negated_peak) return -value;
  return kind == SummaryKind::peak || std::isnan(value) ? value : direction_ * ties_[summary].time(time);
}

/// Raises a doubt if a saved output magnifies the error of a negligible state. To find out, it evaluates the
/// outputs again with each such state moved by about its atol.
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
  ++next_;
}

/// Makes the candidate the summary's peak, if it is higher than the peak so far or is NaN.
void Recorder::offer_peak(std::size_t summary, double from, kernel::Sample<double> candidate,
                          const Path& path) {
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
