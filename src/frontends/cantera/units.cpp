// Parses and converts the units that Cantera files use.
#include "frontends/cantera/units.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "support/text.hpp"

namespace stiffsweep::cantera {
namespace {

std::optional<Unit> unit_named(std::string_view name) {
  constexpr double electron_volt = 1.602176634e-19;
  static const std::map<std::string_view, Unit> units = {{"1", {}},
                                                         {"g", {1e-3, {.mass = 1}}},
                                                         {"m", {1, {.length = 1}}},
                                                         {"micron", {1e-6, {.length = 1}}},
                                                         {"angstrom", {1e-10, {.length = 1}}},
                                                         {"Å", {1e-10, {.length = 1}}},
                                                         {"l", {1e-3, {.length = 3}}},
                                                         {"L", {1e-3, {.length = 3}}},
                                                         {"liter", {1e-3, {.length = 3}}},
                                                         {"cc", {1e-6, {.length = 3}}},
                                                         {"s", {1, {.time = 1}}},
                                                         {"min", {60, {.time = 1}}},
                                                         {"hr", {3600, {.time = 1}}},
                                                         {"K", {1, {.temperature = 1}}},
                                                         {"mol", {1e-3, {.quantity = 1}}},
                                                         {"mole", {1e-3, {.quantity = 1}}},
                                                         {"gmol", {1e-3, {.quantity = 1}}},
                                                         {"molec", {1 / avogadro_constant, {.quantity = 1}}},
                                                         {"J", {1, {.energy = 1}}},
                                                         {"cal", {4.184, {.energy = 1}}},
                                                         {"erg", {1e-7, {.energy = 1}}},
                                                         {"eV", {electron_volt, {.energy = 1}}},
                                                         {"N", {1, {.length = -1, .energy = 1}}},
                                                         {"dyn", {1e-5, {.length = -1, .energy = 1}}},
                                                         {"Pa", {1, {.pressure = 1}}},
                                                         {"bar", {1e5, {.pressure = 1}}},
                                                         {"atm", {atmosphere, {.pressure = 1}}}};
  constexpr std::pair<char, double> prefixes[] = {{'T', 1e12}, {'G', 1e9},  {'M', 1e6},   {'k', 1e3},
                                                  {'h', 1e2},  {'d', 1e-1}, {'c', 1e-2},  {'m', 1e-3},
                                                  {'u', 1e-6}, {'n', 1e-9}, {'p', 1e-12}, {'f', 1e-15}};
  if (const auto plain = units.find(name); plain != units.end()) return plain->second;
  for (const auto& [letter, factor] : prefixes) {
    const auto rest = name.starts_with(letter) ? units.find(name.substr(1)) : units.end();
    if (rest != units.end()) return Unit{factor * rest->second.size, rest->second.dimension};
  }
  return std::nullopt;
}

/// Returns the exponents of mass, length, time, quantity and temperature.
std::array<double, 5> in_base_dimensions(const Dimension& d) {
  return {d.mass + d.energy + d.pressure, d.length + 2 * d.energy - d.pressure,
          d.time - 2 * (d.energy + d.pressure), d.quantity, d.temperature};
}

}  // namespace

std::optional<Unit> Unit::parse(std::string_view text) {
  Unit product;
  for (double sign = 1;;) {
    const std::string_view part = text.substr(0, text.find_first_of("*/"));
    const std::size_t caret = part.find('^');
    const std::optional<Unit> factor = unit_named(trim(part.substr(0, caret)));
    const std::optional<double> exponent = caret == part.npos ? 1 : parse_number(part.substr(caret + 1));
    if (!factor || !exponent) return std::nullopt;
    product.size *= std::pow(factor->size, sign * *exponent);
    for (const auto member : {&Dimension::mass, &Dimension::length, &Dimension::time, &Dimension::quantity,
                              &Dimension::temperature, &Dimension::energy, &Dimension::pressure})
      product.dimension.*member += sign * *exponent * factor->dimension.*member;
    if (part.size() == text.size()) return product;
    sign = text[part.size()] == '/' ? -1 : 1;
    text.remove_prefix(part.size() + 1);
  }
}

bool Unit::measures(const Dimension& wanted) const {
  return std::ranges::equal(in_base_dimensions(dimension), in_base_dimensions(wanted),
                            [](double a, double b) { return std::abs(a - b) < 1e-9; });
}

std::optional<double> Unit::as_activation_temperature() const {
  if (measures({.temperature = 1})) return size;
  if (measures({.energy = 1})) return size * avogadro_constant / gas_constant;
  return measures({.quantity = -1, .energy = 1}) ? std::optional(size / gas_constant) : std::nullopt;
}

double DefaultUnits::size_of(const Dimension& d) const {
  return std::pow(mass, d.mass) * std::pow(length, d.length) * std::pow(time, d.time) *
         std::pow(quantity, d.quantity) * std::pow(energy, d.energy) * std::pow(pressure, d.pressure);
}

bool DefaultUnits::set(std::string_view key, std::string_view text) {
  if (key == "current") return text == "A";
  if (key == "temperature") return text == "K";
  const std::optional<Unit> unit = Unit::parse(text);
  if (!unit) return false;
  if (key == "activation-energy")
    return (activation_temperature = unit->as_activation_temperature()).has_value();
  const auto take = [&](std::string_view name, double& size, const Dimension& dimension) {
    if (key != name || !unit->measures(dimension)) return false;
    size = unit->size;
    return true;
  };
  return take("mass", mass, {.mass = 1}) || take("length", length, {.length = 1}) ||
         take("time", time, {.time = 1}) || take("quantity", quantity, {.quantity = 1}) ||
         take("energy", energy, {.energy = 1}) || take("pressure", pressure, {.pressure = 1});
}

}  // namespace stiffsweep::cantera
