// Compositions of a gas, as text and as moles.
#pragma once

#include "frontends/cantera/species.hpp"

namespace stiffsweep::cantera {

/// Reads text such as "O2:1, N2:3.76", in which a lone name counts as 1, and returns a share for each
/// species. They sum to 1. An error is an InputError that begins with `context`.
std::vector<double> read_composition(const std::string& text, const SpeciesIndex& species,
                                     const std::string& context);

/// Returns the moles of O2 that burning these moles completely would take, less those that they hold. As in
/// Cantera, carbon, hydrogen and sulphur burn, to CO2, H2O and SO2.
double oxygen_demand(const std::vector<double>& moles, const std::vector<Species>& species);

}  // namespace stiffsweep::cantera
