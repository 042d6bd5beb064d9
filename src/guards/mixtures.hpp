// This file lets the guards examine the rates of any number of sensitivities, with formulas of bounded size.
//
// The sensitivities with respect to each parameter form a further *copy* of the states. Examining only the
// first copy, the states themselves, is not enough. With y' = a pulse(t) at a = 0 the state is constant, but
// its derivative with respect to a feels the whole pulse.
//
// The rates of a copy are linear in its states and its *seeds*, which are the differentials of the parameters
// (Equations::seeds). So the differential of the rates along a weighted sum of copies is the same weighted
// sum of those copies' rates. Such a sum is called a *mixture*, and takes only one differentiation. A pulse
// in the rate of any copy shows in the mixture unless it cancels. The weights are in no simple ratio, so it
// can cancel only by accident.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

struct Mixture {
  std::vector<std::size_t> copies;
  /// The weighted sum of the rates of `copies`, with one entry for each state of a copy. No weight is below
  /// 1, and a single copy has the weight 1.
  std::vector<NodeId> rates;
};

/// Distributes all copies except the first among mixtures. `rates` holds the rates of the first copy, with 0
/// for the states that are of no interest. If those formulas are short, each copy gets a mixture to itself.
/// The longer they are, the fewer mixtures there are, down to one for all copies.
std::vector<Mixture> mix_copies(Equations& equations, std::span<const NodeId> rates);

}  // namespace stiffsweep
