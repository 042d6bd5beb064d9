// Writes the rows, summaries and status of a system into its chunk. It does for the reference back end what
// kernels/observers/ does for the others.
//
// The *window* is the span of time that the summaries cover. Within it, each step is taken in *pieces* that
// are short enough for five samples to resolve the summarized quantities.
#pragma once

#include "backends/reference/path.hpp"
#include "backends/reference/system.hpp"
#include "kernels/control/levels.hpp"
#include "kernels/control/ties.hpp"

namespace stiffsweep::reference {

class Recorder {
 public:
  explicit Recorder(System& system);

  void start(Chunk& chunk, std::size_t index, const kernel::Subject& subject);
  /// Writes the rows that have the time of a stop, but must show the state before that stop. `place` is the
  /// stop's position in the schedule.
  void precede_stop(std::size_t place, double clock, const Vector& y);
  /// Rescales the tangent of a Lyapunov exponent, to keep its length near 1. Returns whether that has changed
  /// `y`.
  bool rescale_tangent(Vector& y);
  /// Records the part of an accepted step between `from` and `to`. Rows at the time `rows_to` or later wait
  /// for the next step.
  void pass(double from, double to, double rows_to, const Path& path);
  /// Records that the system has settled at the state `y`. The summaries take that state to last until the
  /// end of the interval.
  void rest(double clock, const Vector& y);
  double next_time() const { return job_.save_at[next_].f64; }
  void finish(Status status, double clock, const Vector& y);

 private:
  using Samples = kernel::Array<double, kernel::intervals + 1>;

  void summarize(double from, double to, const Path& path);
  Vector watch(double clock, const Path& path);
  bool is_too_long(double from, double to, std::vector<Samples>& samples, const Path& path);
  void add_piece(double from, double to, const std::vector<Samples>& samples, const Path& path);
  void try_outputs(double clock, const Vector& y, const Vector& outputs);
  void write_row(double clock, const Vector& y, bool reached);
  void offer_peak(std::size_t summary, double from, kernel::Sample<double> candidate, const Path& path);
  void read(int at_peak_of, double clock, const Vector& y);
  void finish_summaries(Status status, double clock, const Vector& y);
  double finish_summary(std::size_t summary, double last, double clock, const Vector& y, double length);
  void follow_tangent(double from, double to, double rows_to, const Path& path);
  double log_of_tangent(double clock, const Vector& y);
  kernel::LevelQuestion<double> question(std::size_t summary) const;

  System& system_;
  const Job& job_;
  double direction_;
  Function outputs_, watched_, readings_, piece_is_too_long_;
  Chunk* chunk_ = nullptr;
  std::size_t index_ = 0, row_ = 0;
  /// The position in Job::save_at of the time of the next row.
  std::size_t next_ = 0;
  /// How many more pieces may be refused as too long.
  int refusals_left_ = 0;
  /// For each summary, the peak so far with its time, or the integral so far.
  std::vector<kernel::Sample<double>> summaries_;
  std::vector<kernel::TiedPeaks<double>> ties_;
  std::vector<kernel::LevelWatch<double>> levels_;
  double rescalings_ = 0;
  // The logarithms of the tangent's length at the start and at the end of the window.
  std::optional<double> first_log_, last_log_;
  bool is_at_rest_ = false;
  /// The value of each of Equations::readings.
  std::vector<double> read_;
};

}  // namespace stiffsweep::reference
