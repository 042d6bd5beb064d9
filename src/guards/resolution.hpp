// Decides from bounds, and not from samples, whether a span of time is short enough to be sampled.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::step_is_too_long, and marks the root functions that it isolates. Guards::kinks must be set.
void bound_steps(Equations& equations, bool samples_only_ends, Guards& guards);

/// Sets Guards::piece_is_too_long and Guards::subdivides.
void bound_pieces(Equations& equations, Guards& guards);

}  // namespace stiffsweep
