// This file finds the places where a rate or a condition may have a narrow *feature* in the states, such as a
// latent heat, a pulse at some crank angle, or a small obstacle. A step could pass over a feature with none
// of its stages inside it. kernels/guards/singular_points.hpp probes f wherever a step passes such a place.
//
// A formula can be narrow only through a function that *squeezes* a wide range of its argument into a small
// range of values, such as exp, a reciprocal, max or a high power. That gives two kinds of feature.
//
// - A *bump* lies where the squeezed argument has a turning point, as -u^2 has in exp(-u^2) at u = 0.
// - A *ramp* lies where the function passes from one level to another, as tanh(u) does at u = 0.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

struct Features {
  /// Each *margin* is a formula that passes from below -1 to above 1, or back, while the states cross the
  /// middle of a feature.
  std::vector<NodeId> margins;
  /// The arguments of the sines in the margins. A step must not change them by too much, or it could pass
  /// several features at once.
  std::vector<NodeId> phases;
};

/// Adds the margins of all bumps and ramps in these formulas to the graph, and returns them.
Features find_features(Equations& equations, std::span<const NodeId> formulas);

}  // namespace stiffsweep
