// Describes the symbols of an SBML model by their names and units, for the user to read beside the ids.
#pragma once

#include "frontends/sbml/roles.hpp"

namespace stiffsweep::sbml {

/// Returns a text such as "Glucose [millimole / litre]". It is empty if the model gives neither a name nor
/// units.
std::string describe(const Symbol& symbol, bool as_amount, const SbmlModel& model);

}  // namespace stiffsweep::sbml
