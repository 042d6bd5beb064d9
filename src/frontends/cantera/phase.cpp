// Reads one phase of a Cantera file.
#include "frontends/cantera/phase.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "frontends/cantera/reactions.hpp"
#include "frontends/cantera/state.hpp"
#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::cantera {
namespace {

class PhaseReader {
 public:
  PhaseReader(ModelFiles& files, const std::string& name)
      : files_(files), root_(root_of(files.main())), phase_(choose_phase(name)) {}

  Mechanism read() && {
    read_elements();
    read_all_species();
    const SpeciesIndex index(mechanism_.species);
    read_reactions(index);
    mechanism_.state = read_state(phase_, mechanism_.species);
    return std::move(mechanism_);
  }

 private:
  /// A draw is a section from which the phase takes species or reactions. `choice` says which of them it
  /// takes, and is a list of names or a word such as "all".
  struct Draw {
    Field section;
    std::optional<Field> choice;

    bool takes_all() const { return !choice || choice->is("all"); }
  };

  Field root_of(const ModelFiles::File& file) {
    return {documents_.try_emplace(&file, file.text, file.name).first->second.root(), file};
  }

  Field choose_phase(const std::string& name) const {
    const auto is_gas = [](const Field& phase) {
      return phase["thermo"].is("ideal-gas") || phase["thermo"].is("IdealGas");
    };
    const std::vector<Field> phases = root_["phases"].items();
    std::vector<std::string> names;
    for (const Field& phase : phases) {
      if (name.empty() && is_gas(phase)) return phase;
      names.push_back(phase["name"].text());
    }
    if (phases.empty()) root_["phases"].fail("the file has no phase");
    const Field& phase =
        phases[name.empty() ? 0 : require_name(name, names, "a phase of " + files_.main().name)];
    if (!is_gas(phase)) {
      phase["thermo"].fail(
          fmt::format("the phase {} has the thermo model {}, and only ideal-gas is supported",
                      quote(phase["name"].text()), quote(phase["thermo"].text())));
    }
    return phase;
  }

  /// Returns the section that `name` refers to. That is a section of the main file, or has the form
  /// "FILE/SECTION".
  Field section(const std::string& name, const Field& user) {
    const std::size_t slash = name.rfind('/');
    const Field root = slash == name.npos
                           ? root_
                           : root_of(files_.require(name.substr(0, slash), files_.main(), user.place()));
    const std::optional<Field> found = root.find(name.substr(slash + 1));
    if (!found) user.fail("there is no section " + quote(name));
    return *found;
  }

  /// Reads a list such as [{species: [A, B]}, {other.yaml/species: all}].
  std::vector<Draw> draws_of(const Field& list) {
    std::vector<Draw> draws;
    for (const Field& item : list.items()) {
      if (!item.is_map()) {
        draws.push_back({section(item.text(), item)});
        continue;
      }
      for (const auto& [name, choice] : item.entries()) draws.push_back({section(name, item), choice});
    }
    return draws;
  }

  static bool lists_sections(const Field& list) {
    return list.is_list() && !list.items().empty() && list.items()[0].is_map();
  }

  void take_elements(const std::optional<Field>& section, const Field& symbols) {
    for (const Field& symbol : symbols.items())
      elements_[symbol.text()] = atomic_weight(symbol.text(), section, symbol);
  }

  static double atomic_weight(const std::string& symbol, const std::optional<Field>& section,
                              const Field& user) {
    for (const Field& element : section ? section->items() : std::vector<Field>()) {
      if (element["symbol"].is(symbol)) return element["atomic-weight"].positive_quantity({});
    }
    if (const std::optional<double> weight = standard_atomic_weight(symbol)) return *weight;
    user.fail("the element " + quote(symbol) +
              " is not known; give its atomic-weight in a section 'elements'");
  }

  void read_elements() {
    const std::optional<Field> listed = phase_.find("elements");
    if (!listed) return;
    if (!lists_sections(*listed)) return take_elements(root_.find("elements"), *listed);
    for (const Field& item : listed->items()) {
      for (const auto& [name, symbols] : item.entries())
        take_elements(name == "default" ? std::nullopt : std::optional(section(name, item)), symbols);
    }
  }

  void read_all_species() {
    const std::optional<Field> listed = phase_.find("species");
    for (const Draw& draw : listed&& lists_sections(*listed)
                                ? draws_of(*listed)
                                : std::vector<Draw>{{section("species", phase_), listed}}) {
      std::map<std::string, Field> by_name;
      for (const Field& entry : draw.section.items()) {
        if (!by_name.emplace(entry["name"].text(), entry).second)
          entry.fail("the species " + quote(entry["name"].text()) + " is defined twice");
        if (draw.takes_all()) add_species(entry, entry);
      }
      if (draw.takes_all()) continue;
      for (const Field& name : draw.choice->items()) {
        if (!by_name.contains(name.text()))
          name.fail("the species " + quote(name.text()) + " is not defined");
        add_species(by_name.at(name.text()), name);
      }
    }
    if (mechanism_.species.empty()) phase_.fail("the phase has no species");
  }

  void add_species(const Field& entry, const Field& user) {
    const bool is_restricted = phase_.find("elements").has_value();
    for (const auto& [element, count] : entry["composition"].entries()) {
      if (!is_restricted || elements_.contains(element) || count.number() == 0) continue;
      if (phase_.has_flag("skip-undeclared-elements")) return;
      count.fail("the element " + quote(element) + " is not among those of the phase");
    }
    Species species = read_species(entry);
    // An element that the phase does not list has its standard weight, even if the file gives it another.
    for (const auto& [element, count] : species.atoms) {
      const std::optional<Field> section =
          standard_atomic_weight(element) ? std::nullopt : root_.find("elements");
      species.weight +=
          count * (elements_.contains(element) ? elements_[element] : atomic_weight(element, section, entry));
    }
    if (!(species.weight > 0 && std::isfinite(species.weight)))
      entry.fail("the species " + quote(species.name) + " has no mass");
    if (!species_names_.insert(species.name).second)
      user.fail("the phase has the species " + quote(species.name) + " twice");
    if (species_names_.size() >= limits::states)
      user.fail(fmt::format("a mechanism may have at most {} species", limits::states - 1));
    mechanism_.species.push_back(std::move(species));
  }

  void read_reactions(const SpeciesIndex& index) {
    const std::optional<Field> kinetics = phase_.find("kinetics"), listed = phase_.find("reactions");
    if (kinetics && !kinetics->is("gas") && !kinetics->is("bulk") && !kinetics->is("none"))
      kinetics->fail("the kinetics model " + quote(kinetics->text()) + " is not supported; gas and bulk are");
    if (listed && listed->is("none")) return;
    if (!kinetics || kinetics->is("none")) {
      if (listed) listed->fail("a phase with reactions needs 'kinetics: gas'");
      if (root_.find("reactions"))
        mechanism_.warnings.push_back(phase_.place() +
                                      ": the phase has no 'kinetics: gas', and so no reactions");
      return;
    }
    if (!listed && !root_.find("reactions")) return;
    for (const Draw& draw : listed && listed->is_list()
                                ? draws_of(*listed)
                                : std::vector<Draw>{{section("reactions", phase_), listed}}) {
      if (draw.choice && draw.choice->is("none")) continue;
      if (!draw.takes_all() && !draw.choice->is("declared-species"))
        draw.choice->fail("the choice of reactions must be all, declared-species or none");
      const Leniency leniency{.skips_reactions = !draw.takes_all(),
                              .skips_third_bodies = phase_.has_flag("skip-undeclared-third-bodies")};
      for (const Field& entry : draw.section.items()) {
        if (std::optional<Reaction> reaction = read_reaction(entry, index, leniency))
          add_reaction(std::move(*reaction), entry);
      }
    }
  }

  void add_reaction(Reaction reaction, const Field& entry) {
    if (mechanism_.reactions.size() >= limits::reactions)
      entry.fail(fmt::format("a mechanism may have at most {} reactions", limits::reactions));
    check_balance(reaction, entry);
    for (const auto& [species, coefficient] : reaction.reactants) {
      if (reaction.orders[species] != 0 || reaction.products.contains(species)) continue;
      warn(entry, "the order of " + quote(mechanism_.species[species].name) +
                      " is 0, so it is consumed even after it has run out");
    }
    // Cantera refuses a duplicate that is not marked, since it is usually a mistake. Its meaning is clear,
    // though, so it only draws a warning here.
    if (!reaction.third_body && !entry.has_flag("duplicate") &&
        !unmarked_.emplace(reaction.reactants, reaction.products, reaction.rate.index()).second)
      warn(entry, quote(reaction.equation) + " appears again without 'duplicate: true'; the rates add up");
    mechanism_.reactions.push_back(std::move(reaction));
  }

  void warn(const Field& entry, const std::string& message) {
    constexpr std::size_t most_warnings = 20;
    if (mechanism_.warnings.size() < most_warnings)
      mechanism_.warnings.push_back(entry.place() + ": " + message);
  }

  void check_balance(const Reaction& reaction, const Field& entry) const {
    std::map<std::string, std::array<double, 2>> atoms;
    for (const int side : {0, 1}) {
      for (const auto& [species, coefficient] : side == 0 ? reaction.reactants : reaction.products) {
        for (const auto& [element, count] : mechanism_.species[species].atoms)
          atoms[element][side] += coefficient * count;
      }
    }
    // As in Cantera, the tolerance allows for coefficients that were rounded.
    constexpr double tolerance = 1e-4;
    for (const auto& [element, counts] : atoms) {
      if (std::abs(counts[0] - counts[1]) <= tolerance * (std::abs(counts[0]) + std::abs(counts[1])))
        continue;
      entry.fail(fmt::format("{} is not balanced: it has {:g} atoms of {} on the left, and {:g} on the right",
                             quote(reaction.equation), counts[0], quote(element), counts[1]));
    }
  }

  ModelFiles& files_;
  std::map<const ModelFiles::File*, YamlDocument> documents_;
  Field root_, phase_;
  /// These are the atomic weights of the elements that the phase lists.
  std::map<std::string, double> elements_;
  std::set<std::string> species_names_;
  /// These reactions are not marked as duplicates.
  std::set<std::tuple<Amounts, Amounts, std::size_t>> unmarked_;
  Mechanism mechanism_;
};

}  // namespace

Mechanism read_phase(ModelFiles& files, const std::string& name) { return PhaseReader(files, name).read(); }

}  // namespace stiffsweep::cantera
