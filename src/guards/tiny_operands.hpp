// Finds where a model magnifies the error of states that lie below atol.
//
// Such a state has no digits, which does no harm while it is only added and multiplied. But b / (a + b),
// log(v) and v < 1e-13 turn its error into one of ordinary size.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::reads_tiny_states, which is 1 while a denominator, the argument of a logarithm, or both sides
/// of a comparison consist of such states, and of constants that are as small.
void find_tiny_operands(Equations& equations, Guards& guards);

}  // namespace stiffsweep
