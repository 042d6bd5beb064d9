// Lists the symbols of an SBML model, and works out what determines the value of each.
#include "frontends/sbml/roles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "model/matching.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::sbml {
namespace {

using Role = Symbol::Role;

std::optional<double> value_if(bool is_set, double value) {
  return is_set ? std::optional(value) : std::nullopt;
}

/// Returns whether the element has the attribute constant="true". Level 1 has no such attribute.
bool is_declared_constant(const SBase& element) {
  bool constant = false;
  return element.getLevel() > 1 && element.getAttribute("constant", constant) == LIBSBML_OPERATION_SUCCESS &&
         constant;
}

/// Calls visit(reference, is_product) for each reactant and each product.
template <class Visit>
void for_each_reference(const Reaction& reaction, const Visit& visit) {
  for (unsigned i = 0; i < reaction.getNumReactants(); ++i) visit(*reaction.getReactant(i), false);
  for (unsigned i = 0; i < reaction.getNumProducts(); ++i) visit(*reaction.getProduct(i), true);
}

}  // namespace

Symbols::Symbols(const SbmlModel& model, std::string file, std::vector<std::string>& warnings)
    : model_(model), file_(std::move(file)), warnings_(warnings) {
  for (unsigned i = 0; i < model.getNumSpecies(); ++i) {
    const Species& species = *model.getSpecies(i);
    if (species.isSetInitialAmount() && species.isSetInitialConcentration()) {
      warn(species, quote(species.getId()) +
                        " has an initial amount and an initial concentration, which rule 20609 of SBML "
                        "forbids; the amount is taken");
    }
    declare(species, species.getId(),
            species.isSetInitialAmount()
                ? species.getInitialAmount()
                : value_if(species.isSetInitialConcentration(), species.getInitialConcentration()));
  }
  for (unsigned i = 0; i < model.getNumCompartments(); ++i) {
    const Compartment& compartment = *model.getCompartment(i);
    declare(compartment, compartment.getId(), value_if(compartment.isSetVolume(), compartment.getSize()));
  }
  for (unsigned i = 0; i < model.getNumParameters(); ++i) {
    const Parameter& parameter = *model.getParameter(i);
    declare(parameter, parameter.getId(), value_if(parameter.isSetValue(), parameter.getValue()));
  }
  for (unsigned i = 0; i < model.getNumReactions(); ++i) declare_reaction(*model.getReaction(i));

  // The order matters, since a symbol keeps the role that an earlier one of these steps has given it.
  for (unsigned i = 0; i < model.getNumRules(); ++i) take_rule(*model.getRule(i));
  for (unsigned i = 0; i < model.getNumReactions(); ++i) take_reaction(*model.getReaction(i));
  for (unsigned i = 0; i < model.getNumEvents(); ++i) take_event(*model.getEvent(i));
  match_algebraic_rules();

  for (unsigned i = 0; i < model.getNumInitialAssignments(); ++i) {
    const InitialAssignment& assignment = *model.getInitialAssignment(i);
    if (!assignment.isSetMath()) continue;
    Symbol& symbol = target(assignment.getSymbol(), assignment);
    if (symbol.initial_assignment) fail(assignment, quote(symbol.id) + " has two initial assignments");
    if (symbol.role == Role::assigned) {
      warn(assignment, quote(symbol.id) +
                           " has an initial assignment and an assignment rule, which rule 20803 of SBML "
                           "forbids; the assignment rule is taken");
    }
    symbol.initial_assignment = &assignment;
  }
}

const Symbol* Symbols::find(const std::string& id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second;
}

const Symbol& Symbols::require(const std::string& id, const SBase& user) const {
  if (const Symbol* symbol = find(id)) return *symbol;
  std::vector<std::string> ids;
  ids.reserve(symbols_.size());
  for (const Symbol& symbol : symbols_) ids.push_back(symbol.id);
  fail(user, quote(id) + " is not defined" + suggest(id, ids));
}

void Symbols::fail(const SBase& element, const std::string& message) const {
  throw ModelError(fmt::format("{}:{}: {}", file_, element.getLine(), message));
}

void Symbols::warn(const SBase& element, const std::string& message) const {
  constexpr std::size_t most_warnings = 20;
  if (warnings_.size() < most_warnings)
    warnings_.push_back(fmt::format("{}:{}: {}", file_, element.getLine(), message));
}

Symbol& Symbols::declare(const SBase& element, const std::string& id, std::optional<double> value) {
  if (const Symbol* earlier = find(id))
    fail(element, fmt::format("{} is already defined, on line {}", quote(id), earlier->element->getLine()));
  return *(by_id_[id] = &symbols_.emplace_back(Symbol{.id = id, .element = &element, .value = value}));
}

Symbol& Symbols::target(const std::string& id, const SBase& user) {
  Symbol& symbol = *by_id_.at(require(id, user).id);
  if (symbol.element->getTypeCode() == SBML_REACTION)
    fail(user, quote(id) + " is a reaction, and cannot be assigned to");
  return symbol;
}

void Symbols::declare_reaction(const Reaction& reaction) {
  if (reaction.isSetFast() && reaction.getFast())
    fail(reaction, "fast reactions are not supported; give " + quote(reaction.getId()) +
                       " a large rate constant instead");
  Symbol& rate = declare(reaction, reaction.getId(), std::nullopt);
  const KineticLaw* const law = reaction.getKineticLaw();
  if (law && law->getMath()) {
    rate.role = Role::assigned;
    rate.rule = law;
    rate.math = law->getMath();
  } else if (law && law->isSetFormula()) {
    fail(*law, "the formula " + quote(law->getFormula()) + " cannot be read");
  } else {
    warn(reaction, quote(rate.id) + " has no kinetic law, so its rate is 0");
    rate.value = 0;
  }
  for (unsigned i = 0; law && i < law->getNumParameters(); ++i) {
    const Parameter& local = *law->getParameter(i);
    declare(local, rate.id + "." + local.getId(), value_if(local.isSetValue(), local.getValue()));
  }
  for_each_reference(reaction, [&](const SpeciesReference& reference, bool /*is_product*/) {
    if (!reference.isSetId() || reference.getLevel() < 3) return;
    declare(reference, reference.getId(),
            value_if(reference.isSetStoichiometry(), reference.getStoichiometry()));
  });
}

void Symbols::take_rule(const Rule& rule) {
  if (!rule.getMath() && rule.isSetFormula())
    fail(rule, "the formula " + quote(rule.getFormula()) + " cannot be read");
  if (rule.isAlgebraic() || !rule.getMath()) return;
  Symbol& symbol = target(rule.getVariable(), rule);
  if (symbol.rule)
    fail(rule, fmt::format("{} already has a rule, on line {}", quote(symbol.id), symbol.rule->getLine()));
  warn_if_constant(symbol, rule, rule.isRate() ? 20904 : 20903);
  symbol.role = rule.isRate() ? Role::rate_rule : Role::assigned;
  symbol.rule = &rule;
  symbol.math = rule.getMath();
}

void Symbols::take_reaction(const Reaction& reaction) {
  for_each_reference(reaction, [&](const SpeciesReference& reference, bool is_product) {
    Symbol& symbol = target(reference.getSpecies(), reference);
    const Species* const species = symbol.species();
    if (!species) fail(reference, quote(symbol.id) + " is not a species");
    if (species->getBoundaryCondition()) return;
    if (symbol.rule || is_declared_constant(*species)) {
      return warn(
          reference,
          quote(symbol.id) + (symbol.rule ? " has a rule" : " is constant") +
              ", so this reaction does not change it; rule 20610 of SBML asks for a boundary condition");
    }
    symbol.role = Role::reacting;
    symbol.shares.push_back({find(reaction.getId()), &reference, is_product});
  });
}

void Symbols::warn_if_constant(const Symbol& symbol, const SBase& change, int rule_of_standard) const {
  if (!is_declared_constant(*symbol.element)) return;
  warn(
      change,
      fmt::format(
          "{} is declared constant, so rule {} of SBML forbids this to change it; it is changed all the same",
          quote(symbol.id), rule_of_standard));
}

void Symbols::take_event(const ::Event& event) {
  std::set<const Symbol*> assigned;
  for (unsigned i = 0; i < event.getNumEventAssignments(); ++i) {
    const EventAssignment& assignment = *event.getEventAssignment(i);
    if (!assignment.isSetMath()) continue;
    Symbol& symbol = target(assignment.getVariable(), assignment);
    if (symbol.role == Role::assigned)
      fail(assignment, quote(symbol.id) + " has an assignment rule, so no event can change it");
    warn_if_constant(symbol, assignment, 21212);
    if (!assigned.insert(&symbol).second) {
      warn(assignment, "this event assigns to " + quote(symbol.id) +
                           " twice, which rule 10305 of SBML forbids; the last assignment is taken");
    }
    if (symbol.role == Role::constant) symbol.role = Role::changed_by_events;
  }
}

/// Returns the symbols that the formula names, that may vary, and that nothing else determines.
std::vector<Symbol*> Symbols::undetermined_in(const ASTNode& math) {
  std::vector<Symbol*> found;
  for (std::vector<const ASTNode*> pending = {&math}; !pending.empty();) {
    const ASTNode& node = *pending.back();
    pending.pop_back();
    for (unsigned i = node.getNumChildren(); i > 0; --i) pending.push_back(node.getChild(i - 1));
    const auto entry = node.getType() == AST_NAME ? by_id_.find(node.getName()) : by_id_.end();
    if (entry == by_id_.end()) continue;
    Symbol* const symbol = entry->second;
    if (symbol->role == Role::constant && symbol->element->getTypeCode() != SBML_REACTION &&
        !is_declared_constant(*symbol->element) && std::ranges::count(found, symbol) == 0)
      found.push_back(symbol);
  }
  // Where that leaves a choice, as it does in Level 1, species are preferred.
  std::stable_partition(found.begin(), found.end(),
                        [](const Symbol* symbol) { return symbol->species() != nullptr; });
  return found;
}

/// Matches each algebraic rule with a symbol of its own, since such a rule does not say which symbol it
/// determines.
void Symbols::match_algebraic_rules() {
  std::vector<const Rule*> rules;
  std::vector<Symbol*> unknowns;
  std::vector<std::vector<int>> choices;
  for (unsigned i = 0; i < model_.getNumRules(); ++i) {
    const Rule& rule = *model_.getRule(i);
    if (!rule.isAlgebraic() || !rule.getMath()) continue;
    rules.push_back(&rule);
    choices.emplace_back();
    for (Symbol* const symbol : undetermined_in(*rule.getMath())) {
      const auto known = std::ranges::find(unknowns, symbol);
      choices.back().push_back(static_cast<int>(known - unknowns.begin()));
      if (known == unknowns.end()) unknowns.push_back(symbol);
    }
  }
  const std::vector<int> rule_of = match(choices, unknowns.size());
  for (std::size_t i = 0; i < rules.size(); ++i) {
    const auto unknown = std::ranges::find(rule_of, static_cast<int>(i));
    if (unknown == rule_of.end())
      fail(*rules[i], "all that this algebraic rule names is constant, or determined by something else");
    Symbol& symbol = *unknowns[unknown - rule_of.begin()];
    symbol.role = Role::algebraic;
    symbol.rule = rules[i];
    symbol.math = rules[i]->getMath();
  }
  for (const Symbol* const symbol : unknowns) {
    if (symbol->role == Role::constant && model_.getLevel() > 1)
      warn(*symbol->element,
           "an algebraic rule could be meant for " + quote(symbol->id) + ", which is taken as constant");
  }
}

}  // namespace stiffsweep::sbml
