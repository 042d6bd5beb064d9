// Keeps an algebraic equation regular where its derivative with respect to an unknown vanishes.
#include "model/flat_unknowns.hpp"

#include "model/fingerprints.hpp"
#include "model/parts.hpp"

namespace stiffsweep {
namespace {

/// Returns the term that is added to an equation for its flat unknown z. `slope` is the equation's derivative
/// with respect to z.
Term regularizing_term(Equations& equations, Term equation, Term z, Term slope, double epsilon) {
  // Rounding should move z by only a thirtieth of its atol. The whole term should stay below a hundredth of
  // rtol, relative to the equation's other terms.
  constexpr double roundings = 30, share_of_rtol = 0.01;
  const Term atol = equations.tolerance(z.node().index()),
             rtol = equations.tolerance(SlotTable::relative_tolerance);
  const Term noise = z.constant(roundings * epsilon), one = z.constant(1);
  Term size = z.constant(0);
  for (const Term term : terms_of_sum(equation)) size = size + term.abs();
  // All other terms may be 0 too, so the equation's own slope at z = atol is added. That slope also gives the
  // term its sign.
  const Term near_zero = slope.with(z, atol), least = noise * size / atol;
  const Term levelling = rtol.max(one.min(noise / (z.constant(share_of_rtol) * rtol)));
  const Term in_atols = z.abs() / atol, signed_least = (near_zero < z.constant(0)).select(-least, least);
  return z * (near_zero / (one + in_atols) + signed_least / (one + levelling * in_atols));
}

}  // namespace

void regularize_flat_unknowns(Equations& equations, double epsilon) {
  const std::span constraints = std::span(equations.rhs).subspan(equations.differential);
  const std::vector<Gradient> gradients = jacobian(equations.graph, constraints);
  for (std::size_t row = 0; row < constraints.size(); ++row) {
    const Term equation = equations.term(constraints[row]);
    for (const auto& [state, id] : gradients[row]) {
      if (static_cast<std::size_t>(state) < equations.differential) continue;
      const Term z = equations.state(0, state), slope = equations.term(id);
      // A slope that is infinite also counts as 0, so the slope is tested just beside z = 0.
      constexpr double beside = 1e-100, flat = 1e-6;
      const NodeId at_zero = slope.with(z, z.constant(beside)).id;
      if (!Fingerprints(equations.graph, {&at_zero, 1}).is_within(at_zero, flat)) continue;
      constraints[row] =
          (equations.term(constraints[row]) + regularizing_term(equations, equation, z, slope, epsilon)).id;
      equations.has_flat_unknown = true;
    }
  }
}

}  // namespace stiffsweep
