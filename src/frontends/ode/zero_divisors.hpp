// Imitates XPPAUT's division by zero, for the files that cannot start without it.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep::ode {

/// Makes each constant divisor tiny where it is 0, as XPPAUT does, and adds a warning. It does so only if the
/// rates are not finite at the start, and become finite by this change.
void replace_zero_divisors(Definition& model, const std::string& file);

}  // namespace stiffsweep::ode
