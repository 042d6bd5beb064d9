// Reads typed values from the nodes of a Cantera file, with errors that name the line.
#pragma once

#include "frontends/cantera/units.hpp"
#include "frontends/cantera/yaml.hpp"
#include "frontends/model_files.hpp"

namespace stiffsweep::cantera {

/// A field is a YAML node together with the default units that apply to it. A mapping can change those units
/// for everything within it, by a key `units`. A list item that holds only `units` changes them for the rest
/// of its list.
class Field {
 public:
  Field(const YamlNode& node, const ModelFiles::File& file, DefaultUnits units = {});

  bool is_list() const { return node_->kind == YamlNode::Kind::list; }
  bool is_map() const { return node_->kind == YamlNode::Kind::map; }
  /// Returns whether the field is exactly this word.
  bool is(std::string_view word) const { return node_->text == word; }

  std::optional<Field> find(std::string_view key) const;
  /// Returns the value of a key, and throws a ModelError if the key is missing.
  Field operator[](std::string_view key) const;
  /// Returns the items of a list. An empty field counts as a list without any.
  std::vector<Field> items() const;
  /// Returns the items of a list, and throws a ModelError unless their number lies in this range.
  std::vector<Field> items(std::size_t fewest, std::size_t most) const;
  /// Returns the keys and the values of a mapping.
  std::vector<std::pair<std::string, Field>> entries() const;

  const std::string& text() const;
  /// Returns whether the mapping has this key with the value true.
  bool has_flag(std::string_view key) const;
  double number() const;
  /// Returns a number, which may have a unit after it, converted to the units of units.hpp.
  double quantity(const Dimension& dimension) const;
  double positive_quantity(const Dimension& dimension) const;
  /// Returns an activation energy, divided by the gas constant.
  double activation_temperature() const;

  const DefaultUnits& units() const { return units_; }
  const ModelFiles::File& file() const { return *file_; }
  /// Returns "file:line".
  std::string place() const;
  [[noreturn]] void fail(const std::string& message) const;

 private:
  std::pair<double, std::optional<Unit>> number_and_unit() const;

  const YamlNode* node_;
  const ModelFiles::File* file_;
  DefaultUnits units_;
};

}  // namespace stiffsweep::cantera
