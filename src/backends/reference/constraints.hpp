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

  /// Begins a restart. Each solution within it must lie on the branch of the one before.
  void forget() { anchor_.reset(); }
  /// Corrects the algebraic states of `y`, and returns whether it could.
  bool solve(double t, Vector& y);

 private:
  /// The system as it was at the last solution.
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
