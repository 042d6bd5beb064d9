// Reads the composition of a gas from text, and works out how much oxygen it needs to burn.
#pragma once

#include "frontends/cantera/species.hpp"

namespace stiffsweep::cantera {

/// Reads text such as "O2:1, N2:3.76", in which a name without a number counts as 1. Returns a fraction for
/// each species, and these sum to 1. For bad text, it throws an InputError that begins with `context`.
std::vector<double> read_composition(const std::string& text, const SpeciesIndex& species,
                                     const std::string& context);

/// Returns the moles of O2 that it takes to burn the mixture completely, minus the oxygen that the mixture
/// already holds. As in Cantera, carbon, hydrogen and sulphur burn, to CO2, H2O and SO2.
double oxygen_demand(const std::vector<double>& moles, const std::vector<Species>& species);

}  // namespace stiffsweep::cantera
