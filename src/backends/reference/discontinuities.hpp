// Finds where a step crosses a root, brings the modes and levels up to date, and fires events.
#pragma once

#include <utility>

#include "backends/reference/path.hpp"
#include "backends/reference/system.hpp"

namespace stiffsweep::reference {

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
  /// Settles the modes and levels and fires events, until nothing changes. `solve_constraints` is called
  /// after each change. Returns the status, if the system ends here.
  std::optional<Status> resolve(double clock, Vector& y, const std::function<bool()>& solve_constraints,
                                std::vector<EventRecord>& log);
  /// Whether a mode or a level is outdated, or an event is due.
  bool is_crossed(double clock, const Vector& y);
  /// Whether a root function of time is exactly 0 then.
  bool is_on_root(double clock, const Vector& y);
  /// Whether one is crossed a moment later, and only by rounding not yet.
  bool is_about_to_cross(double clock, const Vector& y);
  /// A stop of the schedule is progress, however soon it comes.
  void pass_stop() { rapid_restarts_ = 0; }
  /// Whether the last resolve() changed a mode, or fired anything.
  bool has_jumped() const { return has_jumped_; }
  /// Whether the time of that restart depends on the parameters of the sensitivities.
  bool moves() const { return moves_; }

 private:
  double locate(double low, double high, const Path& path);
  std::optional<double> look_between(std::span<const Vector, 3> margins, double centre, double spacing,
                                     const Path& path);
  bool settle(double t, const Vector& y, std::size_t count);
  void jump(std::size_t event, double t, Vector& y);

  System& system_;
  const Equations& equations_;
  double direction_;
  Function margins_, crossed_, settled_, due_;
  std::vector<Function> jumps_;
  double previous_restart_ = 0;
  int rapid_restarts_ = 0;
  bool has_jumped_ = false, moves_ = false;
};

}  // namespace stiffsweep::reference
