// The forward rate constants of reactions, as formulas.
#pragma once

#include "frontends/cantera/thermo.hpp"

namespace stiffsweep::cantera {

/// k = scale * factor * exp(exponent). Exponentials take most of the time, so all that can go into one does.
struct RateConstant {
  double scale;
  Term factor, exponent;
};

struct Conditions {
  Temperature t;
  Term pressure;
  bool in_floats;  ///< Large numbers must then go into the exponent.
};

/// `colliders` is the concentration of the reaction's third body, or 1 if it has none.
RateConstant forward_constant(const Reaction& reaction, const Conditions& conditions, Term colliders);

}  // namespace stiffsweep::cantera
