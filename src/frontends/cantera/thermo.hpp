// Builds the thermodynamic properties of species as formulas in the temperature.
#pragma once

#include "frontends/cantera/mechanism.hpp"
#include "model/term.hpp"

namespace stiffsweep::cantera {

/// This holds T, 1/T and ln T, from which all properties and rate constants are built.
struct Temperature {
  Term value, inverse, log;

  explicit Temperature(Term t) : value(t), inverse(t.inverse()), log(t.apply(Op::log)) {}
};

/// These are the properties of one species, in dimensionless form.
struct Properties {
  Term heat_capacity;  ///< This is cp / R.
  Term enthalpy;       ///< This is h / (R T).
  /// This is the chemical potential over R T, at a concentration of 1 kmol/m3. A reaction is in equilibrium
  /// where the sums of potential + ln(concentration) over its two sides are equal.
  Term potential;
};

Properties properties_of(const Species& species, const Temperature& t);

}  // namespace stiffsweep::cantera
