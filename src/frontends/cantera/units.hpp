// Cantera's units. All values are converted to K, Pa, s, kmol, kg, m and J.
#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace stiffsweep::cantera {

constexpr double gas_constant = 8314.46261815324;    ///< in J/(kmol K)
constexpr double avogadro_constant = 6.02214076e26;  ///< in 1/kmol
constexpr double atmosphere = 101325;                ///< in Pa

/// The exponents of a quantity's dimensions. A file chooses its units of energy and pressure freely, so those
/// count apart from mass, length and time.
struct Dimension {
  double mass = 0, length = 0, time = 0, quantity = 0, temperature = 0, energy = 0, pressure = 0;
};

struct Unit {
  double size = 1;  ///< in our units
  Dimension dimension;

  /// Reads text such as "cm^3/mol/s". It gives nothing if a part is unknown.
  static std::optional<Unit> parse(std::string_view text);
  bool measures(const Dimension& wanted) const;
  /// Returns the activation temperature E/R of an activation energy of 1, if this can be its unit.
  std::optional<double> as_activation_temperature() const;
};

/// The units of the numbers that have none of their own.
struct DefaultUnits {
  double mass = 1, length = 1, time = 1, quantity = 1, energy = 1, pressure = 1;
  std::optional<double> activation_temperature;  ///< Without it, activation energies are in energy/quantity.

  double size_of(const Dimension& dimension) const;
  /// Takes one entry of a `units` mapping. It returns false if the key or the unit does not fit.
  bool set(std::string_view key, std::string_view text);
};

}  // namespace stiffsweep::cantera
