// What a name in a sweep refers to.
#include "sweep/names.hpp"

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {

InputNames::InputNames(const Model& model) : names_(model.parameters()), parameters_(names_.size()) {
  names_.insert(names_.end(), model.states().begin(), model.states().end());
}

std::optional<std::size_t> InputNames::find(std::string_view name) const {
  if (!name.ends_with("(0)")) return find_name(name, names_);
  const auto state = find_name(trim(name.substr(0, name.size() - 3)), std::span(names_).subspan(parameters_));
  return state ? std::optional(parameters_ + *state) : std::nullopt;
}

std::size_t InputNames::require(std::string_view name) const {
  if (const auto slot = find(name)) return *slot;
  throw InputError(quote(name) + " is not a parameter or state of the model" + suggest(name, names_));
}

}  // namespace stiffsweep
