// What each symbol of an SBML model reads as, in the graph: at the start, and while the model runs.
#pragma once

#include <map>

#include "frontends/sbml/math.hpp"
#include "model/definition.hpp"

namespace stiffsweep::sbml {

/// A symbol that changes is *stored* in a state, or in a variable if only events change it. It is stored as
/// it reads, unless it is the concentration in a compartment that varies: then its amount is, which the
/// compartment leaves alone.
///
/// Whatever has a value of its own at the start gets a parameter, so that it can be set and swept. A state
/// needs one only if something else reads its initial value.
class Values : public SymbolValues {
 public:
  /// It adds parameters and variables to the model as they are needed.
  Values(const Symbols& symbols, const Drivers& drivers, Definition& model);

  const Symbols& symbols() const { return symbols_; }
  Graph& graph() const { return model_.graph; }
  /// The differential ones first.
  const std::vector<const Symbol*>& states() const { return states_; }

  Term of(const Symbol& symbol, Moment moment) override;
  Term rate_of(const Symbol& symbol, Moment moment) override;
  /// `owner` is the element that holds the formula.
  Term of(const ASTNode& math, const SBase& owner, Moment moment) { return math_.read(math, owner, moment); }

  Term stored(const Symbol& symbol);
  bool stores_amount(const Symbol& symbol);
  /// The rate of what is stored, or the residual of an algebraic rule.
  Term equation_of(const Symbol& state, Moment moment);
  /// Of what is stored. It is final once all formulas have been asked for.
  Term initial_of(const Symbol& symbol);

  bool reads_as_concentration(const Symbol& symbol) const;
  Term size_around(const Symbol& species, Moment moment);
  /// Whether it changes while the model runs, by events or with an input too.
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
  std::map<std::tuple<const Symbol*, Aspect, Moment>, std::optional<NodeId>> known_;  // empty while under way
  std::map<NodeId, bool> size_changes_;
  MathReader math_;
};

}  // namespace stiffsweep::sbml
