// Solves the algebraic equations of the reference back end for their unknowns, at a restart.
#include "backends/reference/constraints.hpp"

#include "backends/reference/newton.hpp"
#include "kernels/control/continuation.hpp"
#include "kernels/control/step_size.hpp"

namespace stiffsweep::reference {

bool Constraints::solve(double t, Vector& y) {
  if (!system_.job.equations.has_algebraic()) return true;
  if (!(anchor_ ? follow(*anchor_, t, y) : iterate(t, y))) return false;
  if (!system_.job.guards.branch_signs.empty())
    anchor_ = {y, branch_signs_(t, y, system_.slots), system_.slots};
  return true;
}

/// Solves the equations after a jump, by continuation from the anchor. The differential states and the slots
/// move to their new values in strides that are short enough to stay on the anchor's branch.
/// kernels/guards/branch.hpp gives the reason.
bool Constraints::follow(Anchor anchor, double t, Vector& y) {
  const Vector goal = y;
  const std::vector<double> goal_slots = system_.slots;
  const auto differential = static_cast<Eigen::Index>(system_.job.equations.differential);
  kernel::Continuation<double> way{};
  way.start(/*lanes=*/true);
  while (true) {
    const bool is_solved = iterate(t, y);
    const bool is_good =
        is_solved && branch_signs_(t, y, system_.slots).cwiseProduct(anchor.signs).minCoeff() >= 0;
    if (!way.advance(/*lanes=*/true, is_good)) {
      if (is_solved && !is_good) system_.raise(Doubt::branch);
      return is_solved;
    }
    if (is_good) anchor.y.tail(y.size() - differential) = y.tail(y.size() - differential);
    y = anchor.y;
    for (Eigen::Index i = 0; i < differential; ++i) y[i] = way.between(anchor.y[i], goal[i]);
    for (std::size_t j = 0; j < goal_slots.size(); ++j)
      system_.slots[j] = way.between(anchor.slots[j], goal_slots[j]);
  }
}

/// Returns the derivatives of the algebraic equations with respect to the algebraic states. The result has
/// the rows of all copies and the columns of the first copy, as Lu::factor() expects.
Matrix Constraints::algebraic_part(const Matrix& jacobian) const {
  const Eigen::Index order = jacobian.cols(), copies = jacobian.rows() / order,
                     unknowns =
                         order - static_cast<Eigen::Index>(system_.job.equations.differential) / copies;
  Matrix part(copies * unknowns, unknowns);
  for (Eigen::Index copy = 0; copy < copies; ++copy)
    part.middleRows(copy * unknowns, unknowns) =
        jacobian.middleRows(copy * order, order).bottomRightCorner(unknowns, unknowns);
  return part;
}

/// Runs a damped Newton iteration on the algebraic states, and changes `y` only if it converges.
bool Constraints::iterate(double t, Vector& y) {
  const Equations& equations = system_.job.equations;
  const auto unknowns = y.size() - static_cast<Eigen::Index>(equations.differential);
  Lu lu;
  const NewtonIteration iteration{
      .residual = [&](const Vector& x) -> Vector { return system_.f(t, x).tail(unknowns); },
      .correction =
          [&](const Vector& x, const Vector& r) {
            system_.factor(lu, algebraic_part(system_.jacobian(t, x)));
            Vector delta = Vector::Zero(x.size());
            delta.tail(unknowns) = -system_.solve(lu, r);
            return delta;
          },
      .norm = [&](const Vector& x, const Vector& delta) { return system_.norm(delta, x, x); },
      .tolerance = kernel::constraint_tolerance,
      // The bound is looser with sensitivities, since one that is 0 by cancellation never gets corrections
      // far below its tolerance.
      .rounding = std::max(system_.settings.newton_floor.f64,
                           kernel::constraint_tolerance / (equations.copies() > 1 ? 1 : 100)),
      .patient = true,
      .damped = true,
      .allowed_share =
          [&](const Vector& x, const Vector& delta) {
            const Vector before = denominators_(t, x, system_.slots),
                         after = denominators_(t, x + delta, system_.slots);
            double share = 1;
            for (Eigen::Index k = 0; k < before.size(); ++k)
              share = kernel::min(kernel::share_before_pole(before[k], after[k]), share);
            return share;
          }};
  Vector solution = y;
  if (!iteration.solve(solution)) return false;
  y = solution;
  return true;
}

}  // namespace stiffsweep::reference
