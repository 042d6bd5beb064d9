// This file finds where a model magnifies the error of states that lie below atol.
//
// A state that is not much larger than its atol *has no digits*, since the error that the tolerance allows is
// a sizeable share of it. If it is not exactly zero, it is called *tiny*. That does no harm while the state
// is only added and multiplied, because the error stays tiny too. But b / (a + b), log(v) and v < 1e-13 turn
// that error into one of ordinary size. kernels/guards/tiny_operands.hpp measures for how long that happens.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::reads_tiny_states and Guards::has_tiny_constants. The first is 1 while a denominator, the
/// argument of a logarithm or of a low power, or both sides of a comparison consist only of tiny states and
/// of constants that are as small.
void find_tiny_operands(Equations& equations, Guards& guards);

}  // namespace stiffsweep
