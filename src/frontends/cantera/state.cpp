// Reads the state in which a phase of a Cantera file starts.
#include "frontends/cantera/state.hpp"

#include "frontends/cantera/mixtures.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::cantera {
namespace {

/// Reads a composition, which is a map or the kind of text that --mixture takes. A map is turned into such a
/// text, so that it gets the same checks.
std::vector<double> read_shares(const Field& field, const std::vector<Species>& species) try {
  std::string text = field.is_map() ? "" : field.text();
  if (field.is_map()) {
    for (const auto& [name, share] : field.entries()) text += name + ":" + share.text() + ",";
  }
  return read_composition(text, SpeciesIndex(species), field.place());
} catch (const InputError& error) {
  throw ModelError(error.what());
}

}  // namespace

GasState read_state(const Field& phase, const std::vector<Species>& species) {
  std::optional<double> temperature, pressure, density;
  std::vector<double> moles(species.size());
  moles[0] = 1;
  if (const std::optional<Field> given = phase.find("state")) {
    for (const auto& [key, value] : given->entries()) {
      if (key == "T" || key == "temperature") {
        temperature = value.positive_quantity({.temperature = 1});
      } else if (key == "P" || key == "pressure") {
        pressure = value.positive_quantity({.pressure = 1});
      } else if (key == "D" || key == "density") {
        density = value.positive_quantity({.mass = 1, .length = -3});
      } else if (key == "X" || key == "mole-fractions") {
        moles = read_shares(value, species);
      } else if (key == "Y" || key == "mass-fractions") {
        moles = read_shares(value, species);
        for (std::size_t k = 0; k < species.size(); ++k) moles[k] /= species[k].weight;
      } else if (key != "units") {
        value.fail("a state that is given by " + quote(key) +
                   " is not supported; give T, P or density, and X or Y");
      }
    }
  }
  constexpr double room_temperature = 298.15;
  GasState state{temperature.value_or(room_temperature), pressure.value_or(atmosphere), moles};
  if (!density || (temperature && pressure)) return state;
  double all_moles = 0, mass = 0;
  for (std::size_t k = 0; k < species.size(); ++k) {
    all_moles += moles[k];
    mass += moles[k] * species[k].weight;
  }
  const double pressure_per_kelvin = *density * gas_constant * all_moles / mass;
  if (pressure)
    state.temperature = *pressure / pressure_per_kelvin;
  else
    state.pressure = state.temperature * pressure_per_kelvin;
  return state;
}

}  // namespace stiffsweep::cantera
