// Solves the algebraic equations of the reference back end for their unknowns, at a restart.
#pragma once

#include <optional>

#include "backends/reference/system.hpp"

namespace stiffsweep::reference {

class Constraints {
 public:
  explicit Constraints(System& system)
      : system_(system),
        branch_signs_(system.job.equations, system.job.guards.branch_signs),
        denominators_(system.job.equations, system.job.guards.denominators) {}

  /// Begins a restart. Within one restart, each solution must lie on the same branch as the solution before
  /// it.
  void forget() { anchor_.reset(); }
  /// Corrects the algebraic states of `y`, and returns whether it could.
  bool solve(double t, Vector& y);

 private:
  /// The states, the signs that identify their branch, and the slots, as they were at the last solution.
  struct Anchor {
    Vector y, signs;
    std::vector<double> slots;
  };

  Matrix algebraic_part(const Matrix& jacobian) const;
  bool iterate(double t, Vector& y);
  bool follow(Anchor anchor, double t, Vector& y);

  System& system_;
  Function branch_signs_, denominators_;
  std::optional<Anchor> anchor_;
};

}  // namespace stiffsweep::reference
