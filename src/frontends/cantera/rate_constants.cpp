// Builds the formulas for the forward rate constants of reactions. Cantera's reference on reaction rates
// gives each form.
#include "frontends/cantera/rate_constants.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace stiffsweep::cantera {
namespace {

using std::numbers::ln10;

class RateFormulas {
 public:
  RateFormulas(const Conditions& conditions, Term colliders)
      : t_(conditions.t),
        pressure_(conditions.pressure),
        colliders_(colliders),
        in_floats_(conditions.in_floats) {}

  RateConstant operator()(const Arrhenius& rate) const { return times(colliders_, of_arrhenius(rate)); }

  /// With the reduced pressure Pr = k0 [M] / kinf, falloff has k = kinf F Pr / (1 + Pr), and chemical
  /// activation has k = k0 F / (1 + Pr).
  RateConstant operator()(const Falloff& rate) const {
    if (rate.low.a == 0 || rate.high.a == 0) return {0, number(1), number(0)};
    const Term log_ratio =
        number(std::log(std::abs(rate.low.a)) - std::log(std::abs(rate.high.a))) +
        exponent_of(rate.low.b - rate.high.b, rate.low.temperature - rate.high.temperature);
    const Term reduced = colliders_ * log_ratio.apply(Op::exp), rest = (number(1) + reduced).inverse();
    RateConstant k = rate.is_chemically_activated ? times(rest, of_arrhenius(rate.low))
                                                  : times(reduced * rest, of_arrhenius(rate.high));
    const Term log10_reduced = number(1 / ln10) * (log_ratio + log_of_positive(colliders_));
    k.exponent =
        k.exponent +
        std::visit([&](const auto& form) { return log_of_broadening(form, log10_reduced); }, rate.broadening);
    return k;
  }

  /// Between the pressures of the table, ln k is linear in ln P. Beyond them it is constant. At a constant
  /// pressure, the terms that read only P are computed once for each system.
  RateConstant operator()(const PressureTable& table) const {
    const Term log_pressure = pressure_.apply(Op::log);
    const auto interpolate = [&](const auto& value_at) {
      Term sum = number(value_at(table.begin()->second));
      for (auto low = table.begin(), high = std::next(low); high != table.end(); low = high++) {
        const double from = std::log(low->first), to = std::log(high->first);
        const Term passed = log_pressure.max(number(from)).min(number(to)) - number(from);
        sum = sum + number((value_at(high->second) - value_at(low->second)) / (to - from)) * passed;
      }
      return sum;
    };
    if (std::ranges::any_of(table, [](const auto& entry) { return entry.second.size() > 1; }))
      return {1, colliders_, log_of_sums(table, log_pressure)};
    using Rates = std::vector<Arrhenius>;
    return {1, colliders_,
            interpolate([](const Rates& at) { return std::log(at[0].a); }) +
                interpolate([](const Rates& at) { return at[0].b; }) * t_.log -
                interpolate([](const Rates& at) { return at[0].temperature; }) * t_.inverse};
  }

  RateConstant operator()(const Chebyshev& rate) const {
    const auto polynomials = [&](Term x, double first, double last, std::size_t count) {
      const Term reduced = number(2 / (last - first)) * x - number((first + last) / (last - first));
      std::vector<Term> values = {number(1), reduced};
      while (values.size() < count) values.push_back((reduced + reduced) * values.back() - values.end()[-2]);
      return values;
    };
    const auto& [temperatures, pressures, coefficients] = rate;
    const std::vector<Term> in_t = polynomials(t_.inverse, 1 / temperatures[0], 1 / temperatures[1],
                                               coefficients.size()),
                            in_p = polynomials(pressure_.apply(Op::log), std::log(pressures[0]),
                                               std::log(pressures[1]), coefficients[0].size());
    Term exponent = number(0);
    for (std::size_t i = 0; i < coefficients.size(); ++i) {
      Term of_row = number(0);
      for (std::size_t j = 0; j < coefficients[i].size(); ++j)
        of_row = of_row + number(ln10 * coefficients[i][j]) * in_p[j];
      exponent = exponent + of_row * in_t[i];
    }
    return {1, colliders_, exponent};
  }

 private:
  Term number(double value) const { return pressure_.constant(value); }
  static RateConstant times(Term factor, const RateConstant& k) {
    return {k.scale, factor * k.factor, k.exponent};
  }
  Term exponent_of(double b, double temperature) const {
    return number(b + 0.0) * t_.log + number(0.0 - temperature) * t_.inverse;
  }
  Term log_of_positive(Term x) const { return x.max(number(in_floats_ ? 1e-37 : 1e-300)).apply(Op::log); }

  /// Returns an Arrhenius rate constant. A small whole power of T is kept out of the exponent. The
  /// exponential then depends on the activation energy alone, and other reactions may share it.
  RateConstant of_arrhenius(const Arrhenius& rate) const {
    if (in_floats_ && rate.a != 0)
      return {std::copysign(1, rate.a), number(1),
              number(std::log(std::abs(rate.a))) + exponent_of(rate.b, rate.temperature)};
    if (rate.b != std::floor(rate.b) || std::abs(rate.b) > 3)
      return {rate.a, number(1), exponent_of(rate.b, rate.temperature)};
    const Term power = (rate.b < 0 ? t_.inverse : t_.value).apply(Op::pow, number(std::abs(rate.b)).id);
    return {rate.a, power, exponent_of(0, rate.temperature)};
  }

  /// Returns exp(-T / scale). Files make this term 0 or 1 by giving a scale such as 1e-30 or 1e30, and it is
  /// then a constant.
  Term decay_over(double scale) const {
    if (scale >= 0 && scale < 1e-3) return number(0);
    return std::abs(scale) > 1e22 ? number(1) : (number(-1 / scale) * t_.value).apply(Op::exp);
  }

  Term log_of_broadening(std::monostate /*lindemann*/, Term /*log10_reduced*/) const { return number(0); }

  Term log_of_broadening(const Troe& form, Term log10_reduced) const {
    const Term last = form.t2 == 0 || form.t2 > 1e12 ? number(0) : exponent_of(0, form.t2).apply(Op::exp);
    return around_centre(
        number(1 - form.a) * decay_over(form.t3) + number(form.a) * decay_over(form.t1) + last,
        log10_reduced);
  }

  Term log_of_broadening(const Tsang& form, Term log10_reduced) const {
    return around_centre(number(form.a) + number(form.b) * t_.value, log10_reduced);
  }

  Term log_of_broadening(const Sri& form, Term log10_reduced) const {
    const Term base = number(form.a) * exponent_of(0, form.b).apply(Op::exp) + decay_over(form.c);
    return number(std::log(form.d)) + number(form.e) * t_.log +
           log_of_positive(base) / (number(1) + log10_reduced * log10_reduced);
  }

  /// Returns Troe's ln F = ln(centre) / (1 + (u/d)^2), in a form that does not divide by d, which may be 0.
  Term around_centre(Term centre, Term log10_reduced) const {
    const Term log_centre = log_of_positive(centre);
    const Term u = log10_reduced - number(0.4) - number(0.67 / ln10) * log_centre;
    const Term d = number(0.75) - number(1.27 / ln10) * log_centre - number(0.14) * u;
    return log_centre * (d * d / (d * d + u * u));
  }

  /// Returns ln k for a table in which several rates add up at one pressure. It first chooses the
  /// coefficients at both ends of the interval that holds P, and then evaluates only those two sums.
  Term log_of_sums(const PressureTable& table, Term log_pressure) const {
    const auto log_at_end = [&](bool is_upper) {
      // This picks a number from the table's entry at that end of the interval.
      const auto pick = [&](const auto& number_of) {
        Term chosen = number(number_of(*table.rbegin()));
        for (auto node = table.rbegin(); node != table.rend(); ++node) {
          const auto below = std::next(node) == table.rend() ? node : std::next(node);
          chosen =
              (pressure_ < number(node->first)).select(number(number_of(is_upper ? *node : *below)), chosen);
        }
        return chosen;
      };
      std::size_t terms = 0;
      for (const auto& entry : table) terms = std::max(terms, entry.second.size());
      Term sum = number(0);
      for (std::size_t m = 0; m < terms; ++m) {
        const auto of_term = [&](const auto& part) {
          return pick([&](const auto& node) {
            return m < node.second.size() && node.second[m].a != 0 ? part(node.second[m]) : 0.0;
          });
        };
        const Term exponent = of_term([](const Arrhenius& rate) { return std::log(std::abs(rate.a)); }) +
                              of_term([](const Arrhenius& rate) { return rate.b; }) * t_.log -
                              of_term([](const Arrhenius& rate) { return rate.temperature; }) * t_.inverse;
        sum = sum + of_term([](const Arrhenius& rate) { return std::copysign(1, rate.a); }) *
                        exponent.apply(Op::exp);
      }
      return std::pair(pick([](const auto& node) { return std::log(node.first); }), log_of_positive(sum));
    };
    const auto [from, at_from] = log_at_end(false);
    const auto [to, at_to] = log_at_end(true);
    const Term share = (from < to).select((log_pressure - from) / (to - from), number(0));
    return at_from + share * (at_to - at_from);
  }

  Temperature t_;
  Term pressure_, colliders_;
  bool in_floats_;
};

}  // namespace

RateConstant forward_constant(const Reaction& reaction, const Conditions& conditions, Term colliders) {
  return std::visit(RateFormulas(conditions, colliders), reaction.rate);
}

}  // namespace stiffsweep::cantera
