// The vector instructions of this processor.
#pragma once

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// The widest instructions that this CPU has.
Simd widest_simd();
std::string_view describe(Simd simd);

}  // namespace stiffsweep
