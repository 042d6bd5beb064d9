// Describes an ideal gas and its reactions as plain data, in K, Pa, s, kmol and kg.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace stiffsweep::cantera {

/// A fit holds a species' thermodynamic data for one range of temperatures. It uses NASA's form with nine
/// coefficients, to which all other forms can be converted: cp/R = a0/T^2 + a1/T + a2 + a3 T + ... + a6 T^4.
/// a7 and a8 are the constants of integration of h/R and s/R.
struct ThermoFit {
  /// The next fit takes over at this temperature. The first and the last fit are extrapolated without bounds.
  double end = 0;
  std::array<double, 9> a{};
};

struct Species {
  std::string name;
  std::map<std::string, double> atoms;
  double weight = 0;  ///< The molar mass is in kg/kmol.
  std::vector<ThermoFit> fits;
  /// If this is false, the next fit already applies at exactly ThermoFit::end.
  bool fits_include_end = true;
  double reference_pressure = 0;
};

/// This maps the numbers of some species in the mechanism to a value for each, such as a stoichiometric
/// coefficient.
using Amounts = std::map<std::size_t, double>;

/// The rate constant is k = a T^b exp(-temperature / T).
struct Arrhenius {
  double a = 0, b = 0, temperature = 0;
};

struct Troe {
  double a, t3, t1, t2;  ///< A t2 of 0 leaves its term out.
};
struct Tsang {
  double a, b;
};
struct Sri {
  double a, b, c, d, e;
};

struct Falloff {
  Arrhenius low, high;
  /// Without a broadening, the reaction has Lindemann's form.
  std::variant<std::monostate, Troe, Tsang, Sri> broadening;
  bool is_chemically_activated = false;
};

/// This maps each pressure to the Arrhenius rates whose sum is the rate constant at that pressure.
using PressureTable = std::map<double, std::vector<Arrhenius>>;

struct Chebyshev {
  std::array<double, 2> temperatures, pressures;
  /// The series gives log10 k. It has a row for each degree in the temperature.
  std::vector<std::vector<double>> coefficients;
};

struct ThirdBody {
  double default_efficiency = 1;
  Amounts efficiencies;
};

struct Reaction {
  std::string equation;
  Amounts reactants, products, orders;
  bool is_reversible = false;
  std::optional<ThirdBody> third_body;
  std::variant<Arrhenius, Falloff, PressureTable, Chebyshev> rate;
};

struct GasState {
  double temperature = 0, pressure = 0;
  std::vector<double> moles;  ///< These numbers are proportional to the mole fractions.
};

struct Mechanism {
  std::vector<Species> species;
  std::vector<Reaction> reactions;
  GasState state;
  std::vector<std::string> warnings;
};

}  // namespace stiffsweep::cantera
