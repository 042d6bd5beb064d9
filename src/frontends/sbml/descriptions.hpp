// Names and units, for a person to read beside the ids.
#pragma once

#include "frontends/sbml/roles.hpp"

namespace stiffsweep::sbml {

/// Such as "Glucose [millimole / litre]"; empty if the model gives neither.
std::string describe(const Symbol& symbol, bool as_amount, const SbmlModel& model);

}  // namespace stiffsweep::sbml
