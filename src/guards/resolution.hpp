// This file builds the formulas that decide whether a span of time is short enough that no pulse can hide
// between its samples. They use bounds from interval arithmetic, since samples alone cannot show that.
// resolution.cpp explains the test.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::step_is_too_long. It also sets RootFunction::isolated for the root functions of time alone,
/// of which that formula allows at most one root in a step. Guards::kinks must be set before the call.
void bound_steps(Equations& equations, bool samples_only_ends, Guards& guards);

/// Sets Guards::piece_is_too_long and Guards::subdivides.
void bound_pieces(Equations& equations, Guards& guards);

}  // namespace stiffsweep
