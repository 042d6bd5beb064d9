// Gives each symbol of an SBML model its formula in the graph, both for the start and for the running model.
#pragma once

#include <map>

#include "frontends/sbml/math.hpp"
#include "model/definition.hpp"

namespace stiffsweep::sbml {

/// A symbol that changes is *stored* in a state, or in a variable if only events change it. Usually the
/// stored value is the one that formulas read. The exception is a concentration in a compartment whose size
/// varies. Its amount is stored instead, since a change of the size leaves the amount alone.
///
/// Each symbol that has a value of its own at the start gets a parameter, so that it can be set and swept. A
/// state needs such a parameter only if another formula reads its initial value.
class Values : public SymbolValues {
 public:
  /// The object adds parameters and variables to `model` as they are needed.
  Values(const Symbols& symbols, const Drivers& drivers, Definition& model);

  const Symbols& symbols() const { return symbols_; }
  Graph& graph() const { return model_.graph; }
  /// Returns the symbols that are states, with the differential ones first. If the model has no differential
  /// state, a null entry stands for a dummy one.
  const std::vector<const Symbol*>& states() const { return states_; }

  Term of(const Symbol& symbol, Moment moment) override;
  Term rate_of(const Symbol& symbol, Moment moment) override;
  /// Returns a formula as a node of the graph. `owner` is the element that holds the formula.
  Term of(const ASTNode& math, const SBase& owner, Moment moment) { return math_.read(math, owner, moment); }

  Term stored(const Symbol& symbol);
  bool stores_amount(const Symbol& symbol);
  /// Returns the rate of the stored value, or the residual of an algebraic rule.
  Term equation_of(const Symbol& state, Moment moment);
  /// Returns the initial value of what is stored. The result is final only once all formulas have been read.
  Term initial_of(const Symbol& symbol);

  bool reads_as_concentration(const Symbol& symbol) const;
  /// Returns the size of the compartment that holds a species.
  Term size_around(const Symbol& species, Moment moment);
  /// Returns whether the formula changes while the model runs. That includes changes by events and by input
  /// series.
  bool changes(Term formula) const;

 private:
  enum class Aspect { value, rate };

  template <class Compute>
  Term remembered(const Symbol& symbol, Aspect aspect, Moment moment, const Compute& compute);
  Term term(NodeId id) const { return {&model_.graph, id}; }
  std::optional<Term> declared_value(const Symbol& symbol);
  bool has_size_around(const Symbol& species) const;
  Term first_guess(const Symbol& symbol);
  Term solved_at_start(const Symbol& symbol);
  bool is_followed(const std::string& parameter) const;
  Term driven_rate(const Symbol& symbol);
  Term add_parameter(const Symbol& symbol);
  Term rate_of_amount(const Symbol& species, Moment moment);
  Term stoichiometry(const SpeciesReference& reference, Moment moment);

  const Symbols& symbols_;
  const Drivers& drivers_;
  Definition& model_;
  std::vector<const Symbol*> states_;
  std::map<const Symbol*, NodeId> stored_;
  /// This caches the formulas. An entry is empty while its formula is being built, which reveals a formula
  /// that depends on itself.
  std::map<std::tuple<const Symbol*, Aspect, Moment>, std::optional<NodeId>> known_;
  std::map<NodeId, bool> size_changes_;
  MathReader math_;
};

}  // namespace stiffsweep::sbml
