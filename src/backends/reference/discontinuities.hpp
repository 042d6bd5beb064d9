// Finds where a step crosses a root, brings the modes and levels up to date, and fires events.
#pragma once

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
  int restarts() const { return restarts_; }
  /// Whether the last resolve() changed a mode, or fired anything.
  bool has_jumped() const { return has_jumped_; }

 private:
  bool settle(double t, const Vector& y, std::size_t count);
  void jump(std::size_t event, double t, Vector& y);

  System& system_;
  const Equations& equations_;
  double direction_;
  Function margins_, crossed_, settled_, due_;
  std::vector<Function> jumps_;
  double previous_restart_ = 0;
  int restarts_ = 0, rapid_restarts_ = 0;
  bool has_jumped_ = false;
};

}  // namespace stiffsweep::reference
