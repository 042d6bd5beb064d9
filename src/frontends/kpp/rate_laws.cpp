// Builds the formulas for KPP's standard rate laws, and for its daily curve of the sun. The forms are those
// of KPP 3.
#include "frontends/kpp/rate_laws.hpp"

#include <fmt/format.h>

#include <numbers>

#include "support/text.hpp"

namespace stiffsweep::kpp {
namespace {

Term power(Term base, Term exponent) { return base.apply(Op::pow, exponent.id); }

/// Returns a exp(-b/T) (T/300)^c.
Term arrhenius(Term t, Term a, Term b, Term c) {
  return a * (-b / t).apply(Op::exp) * power(t / t.constant(300), c);
}

/// Returns a falloff rate between its limits at low and at high pressure. `centre` is the broadening factor
/// at the point where the two limits are equal.
Term fall_off(Term low, Term high, Term centre, Term width) {
  const Term one = low.constant(1), ratio = low / high, distance = ratio.apply(Op::log10) / width;
  return low / (one + ratio) * power(centre, (one + distance * distance).inverse());
}

}  // namespace

std::optional<Term> apply_rate_law(const std::string& name, const std::vector<Term>& arguments,
                                   Term temperature, double air, const Item& item) {
  const std::vector<Term>& x = arguments;
  const Term t = temperature, zero = t.constant(0), one = t.constant(1), m = t.constant(air);
  const auto is = [&](std::string_view law, std::size_t count) {
    if (lower_case(name) != law) return false;
    if (x.size() != count)
      item.fail(fmt::format("{} takes {} arguments, not {}", quote(name), count, x.size()));
    return true;
  };
  if (is("arr", 3) || is("arr_abc", 3)) return arrhenius(t, x[0], x[1], x[2]);
  if (is("arr_ab", 2)) return arrhenius(t, x[0], x[1], zero);
  if (is("arr_ac", 2)) return arrhenius(t, x[0], zero, x[1]);
  if (is("arr2", 2)) return arrhenius(t, x[0], -x[1], zero);
  if (is("ep2", 6)) {
    const Term k3 = arrhenius(t, x[4], x[5], zero) * m;
    return arrhenius(t, x[0], x[1], zero) + k3 / (one + k3 / arrhenius(t, x[2], x[3], zero));
  }
  if (is("ep3", 4)) return arrhenius(t, x[0], x[1], zero) + arrhenius(t, x[2], x[3], zero) * m;
  if (is("fall", 7))
    return fall_off(arrhenius(t, x[0], x[1], x[2]) * m, arrhenius(t, x[3], x[4], x[5]), x[6], one);
  if (const bool is_iupac = is("k_3rd_iupac", 7); is_iupac || is("k_3rd", 7)) {
    const Term width = is_iupac ? t.constant(0.75) - t.constant(1.27) * x[6].apply(Op::log10) : one;
    return fall_off(arrhenius(x[0], x[2], zero, -x[3]) * x[1], arrhenius(x[0], x[4], zero, -x[5]), x[6],
                    width);
  }
  // The constant is 1/298.15, rounded as it is in KPP.
  if (is("k_arr", 3)) return x[0] * (x[1] * (x[2].inverse() - t.constant(3.3540e-3))).apply(Op::exp);
  return std::nullopt;
}

Term sun_at(Term time) {
  // The day runs from 4:30 to 19:30, which is from x = -1 to 1.
  const Term days = time / time.constant(86'400), one = time.constant(1);
  const Term x = (days - days.apply(Op::floor) - time.constant(0.5)) * time.constant(48.0 / 15);
  const Term by_day = (one + (time.constant(std::numbers::pi) * (x * x)).apply(Op::cos)) * time.constant(0.5);
  return (-one < x && x < one).select(by_day, time.constant(0));
}

}  // namespace stiffsweep::kpp
