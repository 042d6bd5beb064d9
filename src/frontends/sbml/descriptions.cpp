// Describes the symbols of an SBML model by their names and units, for the user to read beside the ids.
#include "frontends/sbml/descriptions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "support/text.hpp"

namespace stiffsweep::sbml {
namespace {

std::string describe_unit(const Unit& unit) {
  static const std::map<double, std::string> prefixes = {{1e3, "kilo"},   {1, ""},        {1e-3, "milli"},
                                                         {1e-6, "micro"}, {1e-9, "nano"}, {1e-12, "pico"}};
  const double factor = unit.getMultiplier() * parse_number(fmt::format("1e{}", unit.getScale())).value_or(1);
  const auto prefix = std::ranges::find(prefixes, factor, [](const auto& entry) { return entry.first; });
  const std::string kind = UnitKind_toString(unit.getKind());
  const std::string base =
      prefix != prefixes.end() ? prefix->second + kind : fmt::format("({:g} {})", factor, kind);
  return unit.getExponentAsDouble() == 1 ? base : fmt::format("{}^{:g}", base, unit.getExponentAsDouble());
}

/// Returns the text for the units with this id. Before Level 3, ids such as "volume" have built-in meanings
/// unless the model defines them.
std::string describe_units(const std::string& id, const SbmlModel& model) {
  static const std::map<std::string, std::string> built_in = {{"substance", "mole"},
                                                              {"volume", "litre"},
                                                              {"area", "metre^2"},
                                                              {"length", "metre"},
                                                              {"time", "second"}};
  const UnitDefinition* const definition = model.getUnitDefinition(id);
  if (!definition) return built_in.contains(id) ? built_in.at(id) : id;
  std::vector<std::string> factors;
  for (unsigned i = 0; i < definition->getNumUnits(); ++i)
    factors.push_back(describe_unit(*definition->getUnit(i)));
  return join(factors, " ");
}

std::string units_of_size(const Compartment& compartment, const SbmlModel& model) {
  const double dimensions = compartment.getSpatialDimensionsAsDouble();
  if (compartment.isSetUnits() || dimensions == 0) return compartment.getUnits();
  if (model.getLevel() < 3) return dimensions == 1 ? "length" : dimensions == 2 ? "area" : "volume";
  return dimensions == 1   ? model.getLengthUnits()
         : dimensions == 2 ? model.getAreaUnits()
                           : model.getVolumeUnits();
}

std::string units_of(const Symbol& symbol, bool as_amount, const SbmlModel& model) {
  if (const auto* parameter = dynamic_cast<const Parameter*>(symbol.element))
    return describe_units(parameter->getUnits(), model);
  if (const auto* compartment = dynamic_cast<const Compartment*>(symbol.element))
    return describe_units(units_of_size(*compartment, model), model);
  const Species* const species = symbol.species();
  if (!species) return "";
  std::string amount = describe_units(species->isSetSubstanceUnits() ? species->getSubstanceUnits()
                                      : model.getLevel() < 3         ? "substance"
                                                                     : model.getSubstanceUnits(),
                                      model);
  if (as_amount) return amount;
  const std::string size =
      describe_units(units_of_size(*model.getCompartment(species->getCompartment()), model), model);
  return amount.empty() || size.empty() ? "" : amount + " / " + size;
}

}  // namespace

std::string describe(const Symbol& symbol, bool as_amount, const SbmlModel& model) {
  const std::string& name = symbol.element->getName();
  const std::string units = units_of(symbol, as_amount, model);
  std::string text = name == symbol.element->getId() ? "" : name;
  if (!units.empty()) text += (text.empty() ? "[" : " [") + units + "]";
  std::ranges::replace_if(
      text, [](char c) { return (c >= 0 && c < ' ') || c == '\x7F'; }, ' ');
  return text;
}

}  // namespace stiffsweep::sbml
