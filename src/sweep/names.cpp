// What a name in a sweep refers to.
#include "sweep/names.hpp"

#include <algorithm>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {

InputNames::InputNames(const Model& model) : names_(model.parameters()), parameters_(names_.size()) {
  names_.insert(names_.end(), model.states().begin(), model.states().end());
}

std::optional<std::size_t> InputNames::find(std::string_view name) const {
  const bool is_initial = name.ends_with("(0)");
  const std::string bare(is_initial ? trim(name.substr(0, name.size() - 3)) : name);
  if (const auto exact = std::ranges::find(names_, bare + "(0)"); exact != names_.end())
    return exact - names_.begin();
  const std::size_t first = is_initial ? parameters_ : 0;
  if (const auto slot = find_name(bare, std::span(names_).subspan(first))) return first + *slot;
  return find_name(bare + "(0)", names_);
}

std::size_t InputNames::require(std::string_view name) const {
  if (const auto slot = find(name)) return *slot;
  throw InputError(quote(name) + " is not a parameter or state of the model" + suggest(name, names_));
}

}  // namespace stiffsweep
