// Builds the formulas for the net production rates of a mechanism's species.
//
// With the concentrations C, the forward rate constant k and the potentials mu of thermo.hpp, a reversible
// reaction has the rate
//
//     q = k (prod over reactants of C  -  prod over reactants of exp(-mu) * prod over products of C exp(mu)).
//
// So the reverse rates of all reactions share one exponential for each species, and need none of their own.
#include "frontends/cantera/kinetics.hpp"

#include <algorithm>
#include <cmath>

namespace stiffsweep::cantera {
namespace {

bool is_whole(const Amounts& amounts) {
  return std::ranges::all_of(amounts, [](const auto& entry) {
    return entry.second >= 0 && entry.second == std::floor(entry.second);
  });
}

/// Builds the rate of progress q of each reaction.
class Progress {
 public:
  Progress(const Mechanism& mechanism, const Gas& gas)
      : gas_(gas), one_(gas.total_concentration.constant(1)) {
    constexpr double coldest = 180;
    const Temperature cold(one_.constant(coldest));
    for (const Species& species : mechanism.species)
      cold_potentials_.push_back(properties_of(species, cold).potential.node().value);
  }

  Term of(const Reaction& reaction, Term multiplier) const {
    const RateConstant k = forward_constant(reaction, gas_.conditions,
                                            reaction.third_body ? colliders(*reaction.third_body) : one_);
    const Term scale = one_.constant(k.scale) * multiplier,
               forward = scale * k.factor * k.exponent.apply(Op::exp);
    if (!reaction.is_reversible) return forward * concentrations(reaction.orders);

    // A species on both sides is a factor of both rates.
    Amounts reactants = reaction.reactants, products = reaction.products, spectators;
    for (auto& [species, coefficient] : reactants) {
      if (!products.contains(species)) continue;
      const double common = spectators[species] = std::min(coefficient, products[species]);
      coefficient -= common;
      products[species] -= common;
    }
    const Term reverse =
        can_share_exponentials(reactants, products)
            ? forward * product(reactants, [&](std::size_t i) { return activity(i).inverse(); }) *
                  product(products, [&](std::size_t i) { return gas_.concentrations[i] * activity(i); })
            : scale * k.factor * bounded_exp(k.exponent + potential_of(products) - potential_of(reactants)) *
                  concentrations(products);
    return (forward * concentrations(reactants) - reverse) * concentrations(spectators);
  }

 private:
  Term activity(std::size_t species) const { return gas_.properties[species].potential.apply(Op::exp); }
  Term bounded_exp(Term x) const {
    return x.min(x.constant(gas_.conditions.in_floats ? 75 : 600)).apply(Op::exp);
  }

  /// Returns whether the reverse rate can be built from the shared factors exp(mu). That needs doubles and
  /// whole coefficients. Also, no partial product of the factors may overflow, which is tested at a low
  /// temperature, where they are largest.
  bool can_share_exponentials(const Amounts& reactants, const Amounts& products) const {
    constexpr double largest_exponent = 600;
    double rising = 0, falling = 0;
    for (const double sign : {-1, 1}) {
      for (const auto& [species, coefficient] : sign < 0 ? reactants : products) {
        const double exponent = sign * coefficient * cold_potentials_[species];
        (exponent > 0 ? rising : falling) += std::abs(exponent);
      }
    }
    return !gas_.conditions.in_floats && is_whole(reactants) && is_whole(products) &&
           std::max(rising, falling) < largest_exponent;
  }

  Term potential_of(const Amounts& amounts) const {
    Term sum = one_.constant(0);
    for (const auto& [species, coefficient] : amounts)
      sum = sum + sum.constant(coefficient) * gas_.properties[species].potential;
    return sum;
  }

  Term colliders(const ThirdBody& body) const {
    Term sum = one_.constant(body.default_efficiency) * gas_.total_concentration;
    for (const auto& [species, efficiency] : body.efficiencies)
      sum = sum + sum.constant(efficiency - body.default_efficiency) * gas_.concentrations[species];
    return sum;
  }

  /// Returns the product of base_of(species) to the given powers. As in Cantera, a fractional or negative
  /// power counts as 0 unless its base is positive.
  template <class Base>
  Term product(const Amounts& powers, const Base& base_of) const {
    Term result = one_;
    for (const auto& [species, power] : powers) {
      const Term base = base_of(species), zero = base.constant(0), exponent = base.constant(power);
      if (is_whole({{species, power}}))
        result = result * base.apply(Op::pow, exponent.id);
      else
        result = result * (power > 0 ? base.max(zero).apply(Op::pow, exponent.id)
                                     : (zero < base).select(base.apply(Op::pow, exponent.id), zero));
    }
    return result;
  }

  Term concentrations(const Amounts& powers) const {
    return product(powers, [&](std::size_t i) { return gas_.concentrations[i]; });
  }

  const Gas& gas_;
  Term one_;
  std::vector<double> cold_potentials_;
};

}  // namespace

std::vector<Term> production_rates(const Mechanism& mechanism, const Gas& gas,
                                   const std::vector<Term>& multipliers) {
  const Progress progress(mechanism, gas);
  std::vector<Term> rates(mechanism.species.size(), gas.total_concentration.constant(0));
  for (std::size_t j = 0; j < mechanism.reactions.size(); ++j) {
    const Reaction& reaction = mechanism.reactions[j];
    const Term rate = progress.of(reaction, multipliers[j]);
    Amounts net = reaction.products;
    for (const auto& [species, coefficient] : reaction.reactants) net[species] -= coefficient;
    for (const auto& [species, coefficient] : net)
      rates[species] = rates[species] + rate.constant(coefficient) * rate;
  }
  return rates;
}

bool has_whole_orders(const Mechanism& mechanism) {
  return std::ranges::all_of(mechanism.reactions, [](const Reaction& reaction) {
    return is_whole(reaction.orders) && (!reaction.is_reversible || is_whole(reaction.products));
  });
}

}  // namespace stiffsweep::cantera
