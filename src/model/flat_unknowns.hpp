// Keeps an algebraic equation regular where its slope by an unknown vanishes.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// An unknown z is *flat* in an equation whose slope by z is 0 at z = 0, as the flow through a valve is in
/// z |z| = p. Where it turns round or comes to rest, the equation is singular, and a rounding error of 1e-16
/// in p moves z by 1e-8. So the equation gets a term in z that is as small as a few rounding errors while z
/// is below its tolerance, and that levels off beyond. Rounding then moves z by less than that tolerance.
void regularize_flat_unknowns(Equations& equations, double epsilon);

}  // namespace stiffsweep
