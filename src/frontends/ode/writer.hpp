// Writes a definition in the .ode format, so that a traced model has a text to store and compare.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

/// A line for each operation.
std::string write_ode(const Definition& model);

}  // namespace stiffsweep
