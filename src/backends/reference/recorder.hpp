// Writes the rows, summaries and status of a system into its chunk.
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
  /// Writes the rows that precede the stop at this place in the schedule, although they have its time.
  void precede_stop(std::size_t place, double clock, const Vector& y);
  /// Keeps the tangent of a Lyapunov exponent near the length 1. Returns whether that has changed `y`.
  bool rescale_tangent(Vector& y);
  /// The rows from `rows_to` on wait for the next step.
  void pass(double from, double to, double rows_to, const Path& path);
  /// The system has settled at the state `y`, which the summaries take to last to the end of the interval.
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
  void raise(std::size_t summary, double from, kernel::Sample<double> candidate, const Path& path);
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
  std::size_t next_ = 0;  // The time of that row has this place in Job::save_at.
  int refusals_left_ = 0;
  std::vector<kernel::Sample<double>> summaries_;  // the peak, or the integral
  std::vector<kernel::TiedPeaks<double>> ties_;
  std::vector<kernel::LevelWatch<double>> levels_;
  double rescalings_ = 0;
  // These are the logarithms of the tangent's length at the two ends of the window.
  std::optional<double> first_log_, last_log_;
  bool is_at_rest_ = false;
  std::vector<double> read_;  // for each reading
};

}  // namespace stiffsweep::reference
