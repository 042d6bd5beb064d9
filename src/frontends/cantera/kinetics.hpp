// The net production rates of a mechanism's species, as formulas.
#pragma once

#include "frontends/cantera/rate_constants.hpp"

namespace stiffsweep::cantera {

/// The state of a gas, as formulas.
struct Gas {
  Conditions conditions;
  std::vector<Properties> properties;
  std::vector<Term> concentrations;
  Term total_concentration;
};

/// Returns a rate in kmol/(m3 s) for each species. Each reaction's rate is multiplied by its `multipliers`.
std::vector<Term> production_rates(const Mechanism& mechanism, const Gas& gas,
                                   const std::vector<Term>& multipliers);

/// Whether every concentration enters by a whole, positive power, so that the rates have no kink or pole
/// where a species runs out.
bool has_whole_orders(const Mechanism& mechanism);

}  // namespace stiffsweep::cantera
