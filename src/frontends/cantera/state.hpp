// Reads the state in which a phase of a Cantera file starts.
#pragma once

#include "frontends/cantera/species.hpp"

namespace stiffsweep::cantera {

/// Reads the initial state of a phase. The defaults are Cantera's: the first species alone, at 298.15 K and
/// one atmosphere.
GasState read_state(const Field& phase, const std::vector<Species>& species);

}  // namespace stiffsweep::cantera
