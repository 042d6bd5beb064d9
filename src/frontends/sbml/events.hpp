// Expresses the events of SBML as variables and jumps of a model.
#pragma once

#include "frontends/sbml/values.hpp"

namespace stiffsweep::sbml {

/// Adds the events to the model, so that jump i executes event i. Throws a ModelError for a formula that
/// cannot be read.
void add_events(Values& values, Definition& model);

}  // namespace stiffsweep::sbml
