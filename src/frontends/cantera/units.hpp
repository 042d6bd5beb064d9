// Defines the units that Cantera files use. All values are converted to K, Pa, s, kmol, kg, m and J.
#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace stiffsweep::cantera {

constexpr double gas_constant = 8314.46261815324;    ///< The unit is J/(kmol K).
constexpr double avogadro_constant = 6.02214076e26;  ///< The unit is 1/kmol.
constexpr double atmosphere = 101325;                ///< The unit is Pa.

/// A dimension holds the exponent of each base quantity. A file may choose its units of energy and pressure
/// independently, so those two are counted apart from mass, length and time.
struct Dimension {
  double mass = 0, length = 0, time = 0, quantity = 0, temperature = 0, energy = 0, pressure = 0;
};

struct Unit {
  double size = 1;  ///< This is the size of the unit in K, Pa, s, kmol, kg, m and J.
  Dimension dimension;

  /// Reads text such as "cm^3/mol/s". Returns nothing if a part is unknown.
  static std::optional<Unit> parse(std::string_view text);
  bool measures(const Dimension& wanted) const;
  /// Returns the activation temperature E/R for an activation energy E of one such unit. Returns nothing if
  /// an activation energy cannot have this unit.
  std::optional<double> as_activation_temperature() const;
};

/// These are the sizes of the units that apply to numbers without a unit of their own.
struct DefaultUnits {
  double mass = 1, length = 1, time = 1, quantity = 1, energy = 1, pressure = 1;
  /// This is E/R for an activation energy of 1. Without it, activation energies are in energy/quantity.
  std::optional<double> activation_temperature;

  double size_of(const Dimension& dimension) const;
  /// Applies one entry of a `units` mapping. Returns false if the key is unknown or the unit does not suit
  /// it.
  bool set(std::string_view key, std::string_view text);
};

}  // namespace stiffsweep::cantera
