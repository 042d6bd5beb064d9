// Reads the reactions of a Cantera file.
#include "frontends/cantera/reactions.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep::cantera {
namespace {

/// This holds one side of a reaction's equation, as it is written.
struct EquationSide {
  std::map<std::string, double> species;
  std::string collider;  ///< This is the X of "(+X)", or "M" for a plain "+ M".
  bool is_bracketed = false;
};

EquationSide read_side(std::span<const std::string> words, const Field& equation) {
  const auto refuse = [&] {
    equation.fail("the equation " + quote(equation.text()) +
                  " cannot be read; write it as in '2 H + O2 (+M) <=> H2O2 (+M)', with blanks");
  };
  EquationSide side;
  if (words.size() > 2 && words.end()[-2] == "(+" && words.back().ends_with(')')) {
    side = {.collider = words.back().substr(0, words.back().size() - 1), .is_bracketed = true};
    words = words.first(words.size() - 2);
  } else if (words.size() > 1 && words.back().starts_with("(+") && words.back().ends_with(')')) {
    side = {.collider = words.back().substr(2, words.back().size() - 3), .is_bracketed = true};
    words = words.first(words.size() - 1);
  }
  for (;;) {
    const auto length = static_cast<std::size_t>(std::ranges::find(words, "+") - words.begin());
    const std::optional<double> coefficient = length == 2 ? parse_number(words[0]) : 1;
    constexpr double largest_coefficient = 1000;
    if (length == 0 || length > 2 || !coefficient || *coefficient <= 0 || *coefficient > largest_coefficient)
      refuse();
    if (words[length - 1] != "M") {
      side.species[words[length - 1]] += *coefficient;
    } else {
      if (!side.collider.empty() || *coefficient != 1) refuse();
      side.collider = "M";
    }
    if (length == words.size()) break;
    words = words.subspan(length + 1);
  }
  if (side.species.empty()) refuse();
  return side;
}

class ReactionReader {
 public:
  ReactionReader(const Field& entry, const SpeciesIndex& species, Leniency leniency)
      : entry_(entry), equation_(entry["equation"]), species_(species), leniency_(leniency) {
    if (const std::optional<Field> type = entry.find("type")) type_ = type->text();
    if (type_ == "Lindemann" || type_ == "Troe" || type_ == "SRI" || type_ == "Tsang") type_ = "falloff";
  }

  std::optional<Reaction> read() && {
    read_equation();
    if (left_.collider.empty() && type_ != "elementary" && !is_falloff()) single_out_collider();
    if (!find_all(left_.species, reaction_.reactants) || !find_all(right_.species, reaction_.products) ||
        !read_orders() || !read_third_body())
      return std::nullopt;
    read_rate();
    return std::move(reaction_);
  }

 private:
  bool is_falloff() const { return type_ == "falloff" || type_ == "chemically-activated"; }

  void read_equation() {
    std::vector<std::string> words;
    std::istringstream text(plain_punctuation(equation_.text()));
    for (std::string word; text >> word;) words.push_back(word);
    reaction_.equation = join(words, " ");
    const auto arrow = std::ranges::find_if(
        words, [](const std::string& word) { return word == "<=>" || word == "=" || word == "=>"; });
    if (arrow == words.end())
      equation_.fail("the equation " + quote(equation_.text()) + " needs <=>, = or =>, between blanks");
    reaction_.is_reversible = *arrow != "=>";
    left_ = read_side({words.begin(), arrow}, equation_);
    right_ = read_side({arrow + 1, words.end()}, equation_);
    if (left_.collider != right_.collider || left_.is_bracketed != right_.is_bracketed)
      equation_.fail("both sides of the equation must have the same third body");
  }

  /// Turns a species that stands on both sides into the reaction's third body, where Cantera does so. That
  /// needs a single efficiency that names the species. Or else the species must be the only one on both
  /// sides, and the reaction must have a three-body type or three molecules on a side. The difference matters
  /// to explicit orders.
  void single_out_collider() {
    std::vector<std::string> candidates;
    for (const auto& [name, amount] : left_.species) {
      if (right_.species.contains(name))
        candidates.insert(candidates.end(), amount > 1 && right_.species[name] > 1 ? 2 : 1, name);
    }
    const auto molecules = [](const EquationSide& side) {
      double sum = 0;
      for (const auto& entry : side.species)
        sum += entry.second == std::floor(entry.second) ? entry.second : HUGE_VAL;
      return sum;
    };
    const double before = molecules(left_), after = molecules(right_);
    const std::optional<Field> efficiencies = entry_.find("efficiencies");
    if (efficiencies && efficiencies->entries().size() == 1)
      std::erase_if(candidates,
                    [&](const std::string& name) { return name != efficiencies->entries().front().first; });
    else if (candidates.size() > 1 || !(type_.starts_with("three-body") ||
                                        (std::isfinite(before + after) && (before == 3 || after == 3))))
      return;
    if (candidates.empty() || std::min(left_.species[candidates[0]], right_.species[candidates[0]]) < 1)
      return;
    left_.collider = candidates[0];
    for (EquationSide* const side : {&left_, &right_}) {
      if (--side->species[left_.collider] == 0) side->species.erase(left_.collider);
    }
  }

  /// Looks up the named species, and adds their amounts. Returns false if the reaction is to be left out.
  bool find_all(const std::map<std::string, double>& named, Amounts& amounts) const {
    for (const auto& [name, amount] : named) {
      const std::optional<std::size_t> number = species_.find(name);
      if (!number && leniency_.skips_reactions) return false;
      if (!number) equation_.fail(species_.complain_of(name));
      amounts[*number] += amount;
    }
    return true;
  }

  bool read_orders() {
    reaction_.orders = reaction_.reactants;
    const std::optional<Field> given = entry_.find("orders");
    if (!given) return true;
    std::map<std::string, double> named;
    for (const auto& [name, order] : given->entries()) named[name] = order.number();
    Amounts orders;
    if (!find_all(named, orders)) return false;
    for (const auto& [number, order] : orders) {
      if (reaction_.is_reversible) given->fail("a reversible reaction cannot have explicit orders");
      if (order < 0 && !entry_.has_flag("negative-orders"))
        given->fail("a negative order needs 'negative-orders: true'");
      if (!reaction_.reactants.contains(number) && !entry_.has_flag("nonreactant-orders"))
        given->fail("an order of a species that is no reactant needs 'nonreactant-orders: true'");
      reaction_.orders[number] = order;
    }
    return true;
  }

  bool read_third_body() {
    const std::optional<Field> efficiencies = entry_.find("efficiencies");
    // Older files write M in a Chebyshev reaction, where it has no effect.
    if (type_ == "Chebyshev" && left_.collider == "M") return true;
    if (left_.collider == "M" && (type_ == "elementary" || type_.ends_with("pressure-dependent-Arrhenius")))
      equation_.fail("a reaction of the type " + quote(type_) + " cannot have the third body M");
    const std::optional<Field> usual = entry_.find("default-efficiency");
    if (usual && usual->number() != 0 && left_.collider != "M")
      usual->fail("a default efficiency needs the third body M");
    if (left_.collider.empty()) {
      if (type_.starts_with("three-body") || (efficiencies && !efficiencies->entries().empty()))
        equation_.fail(
            "this reaction needs the third body M in its equation, or one collider on both of its sides");
      return true;
    }

    ThirdBody& body = reaction_.third_body.emplace();
    if (left_.collider != "M") {
      if (!species_.find(left_.collider) && leniency_.skips_third_bodies) return false;
      body.default_efficiency = 0;
      if (!find_all({{left_.collider, 1}}, body.efficiencies)) return false;
    } else if (usual) {
      body.default_efficiency = usual->number();
    }
    if (!efficiencies) return true;
    for (const auto& [name, efficiency] : efficiencies->entries()) {
      const std::optional<std::size_t> number = species_.find(name);
      if (left_.collider != "M" && number != species_.find(left_.collider))
        efficiency.fail("the collider of this reaction is " + quote(left_.collider) +
                        ", and no other can have an efficiency");
      if (!number && !leniency_.skips_third_bodies)
        efficiency.fail(species_.complain_of(name) +
                        "; 'skip-undeclared-third-bodies: true' in the phase ignores it");
      if (number) body.efficiencies[*number] = efficiency.number();
    }
    return true;
  }

  /// Returns the dimension of a rate constant. The rate has the reaction's orders, and this many further
  /// concentrations as factors.
  Dimension dimension_with(double further_concentrations) const {
    double order = further_concentrations;
    for (const auto& entry : reaction_.orders) order += entry.second;
    return {.length = 3 * (order - 1), .time = -1, .quantity = 1 - order};
  }

  static Arrhenius read_arrhenius(const Field& rate, const Dimension& dimension) {
    const std::vector<Field> parts =
        rate.is_list() ? rate.items(3, 3) : std::vector{rate["A"], rate["b"], rate["Ea"]};
    return {parts[0].quantity(dimension), parts[1].number(), parts[2].activation_temperature()};
  }

  Arrhenius read_signed(const char* key, double further_concentrations) const {
    const Arrhenius rate = read_arrhenius(entry_[key], dimension_with(further_concentrations));
    if (rate.a < 0 && !entry_.has_flag("negative-A"))
      entry_[key].fail("a negative A needs 'negative-A: true'");
    return rate;
  }

  void read_rate() {
    const double colliders = reaction_.third_body ? 1 : 0;
    if (is_falloff()) {
      if (!left_.is_bracketed)
        equation_.fail("a reaction of the type " + quote(type_) + " needs a third body such as (+M)");
      reaction_.rate = read_falloff();
      return;
    }
    if (type_ == "elementary" || type_ == "three-body" || type_ == "Arrhenius" ||
        type_ == "three-body-Arrhenius") {
      reaction_.rate = read_signed("rate-constant", colliders);
    } else if (type_ == "pressure-dependent-Arrhenius" ||
               type_ == "three-body-pressure-dependent-Arrhenius") {
      reaction_.rate = read_pressure_table(dimension_with(colliders));
    } else if (type_ == "Chebyshev") {
      reaction_.rate = read_chebyshev(dimension_with(colliders));
    } else {
      entry_["type"].fail("reactions of the type " + quote(type_) +
                          " are not supported; elementary, three-body, falloff, chemically-activated, "
                          "pressure-dependent-Arrhenius and Chebyshev are");
    }
    if (left_.is_bracketed && reaction_.third_body)
      equation_.fail("a third body in brackets needs the type 'falloff' or 'chemically-activated'");
  }

  Falloff read_falloff() const {
    const bool is_activated = type_ == "chemically-activated";
    Falloff rate{.low = read_signed("low-P-rate-constant", is_activated ? 0 : 1),
                 .high = read_signed("high-P-rate-constant", is_activated ? -1 : 0),
                 .is_chemically_activated = is_activated};
    if (rate.low.a != 0 && rate.high.a != 0 && (rate.low.a < 0) != (rate.high.a < 0))
      entry_.fail("the two limits of a falloff reaction must have the same sign");
    const auto value = [](const Field& form, const char* key,
                          std::optional<double> otherwise = std::nullopt) {
      return otherwise && !form.find(key) ? *otherwise : form[key].number();
    };
    const auto temperature = [](const Field& field) {
      return field.text().ends_with('K') ? field.quantity({.temperature = 1}) : field.number();
    };
    const std::optional<Field> troe = entry_.find("Troe"), tsang = entry_.find("Tsang"),
                               sri = entry_.find("SRI");
    if (troe.has_value() + tsang.has_value() + sri.has_value() > 1)
      entry_.fail("a falloff reaction can have only one of Troe, Tsang and SRI");
    if (troe) {
      rate.broadening = Troe{value(*troe, "A"), temperature((*troe)["T3"]), temperature((*troe)["T1"]),
                             troe->find("T2") ? temperature((*troe)["T2"]) : 0};
    }
    if (tsang) rate.broadening = Tsang{value(*tsang, "A"), value(*tsang, "B", 0)};
    if (sri)
      rate.broadening =
          Sri{value(*sri, "A"), value(*sri, "B"), value(*sri, "C"), value(*sri, "D", 1), value(*sri, "E", 0)};
    return rate;
  }

  PressureTable read_pressure_table(const Dimension& dimension) const {
    constexpr std::size_t most_rates = 1000;
    PressureTable table;
    for (const Field& rate : entry_["rate-constants"].items(1, most_rates))
      table[rate["P"].positive_quantity({.pressure = 1})].push_back(read_arrhenius(rate, dimension));
    for (const auto& [pressure, rates] : table) {
      if (std::ranges::none_of(rates, [](const Arrhenius& rate) { return rate.a > 0; }))
        entry_["rate-constants"].fail(
            "the rate must be positive at each pressure, since its logarithm is interpolated");
    }
    return table;
  }

  Chebyshev read_chebyshev(const Dimension& dimension) const {
    const auto range = [&](const char* key, const Dimension& of_bounds) {
      const std::vector<Field> bounds = entry_[key].items(2, 2);
      const std::array values = {bounds[0].positive_quantity(of_bounds),
                                 bounds[1].positive_quantity(of_bounds)};
      if (values[0] >= values[1]) bounds[0].fail("the " + std::string(key) + " must rise");
      return values;
    };
    constexpr std::size_t most_degrees = 64;
    Chebyshev rate{range("temperature-range", {.temperature = 1}), range("pressure-range", {.pressure = 1})};
    const std::vector<Field> rows = entry_["data"].items(1, most_degrees);
    const std::size_t width = rows[0].items(1, most_degrees).size();
    for (const Field& row : rows) {
      rate.coefficients.emplace_back();
      for (const Field& coefficient : row.items(width, width))
        rate.coefficients.back().push_back(coefficient.number());
    }
    rate.coefficients[0][0] += std::log10(entry_.units().size_of(dimension));
    return rate;
  }

  const Field& entry_;
  Field equation_;
  const SpeciesIndex& species_;
  Leniency leniency_;
  std::string type_ = "Arrhenius";
  EquationSide left_, right_;
  Reaction reaction_;
};

}  // namespace

std::optional<Reaction> read_reaction(const Field& entry, const SpeciesIndex& species, Leniency leniency) {
  return ReactionReader(entry, species, leniency).read();
}

}  // namespace stiffsweep::cantera
