// Builds the formulas for the net production rates of a mechanism's species.
#pragma once

#include "frontends/cantera/rate_constants.hpp"

namespace stiffsweep::cantera {

/// This holds the state of a gas, as formulas.
struct Gas {
  Conditions conditions;
  std::vector<Properties> properties;
  std::vector<Term> concentrations;
  Term total_concentration;
};

/// Returns a rate in kmol/(m3 s) for each species. The rate of reaction j is multiplied by multipliers[j].
std::vector<Term> production_rates(const Mechanism& mechanism, const Gas& gas,
                                   const std::vector<Term>& multipliers);

/// Returns whether every concentration enters with a whole power that is not negative. The rates then have no
/// kink or pole where a species runs out.
bool has_whole_orders(const Mechanism& mechanism);

}  // namespace stiffsweep::cantera
