// Handles the switches and events of the reference back end. It finds where a step crosses a root, brings the
// modes and levels up to date, and fires events. model/equations.hpp explains modes, levels and root
// functions.
#pragma once

#include <utility>

#include "backends/reference/path.hpp"
#include "backends/reference/system.hpp"

namespace stiffsweep::reference {

class Discontinuities {
 public:
  struct Crossing {
    /// Whether the step must be cut short and followed by a restart.
    bool found;
    /// The time up to which the step may be kept, counted from the origin of its Path.
    double clock;
    /// A bound on the length of the next step.
    double longest_step;
  };

  explicit Discontinuities(System& system);

  void start(double t, const Vector& y);
  /// Samples the interpolant between `from` and `to`, and returns the first crossing.
  Crossing scan(double from, double to, const Path& path);
  /// Updates the modes and levels and fires the events that are due, until nothing changes any more.
  /// `solve_constraints` is called after each change. Returns a status if the system ends here.
  std::optional<Status> resolve(double clock, Vector& y, const std::function<bool()>& solve_constraints,
                                std::vector<EventRecord>& log);
  /// Whether a mode or a level is outdated, or an event is due.
  bool is_crossed(double clock, const Vector& y);
  /// Returns whether a root function of time alone is exactly 0 at this time.
  bool is_on_root(double clock, const Vector& y);
  /// Returns whether a root is crossed a few rounding errors later, so that only rounding has kept it from
  /// being crossed now.
  bool is_about_to_cross(double clock, const Vector& y);
  /// Resets the count of restarts in rapid succession, since a stop of the schedule is progress however soon
  /// it comes.
  void pass_stop() { rapid_restarts_ = 0; }
  /// Returns whether the last resolve() changed a mode, or made a jump other than a measurement.
  bool has_jumped() const { return has_jumped_; }
  /// Returns whether the time of the last resolve() depends on the parameters of the sensitivities.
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
