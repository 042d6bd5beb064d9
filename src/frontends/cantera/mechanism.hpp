// An ideal gas and its reactions, as plain data in K, Pa, s, kmol and kg.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace stiffsweep::cantera {

/// One range of a species' thermodynamic data, in NASA's form of nine coefficients, which takes in all the
/// other forms: cp/R = a0/T^2 + a1/T + a2 + a3 T + ... + a6 T^4. The constants of h/R and s/R follow.
struct ThermoFit {
  double end = 0;  ///< The next fit takes over here. The first and the last go on without bounds.
  std::array<double, 9> a{};
};

struct Species {
  std::string name;
  std::map<std::string, double> atoms;
  double weight = 0;  ///< in kg/kmol
  std::vector<ThermoFit> fits;
  bool fits_include_end = true;  ///< Otherwise the next fit holds at the very breakpoint.
  double reference_pressure = 0;
};

/// A number for each of some species, which are known by their places in the mechanism.
using Amounts = std::map<std::size_t, double>;

/// k = a T^b exp(-temperature / T)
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
  std::variant<std::monostate, Troe, Tsang, Sri> broadening;  ///< Without one it is Lindemann's form.
  bool is_chemically_activated = false;
};

/// For each pressure, the rates whose sum holds there.
using PressureTable = std::map<double, std::vector<Arrhenius>>;

struct Chebyshev {
  std::array<double, 2> temperatures, pressures;
  std::vector<std::vector<double>> coefficients;  ///< They give log10 k, with a row for each degree in T.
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
  std::vector<double> moles;  ///< They are in proportion to the mole fractions.
};

struct Mechanism {
  std::vector<Species> species;
  std::vector<Reaction> reactions;
  GasState state;
  std::vector<std::string> warnings;
};

}  // namespace stiffsweep::cantera
