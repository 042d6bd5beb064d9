// Lets the guards look at the rates of any number of copies, with formulas of bounded size.
//
// The first copy does not suffice. With y' = a pulse(t) at a = 0 the state rests, and its derivative by a
// feels the whole pulse. But the rate of a copy is linear in its states and its seeds. So the differential of
// the rates along a weighted sum of copies is the same weighted sum of their rates. A pulse in any
// copy's rate shows in that sum, unless it cancels. The weights are in no simple ratio, so that it cancels
// only by accident.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

struct Mixture {
  std::vector<std::size_t> copies;
  /// The weighted sum of their rates, for each state of one copy. No weight is below 1, and a lone copy
  /// has 1.
  std::vector<NodeId> rates;
};

/// Deals the further copies out to mixtures. `rates` are those of the first copy, with 0 for the states that
/// are of no interest. If those formulas are short, each copy gets a mixture to itself. If they are long, one
/// mixture holds all.
std::vector<Mixture> mix_copies(Equations& equations, std::span<const NodeId> rates);

}  // namespace stiffsweep
