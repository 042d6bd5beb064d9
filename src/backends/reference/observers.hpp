// What the reference back end does with an accepted step: looks for discontinuities, and records results.
#pragma once

#include "backends/reference/system.hpp"
#include "kernels/driver/search.hpp"

namespace stiffsweep::reference {

/// The state at a clock time within the step.
using Path = std::function<Vector(double)>;

class Discontinuities {
 public:
  struct Crossing {
    bool found;
    double clock;
    double longest_step;
  };

  explicit Discontinuities(System& system);

  void start(double t, const Vector& y);
  Crossing scan(double from, double to, const Path& path);
  /// Settles the discrete variables and fires events, until nothing changes. `solve_constraints` is called
  /// after each change. Returns the status, if the system ends here.
  std::optional<Status> resolve(double clock, Vector& y, const std::function<bool()>& solve_constraints,
                                std::vector<EventRecord>& log);
  int stops() const { return stops_; }

 private:
  bool settle(double t, const Vector& y, std::size_t count);
  void jump(std::size_t event, double t, Vector& y);

  System& system_;
  const Equations& equations_;
  double direction_;
  Function margins_, crossed_, settled_, due_;
  std::vector<Function> jumps_;
  double previous_stop_ = 0;
  int stops_ = 0, rapid_stops_ = 0;
};

class Recorder {
 public:
  explicit Recorder(System& system);

  void start(Chunk& chunk, std::size_t index);
  void pass(double from, double to, const Path& path);
  void finish(Status status, double clock, const Vector& y);

 private:
  void write_row(double clock, const Vector& y, bool reached);
  void raise(std::size_t summary, kernel::Sample<double> candidate);

  System& system_;
  const Job& job_;
  double direction_;
  Function outputs_, watched_;
  Chunk* chunk_ = nullptr;
  std::size_t index_ = 0, row_ = 0;
  std::vector<kernel::Sample<double>> summaries_;  // the peak, or the integral
};

}  // namespace stiffsweep::reference
