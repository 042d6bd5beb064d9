// Gives each symbol of an SBML model its formula in the graph.
#include "frontends/sbml/values.hpp"

#include <algorithm>
#include <cmath>

#include "model/derivatives.hpp"
#include "support/text.hpp"

namespace stiffsweep::sbml {

using Role = Symbol::Role;

namespace {

std::string name_of_parameter(const Symbol& symbol) {
  return symbol.id + (symbol.role != Role::constant || symbol.species() ? "(0)" : "");
}

}  // namespace

Values::Values(const Symbols& symbols, const Drivers& drivers, Definition& model)
    : symbols_(symbols), drivers_(drivers), model_(model), math_(symbols, *this, model.graph) {
  for (const Symbol& symbol : symbols.all()) {
    if (symbol.is_state()) states_.push_back(&symbol);
  }
  const auto algebraic = std::stable_partition(
      states_.begin(), states_.end(), [](const Symbol* state) { return state->role != Role::algebraic; });
  // The kernels need at least one differential state. A model without one gets a dummy, which nothing reads.
  if (algebraic == states_.begin()) states_.insert(states_.begin(), nullptr);
  for (std::size_t i = 0; i < states_.size(); ++i) stored_[states_[i]] = model.graph.state(i);
}

template <class Compute>
Term Values::remembered(const Symbol& symbol, Aspect aspect, Moment moment, const Compute& compute) {
  const auto [entry, is_new] = known_.try_emplace({&symbol, aspect, moment});
  std::optional<NodeId>& node = entry->second;
  if (is_new) node = compute().id;
  if (!node) {
    symbols_.fail(symbol.rule ? *symbol.rule : *symbol.element,
                  (aspect == Aspect::rate    ? "the rate of "
                   : moment == Moment::start ? "the initial value of "
                                             : "") +
                      quote(symbol.id) + " depends on itself");
  }
  return term(*node);
}

Term Values::of(const Symbol& symbol, Moment moment) {
  return remembered(symbol, Aspect::value, moment, [&] {
    if (symbol.role == Role::assigned) return of(*symbol.math, *symbol.rule, moment);
    if (moment == Moment::running)
      return stores_amount(symbol) ? stored(symbol).apply(Op::divide, size_around(symbol, moment).id)
                                   : stored(symbol);
    if (symbol.role == Role::algebraic && !symbol.initial_assignment) return solved_at_start(symbol);
    return add_parameter(symbol);
  });
}

Term Values::stored(const Symbol& symbol) {
  if (const auto known = stored_.find(&symbol); known != stored_.end()) return term(known->second);
  const Term initial = initial_of(symbol);
  // A constant amount is computed from its compartment's size at the start. If that size follows an input
  // series, a variable keeps the amount from following it too.
  const bool is_variable = symbol.role != Role::constant || (stores_amount(symbol) && changes(initial));
  return term(stored_[&symbol] = is_variable ? model_.add_variable(initial.id) : initial.id);
}

Term Values::initial_of(const Symbol& symbol) {
  if (stores_amount(symbol)) return of(symbol, Moment::start) * size_around(symbol, Moment::start);
  if (symbol.role == Role::algebraic) return first_guess(symbol);
  const std::optional<Term> declared = symbol.is_state() ? declared_value(symbol) : std::nullopt;
  return declared && !known_.contains({&symbol, Aspect::value, Moment::start}) ? *declared
                                                                               : of(symbol, Moment::start);
}

/// Returns the first guess of an algebraic unknown. Without an initial assignment, the guess reads no other
/// symbol, since other symbols may depend on this one.
Term Values::first_guess(const Symbol& symbol) {
  if (symbol.initial_assignment) return *declared_value(symbol);
  return term(model_.graph.constant(symbol.value && std::isfinite(*symbol.value) ? *symbol.value : 1));
}

/// Returns the value of an algebraic unknown at the start, as a formula. Other initial values are computed
/// before Newton's method runs. So they may read an algebraic unknown only if its rule is linear in that
/// unknown, as a mass balance is.
Term Values::solved_at_start(const Symbol& symbol) {
  Graph& graph = model_.graph;
  // While the rule is being read, the unknown stands for its state. No other formula at the start reads a
  // state, so the residual can then be solved for it.
  const Term unknown = stored(symbol);
  const auto before = known_;
  known_[{&symbol, Aspect::value, Moment::start}] = unknown.id;
  const NodeId residual = of(*symbol.math, *symbol.rule, Moment::start).id;
  std::erase_if(known_, [&](const auto& entry) {
    const auto& [key, node] = entry;
    return !before.contains(key) && node && graph[*node].varies();
  });

  const Gradient slope = jacobian(graph, {&residual, 1})[0];
  if (slope.size() != 1 || graph[slope[0].derivative].varies() || graph.state(slope[0].state) != unknown.id) {
    symbols_.fail(*symbol.rule,
                  "an initial value depends on " + quote(symbol.id) +
                      ", which is supported only if this algebraic rule is linear, and in it alone");
  }
  const NodeId at_zero = graph.rewrite({&residual, 1}, [&](NodeId old, NodeId rebuilt) {
    return old == unknown.id ? Graph::zero : rebuilt;
  })[0];
  return -term(at_zero) / term(slope[0].derivative);
}

std::optional<Term> Values::declared_value(const Symbol& symbol) {
  if (symbol.initial_assignment)
    return of(*symbol.initial_assignment->getMath(), *symbol.initial_assignment, Moment::start);
  if (!symbol.value) return std::nullopt;
  const Term value = term(model_.graph.constant(*symbol.value));
  const Species* const species = symbol.species();
  if (!species || !has_size_around(symbol) || species->isSetInitialAmount() != reads_as_concentration(symbol))
    return value;
  const Term size = size_around(symbol, Moment::start);
  return species->isSetInitialAmount() ? value / size : value * size;
}

Term Values::add_parameter(const Symbol& symbol) {
  std::optional<Term> value = declared_value(symbol);
  if (symbol.element->getTypeCode() == SBML_REACTION) return *value;
  if (const auto* compartment = dynamic_cast<const Compartment*>(symbol.element); compartment && !value) {
    if (compartment->getSpatialDimensionsAsDouble() != 0)
      symbols_.warn(*compartment, quote(symbol.id) + " has no size, and is taken as 1");
    value = term(Graph::one);
  }
  if (value && value->node().varies())
    symbols_.fail(*symbol.element, "the initial value of " + quote(symbol.id) + " depends on itself");

  return term(
      model_.add_parameter(name_of_parameter(symbol), value ? std::optional(value->id) : std::nullopt));
}

bool Values::has_size_around(const Symbol& species) const {
  const std::string& id = species.species()->getCompartment();
  const Symbol& symbol = symbols_.require(id, *species.element);
  const auto* const compartment = dynamic_cast<const Compartment*>(symbol.element);
  if (!compartment) symbols_.fail(*species.element, quote(id) + " is not a compartment");
  // Only Level 3 lets a compartment without dimensions have a size.
  const bool is_given = symbol.value || symbol.initial_assignment || symbol.math;
  return compartment->getSpatialDimensionsAsDouble() != 0 || (compartment->getLevel() >= 3 && is_given);
}

bool Values::reads_as_concentration(const Symbol& symbol) const {
  return symbol.species() && has_size_around(symbol) && !symbol.species()->getHasOnlySubstanceUnits();
}

Term Values::size_around(const Symbol& species, Moment moment) {
  return of(symbols_.require(species.species()->getCompartment(), *species.element), moment);
}

bool Values::stores_amount(const Symbol& symbol) {
  if (!reads_as_concentration(symbol) || symbol.math) return false;
  if (symbol.role == Role::constant && is_followed(name_of_parameter(symbol))) return false;
  const Term size = size_around(symbol, Moment::running);
  if (!size_changes_.contains(size.id)) size_changes_[size.id] = changes(size);
  return size_changes_[size.id];
}

bool Values::changes(Term formula) const {
  const Graph& graph = model_.graph;
  return formula.node().varies() || std::ranges::any_of(graph.needed_by({&formula.id, 1}), [&](NodeId id) {
           const Node node = graph[id];
           return node.is(Slot::variable) ||
                  (node.is(Slot::parameter) && is_followed(model_.parameters[node.index()]));
         });
}

bool Values::is_followed(const std::string& parameter) const {
  return std::ranges::count(drivers_.followed, parameter) > 0;
}

/// Returns the rate at which infusions or an input series change the stored value.
Term Values::driven_rate(const Symbol& symbol) {
  const bool is_driven = symbol.is_state() ? drivers_.has_doses : is_followed(name_of_parameter(symbol));
  return term(is_driven ? model_.driven_rate(stored(symbol).id) : Graph::zero);
}

Term Values::stoichiometry(const SpeciesReference& reference, Moment moment) {
  if (reference.getLevel() >= 3 && reference.isSetId()) return of(*symbols_.find(reference.getId()), moment);
  if (const StoichiometryMath* const math = reference.getStoichiometryMath(); math && math->isSetMath())
    return of(*math->getMath(), *math, moment);
  if (reference.getLevel() >= 3 && !reference.isSetStoichiometry()) {
    symbols_.warn(reference,
                  "the stoichiometry of " + quote(reference.getSpecies()) + " is missing, and is taken as 1");
    return term(Graph::one);
  }
  return term(model_.graph.constant(reference.getStoichiometry() / reference.getDenominator()));
}

Term Values::rate_of_amount(const Symbol& species, Moment moment) {
  Term sum = term(Graph::zero);
  for (const Symbol::Share& share : species.shares) {
    const Term flux = stoichiometry(*share.reference, moment) * of(*share.reaction, moment);
    sum = share.is_product ? sum + flux : sum - flux;
  }
  const std::string& factor = species.species()->isSetConversionFactor()
                                  ? species.species()->getConversionFactor()
                                  : symbols_.model().getConversionFactor();
  return factor.empty() ? sum : sum * of(symbols_.require(factor, *species.element), moment);
}

Term Values::equation_of(const Symbol& state, Moment moment) {
  if (state.math) return of(*state.math, *state.rule, moment);
  const Term rate = rate_of_amount(state, moment);
  return reads_as_concentration(state) && !stores_amount(state) ? rate / size_around(state, moment) : rate;
}

Term Values::rate_of(const Symbol& symbol, Moment moment) {
  return remembered(symbol, Aspect::rate, moment, [&] {
    if (symbol.role == Role::assigned || symbol.role == Role::algebraic)
      symbols_.fail(*symbol.rule, "SBML allows no rateOf of " + quote(symbol.id) + ", which this determines");
    Term of_stored = symbol.is_state() ? equation_of(symbol, moment) : term(Graph::zero);
    if (moment == Moment::running) of_stored = of_stored + driven_rate(symbol);
    if (!stores_amount(symbol)) return of_stored;
    const Term growth = rate_of(*symbols_.find(symbol.species()->getCompartment()), moment);
    return (of_stored - of(symbol, moment) * growth) / size_around(symbol, moment);
  });
}

}  // namespace stiffsweep::sbml
