// Finds out which vector instructions this processor has.
#pragma once

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// Returns the widest set of vector instructions that this CPU has.
Simd widest_simd();
std::string_view describe(Simd simd);

}  // namespace stiffsweep
