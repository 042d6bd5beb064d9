// Reads the composition of a gas from text, and works out how much oxygen it needs to burn.
#include "frontends/cantera/mixtures.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "stiffsweep/error.hpp"
#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep::cantera {
namespace {

/// Splits the text at commas and blanks, except at the blanks around a colon.
std::vector<std::string> pieces_of(const std::string& text) {
  std::vector<std::string> pieces = {""};
  bool is_apart = false;
  for (const char c : plain_punctuation(text)) {
    if (c == ',' || c == ' ' || c == '\t' || c == '\n') {
      is_apart = true;
      continue;
    }
    if (is_apart && c != ':' && !pieces.back().empty() && !pieces.back().ends_with(':'))
      pieces.emplace_back();
    pieces.back() += c;
    is_apart = false;
  }
  return pieces;
}

struct Ingredient {
  std::size_t species;
  std::string amount;
};

std::optional<Ingredient> ingredient_in(const std::string& item, const SpeciesIndex& species) {
  if (const auto lone = species.find(item)) return Ingredient{*lone, "1"};
  const std::size_t mark = item.find_last_of(":=");
  const auto named = mark == item.npos ? std::nullopt : species.find(item.substr(0, mark));
  return named ? std::optional(Ingredient{*named, item.substr(mark + 1)}) : std::nullopt;
}

}  // namespace

std::vector<double> read_composition(const std::string& text, const SpeciesIndex& species,
                                     const std::string& context) {
  const std::vector<std::string> pieces = pieces_of(text);
  std::vector<double> shares(species.size());
  std::vector<bool> is_named(species.size());
  for (std::span<const std::string> rest = pieces; !rest.empty();) {
    // A name may hold commas, so the longest run of pieces that names a species is taken.
    constexpr std::size_t most_pieces_of_name = 8;
    std::size_t length = std::min(rest.size(), most_pieces_of_name) + 1;
    std::optional<Ingredient> ingredient;
    while (!ingredient && --length > 0) {
      ingredient = ingredient_in(join(rest.first(length), ","), species);
      if (ingredient && length > 1 && !parse_number(ingredient->amount)) ingredient.reset();
    }
    if (!ingredient)
      throw InputError(context + ": " + species.complain_of(rest[0].substr(0, rest[0].find_last_of(":="))));
    const double amount = require_number(ingredient->amount, context);
    if (amount < 0) throw InputError(context + ": " + quote(rest[0]) + " is negative");
    if (is_named[ingredient->species])
      throw InputError(context + ": " + quote(rest[0]) + " names a species a second time");
    is_named[ingredient->species] = true;
    shares[ingredient->species] = amount;
    rest = rest.subspan(length);
  }
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  if (!std::isnormal(total)) throw InputError(context + ": the amounts must have a positive, finite sum");
  for (double& share : shares) share /= total;
  return shares;
}

double oxygen_demand(const std::vector<double>& moles, const std::vector<Species>& species) {
  constexpr std::pair<const char*, double> demands[] = {{"C", 1}, {"S", 1}, {"H", 0.25}, {"O", -0.5}};
  double total = 0;
  for (std::size_t k = 0; k < species.size(); ++k) {
    for (const auto& [element, demand] : demands) {
      if (const auto atoms = species[k].atoms.find(element); atoms != species[k].atoms.end())
        total += moles[k] * demand * atoms->second;
    }
  }
  return total;
}

}  // namespace stiffsweep::cantera
