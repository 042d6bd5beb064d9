// The thermodynamic properties of species, as formulas in the temperature.
#pragma once

#include "frontends/cantera/mechanism.hpp"
#include "model/term.hpp"

namespace stiffsweep::cantera {

/// The functions of T that all properties and rate constants are made of.
struct Temperature {
  Term value, inverse, log;

  explicit Temperature(Term t) : value(t), inverse(t.inverse()), log(t.apply(Op::log)) {}
};

/// All of these are dimensionless.
struct Properties {
  Term heat_capacity;  ///< cp / R
  Term enthalpy;       ///< h / (R T)
  /// This is the chemical potential over R T, at a concentration of 1 kmol/m3. A reaction is in equilibrium
  /// where the sums of potential + ln(concentration) over its two sides are equal.
  Term potential;
};

Properties properties_of(const Species& species, const Temperature& t);

}  // namespace stiffsweep::cantera
