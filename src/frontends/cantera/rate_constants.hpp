// Builds the formulas for the forward rate constants of reactions.
#pragma once

#include "frontends/cantera/thermo.hpp"

namespace stiffsweep::cantera {

/// A rate constant is k = scale * factor * exp(exponent). Exponentials take most of the computing time, so as
/// much as possible is gathered into this one exponent.
struct RateConstant {
  double scale;
  Term factor, exponent;
};

struct Conditions {
  Temperature t;
  Term pressure;
  bool in_floats;  ///< In floats, large numbers must go into the exponent.
};

/// Returns the forward rate constant of a reaction. `colliders` is the concentration of the reaction's third
/// body, or 1 if it has none.
RateConstant forward_constant(const Reaction& reaction, const Conditions& conditions, Term colliders);

}  // namespace stiffsweep::cantera
