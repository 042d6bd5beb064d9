// Builds the thermodynamic properties of species as formulas in the temperature.
#include "frontends/cantera/thermo.hpp"

#include <cmath>

#include "frontends/cantera/units.hpp"

namespace stiffsweep::cantera {

Properties properties_of(const Species& species, const Temperature& t) {
  const Term zero = t.value.constant(0), one = zero.constant(1);
  // The temperature selects each coefficient once, and all three polynomials then use it.
  const auto coefficient = [&](std::size_t i, double offset = 0) {
    Term chosen = zero.constant(species.fits.back().a[i] + offset);
    for (auto fit = species.fits.rbegin() + 1; fit != species.fits.rend(); ++fit) {
      const Term end = zero.constant(fit->end);
      chosen = (species.fits_include_end ? t.value <= end : t.value < end)
                   .select(zero.constant(fit->a[i] + offset), chosen);
    }
    return chosen;
  };
  // The terms in T alone are the same nodes for all species.
  Properties result{.heat_capacity = zero,
                    .enthalpy = coefficient(7) * t.inverse,
                    .potential = coefficient(7) * t.inverse -
                                 coefficient(8, -std::log(gas_constant / species.reference_pressure)) +
                                 t.log};
  const auto add = [&](std::size_t i, Term of_heat_capacity, Term of_enthalpy, Term of_potential) {
    const Term a = coefficient(i);
    result = {result.heat_capacity + a * of_heat_capacity, result.enthalpy + a * of_enthalpy,
              result.potential + a * of_potential};
  };
  const Term inverse_square = t.inverse * t.inverse;
  add(0, inverse_square, -inverse_square, zero.constant(-0.5) * inverse_square);
  add(1, t.inverse, t.log * t.inverse, (t.log + one) * t.inverse);
  add(2, one, one, one - t.log);
  Term power = one;
  for (int n = 1; n <= 4; ++n) {
    power = power * t.value;
    add(2 + n, power, zero.constant(1.0 / (n + 1)) * power, zero.constant(-1.0 / (n * (n + 1))) * power);
  }
  return result;
}

}  // namespace stiffsweep::cantera
