// Prints a method's coefficients as members of a problem.
#include "codegen/coefficients.hpp"

#include <algorithm>

namespace stiffsweep {
namespace {

std::size_t widest(const Coefficients& matrix) {
  return std::ranges::max(matrix, {}, &std::vector<double>::size).size();
}

}  // namespace

void print_tableau(const Tableau& tableau, bool has_algebraic, Members& members) {
  const Tableau m = tableau.family == Family::radau ? diagonalized(tableau) : tableau;
  Coefficients a = m.a;
  a.push_back(m.b);
  members.table("a", a, m.c.size());
  members.constant("dense_stages", m.dense_stages);
  members.table("c", m.c);
  members.table("e", m.e);
  members.table("d", m.d);
  members.table("predictor", m.predictor, m.stages());
  members.table("coupling", m.coupling, m.stages());
  std::vector<int> continues(a.size());
  for (std::size_t i = 2; i < a.size(); ++i) {
    continues[i] = 1;
    for (std::size_t j = 0; j + 1 < i; ++j) continues[i] &= entry(a, i, j) == entry(a, i - 1, j) ? 1 : 0;
  }
  members.table("continues_row", continues, [](int flag) { return flag != 0; });
  members.table("dense", m.dense, widest(m.dense));
  members.constant("dense_degree", widest(m.dense) - 1);
  members.constant("dense_pieces", m.dense_break < 1 ? 2 : 1);
  members.constant("dense_break", m.dense_break);
  members.constant("error_power", m.error_power());
  members.constant("aim", m.aim);
  members.constant("newton_tolerance", m.newton_tolerance);
  members.constant("gamma", m.gamma);
  members.constant("has_complex_matrix", m.family == Family::radau);
  members.table("complex_shift", m.complex_shift);
  if (m.family == Family::dirk && has_algebraic) {
    members.table("fitted_slope", m.fitted_slope());
    members.table("slope_response", m.slope_response());
  }
  if (m.family != Family::multistep) return;
  const std::size_t steps = std::max(widest(m.alpha), widest(m.beta));
  members.table("alpha", m.alpha, steps);
  members.table("beta", m.beta, steps);
  members.table("beta_new", m.beta_new);
  members.constant("history", steps - 1);
  members.constant("implicit", m.is_implicit_multistep());
}

}  // namespace stiffsweep
