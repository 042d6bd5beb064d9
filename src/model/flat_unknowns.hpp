// Keeps an algebraic equation regular where its derivative with respect to an unknown vanishes.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// Adds a small term to each algebraic equation that has a flat unknown.
///
/// An unknown z is *flat* in an equation if the equation's derivative with respect to z is 0 at z = 0. An
/// example is the flow z through a valve, with z |z| = p. Where that flow reverses or comes to rest, the
/// equation is singular, and a rounding error of 1e-16 in p moves z by 1e-8. The added term is as small as a
/// few rounding errors while z is below its tolerance, and levels off beyond that. Rounding then moves z by
/// less than its tolerance.
void regularize_flat_unknowns(Equations& equations, double epsilon);

}  // namespace stiffsweep
