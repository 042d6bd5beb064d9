// Finds the places where the right-hand side may have a narrow feature in the states: a latent heat, a pulse
// at some crank angle, a small obstacle. A step could pass over one with none of its stages inside.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

struct Features {
  /// Each of these passes from below -1 to above 1, or back, while the states cross the middle of a feature.
  std::vector<NodeId> margins;
  /// These are the arguments of the sines that the margins hold. A step must not turn them too far.
  std::vector<NodeId> phases;
};

/// A formula can be narrow only through a function that squeezes a wide range of its argument into a small
/// one, such as exp, a reciprocal, max or a high power. The feature then lies where that argument turns
/// round, as -u^2 does at u = 0, or in the middle of a ramp such as tanh(u).
Features find_features(Equations& equations);

}  // namespace stiffsweep
