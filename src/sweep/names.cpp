// Finds the parameter or initial value that a name in a sweep refers to.
#include "sweep/names.hpp"

#include <algorithm>

#include "model/definition.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {

InputNames::InputNames(const Model& model)
    : names_(model.parameters()), parameters_(names_.size()), advice_(model.definition().advice_on_names) {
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
  throw InputError(quote(name) + " is not a parameter or state of the model" + advice_on(name));
}

std::string InputNames::advice_on(std::string_view name) const {
  const std::size_t colon = name.find(':');
  const auto advice = advice_.find(std::string(colon == name.npos ? name : name.substr(0, colon + 1)));
  return advice == advice_.end() ? suggest(name, names_) : "; " + advice->second;
}

}  // namespace stiffsweep
