// Keeps an algebraic equation regular where its slope by an unknown vanishes.
#include "model/flat_unknowns.hpp"

#include "model/fingerprints.hpp"
#include "model/parts.hpp"

namespace stiffsweep {
namespace {

/// Returns the term that an equation gets for the flat unknown z, given the equation's slope by z.
Term regularizing_term(Equations& equations, Term equation, Term z, Term slope, double epsilon) {
  // Rounding is to move z by a thirtieth of its atol. The whole term is to stay below a hundredth of rtol, as
  // a share of the equation's other terms.
  constexpr double roundings = 30, share_of_rtol = 0.01;
  const Term atol = equations.tolerance(z.node().index()),
             rtol = equations.tolerance(SlotTable::relative_tolerance);
  const Term noise = z.constant(roundings * epsilon), one = z.constant(1);
  Term size = z.constant(0);
  for (const Term term : terms_of_sum(equation)) size = size + term.abs();
  // All other terms may be 0 too. The equation's own slope at z = atol then serves, and it also gives the
  // sign.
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
      // A slope also counts as 0 where it is infinite, so it is tested just beside 0.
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
