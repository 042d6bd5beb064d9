// Lists a method's coefficients as members of a problem.
#include "codegen/coefficients.hpp"

#include <algorithm>

namespace stiffsweep {
namespace {

std::size_t widest(const Coefficients& matrix) {
  return std::ranges::max(matrix, {}, &std::vector<double>::size).size();
}

/// Returns, for each row of `a`, whether it equals the row before it except for the weight of one more stage.
std::vector<int> continued_rows(const Coefficients& a) {
  std::vector<int> continues(a.size());
  for (std::size_t i = 2; i < a.size(); ++i) {
    continues[i] = 1;
    for (std::size_t j = 0; j + 1 < i; ++j) continues[i] &= entry(a, i, j) == entry(a, i - 1, j) ? 1 : 0;
  }
  return continues;
}

}  // namespace

void list_tableau(const Tableau& tableau, bool has_algebraic, Listing& listing) {
  const Tableau m = tableau.family == Family::radau ? diagonalized(tableau) : tableau;
  Coefficients a = m.a;
  a.push_back(m.b);
  listing.matrix("a", a, m.c.size());
  listing.coefficients["c"] = {m.c};
  listing.coefficients["e"] = {m.e};
  listing.count("error_power", m.error_power());
  listing.scalars["aim"] = m.aim;
  listing.matrix("dense", m.dense, widest(m.dense));
  listing.count("dense_degree", widest(m.dense) - 1);
  listing.count("dense_stages", m.dense_stages);
  listing.scalars["dense_break"] = m.dense_break;
  listing.scalars["newton_tolerance"] = m.newton_tolerance;
  listing.scalars["backup_share"] = m.backup_share;

  if (m.family == Family::dirk) listing.matrix("predictor", m.predictor, m.stages());
  if (m.family == Family::dirk && has_algebraic) {
    listing.coefficients["fitted_slope"] = {m.fitted_slope()};
    listing.coefficients["slope_response"] = {m.slope_response()};
  }
  if (m.family == Family::rosenbrock || m.family == Family::radau) {
    listing.scalars["gamma"] = m.gamma;
    listing.matrix("coupling", m.coupling, m.stages());
  }
  if (m.family == Family::rosenbrock) {
    listing.coefficients["d"] = {m.d};
    listing.table("continues_row", continued_rows(a));
  }
  if (m.family == Family::radau) {
    listing.flags["has_complex_matrix"] = true;
    listing.coefficients["complex_shift"] = {m.complex_shift};
  }
  if (m.family == Family::multistep) {
    const std::size_t steps = std::max(widest(m.alpha), widest(m.beta));
    listing.matrix("alpha", m.alpha, steps);
    listing.matrix("beta", m.beta, steps);
    listing.coefficients["beta_new"] = {m.beta_new};
    listing.count("history", steps - 1);
    listing.flags["implicit"] = m.is_implicit_multistep();
  }
}

}  // namespace stiffsweep
