// XPPAUT's division by zero, for the files that cannot start without it.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep::ode {

/// If the rates are not finite at the start, since a divisor is 0 for good, this makes that divisor
/// tiny where it is 0, as XPPAUT does, and adds a warning.
void replace_zero_divisors(Definition& model, const std::string& file);

}  // namespace stiffsweep::ode
