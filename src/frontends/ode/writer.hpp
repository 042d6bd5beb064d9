// Writes a definition in the .ode format, so that a model that was built from expressions has a text to store
// and compare.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

/// Returns the model's text, which has a line for each operation.
std::string write_ode(const Definition& model);

}  // namespace stiffsweep
