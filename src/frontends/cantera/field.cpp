// Reads typed values from the nodes of a Cantera file.
#include "frontends/cantera/field.hpp"

#include <fmt/format.h>

#include <cmath>

#include "stiffsweep/error.hpp"
#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep::cantera {

Field::Field(const YamlNode& node, const ModelFiles::File& file, DefaultUnits units)
    : node_(&node), file_(&file), units_(units) {
  const std::optional<Field> declared = is_map() ? find("units") : std::nullopt;
  if (!declared) return;
  for (const auto& [key, unit] : declared->entries()) {
    if (!units_.set(key, unit.text()))
      unit.fail(fmt::format("{} is not a unit of {}", quote(unit.text()), quote(key)));
  }
}

std::optional<Field> Field::find(std::string_view key) const {
  if (!is_map()) fail("a mapping should stand here, with fields such as " + quote(key));
  for (std::size_t i = 0; i < node_->children.size(); i += 2) {
    if (node_->children[i]->text == key) return Field(*node_->children[i + 1], *file_, units_);
  }
  return std::nullopt;
}

Field Field::operator[](std::string_view key) const {
  if (const std::optional<Field> field = find(key)) return *field;
  fail("the field " + quote(key) + " is missing");
}

std::vector<Field> Field::items() const {
  if (!is_list() && (is_map() || !is(""))) fail("a list should stand here");
  std::vector<Field> fields;
  DefaultUnits units = units_;
  for (const YamlNode* const item : node_->children) {
    const Field field(*item, *file_, units);
    if (field.is_map() && item->children.size() == 2 && field.find("units"))
      units = field.units_;
    else
      fields.push_back(field);
  }
  return fields;
}

std::vector<Field> Field::items(std::size_t fewest, std::size_t most) const {
  std::vector<Field> fields = items();
  if (fields.size() >= fewest && fields.size() <= most) return fields;
  fail(fmt::format("this list needs {}{} items, but has {}", fewest,
                   fewest == most ? "" : fmt::format(" to {}", most), fields.size()));
}

std::vector<std::pair<std::string, Field>> Field::entries() const {
  if (!is_map()) fail("a mapping should stand here");
  std::vector<std::pair<std::string, Field>> fields;
  for (std::size_t i = 0; i < node_->children.size(); i += 2)
    fields.emplace_back(node_->children[i]->text, Field(*node_->children[i + 1], *file_, units_));
  return fields;
}

const std::string& Field::text() const {
  if (is_list() || is_map()) fail("a single value should stand here");
  return node_->text;
}

bool Field::has_flag(std::string_view key) const {
  const std::optional<Field> flag = find(key);
  const std::string word = flag ? lower_case(flag->text()) : "false";
  if (word != "true" && word != "false") flag->fail(quote(key) + " must be true or false");
  return word == "true";
}

std::pair<double, std::optional<Unit>> Field::number_and_unit() const {
  const std::string plain(trim(plain_punctuation(text())));
  const std::size_t blank = plain.find(' ');
  const std::optional<double> value = parse_number(plain.substr(0, blank));
  if (!value) fail(quote(text()) + " is not a finite number");
  if (blank == plain.npos) return {*value, std::nullopt};
  const std::optional<Unit> unit = Unit::parse(plain.substr(blank + 1));
  if (!unit) fail(quote(text()) + " has a unit that is not known");
  return {*value, unit};
}

double Field::number() const { return quantity({}); }

double Field::quantity(const Dimension& dimension) const {
  const auto [value, unit] = number_and_unit();
  if (unit && !unit->measures(dimension)) fail(quote(text()) + " has a unit of the wrong dimension");
  const double converted = value * (unit ? unit->size : units_.size_of(dimension));
  if (!std::isfinite(converted) || (converted == 0) != (value == 0))
    fail(quote(text()) + " is out of range in SI units");
  return converted;
}

double Field::positive_quantity(const Dimension& dimension) const {
  const double value = quantity(dimension);
  if (value <= 0) fail(quote(text()) + " must be positive");
  return value;
}

double Field::activation_temperature() const {
  const auto [value, unit] = number_and_unit();
  if (!unit)
    return value * units_.activation_temperature.value_or(units_.energy / units_.quantity / gas_constant);
  const std::optional<double> size = unit->as_activation_temperature();
  if (!size) fail(quote(text()) + " has no unit of an activation energy");
  return value * *size;
}

std::string Field::place() const { return fmt::format("{}:{}", file_->name, node_->line); }

void Field::fail(const std::string& message) const { throw ModelError(place() + ": " + message); }

}  // namespace stiffsweep::cantera
