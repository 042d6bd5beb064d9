// Lists the symbols of an SBML model, and works out what determines the value of each.
#pragma once

#include <sbml/Model.h>

#include <deque>
#include <optional>
#include <unordered_map>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

using SbmlModel = ::Model;

/// A symbol is a species, a compartment, a parameter, a species reference or a reaction.
struct Symbol {
  enum class Role {
    constant,
    changed_by_events,  ///< Events change the symbol, and nothing else does.
    reacting,
    rate_rule,
    algebraic,
    assigned,  ///< An assignment rule gives the value. For a reaction, its kinetic law does.
  };
  /// A share describes how one reaction changes a species.
  struct Share {
    const Symbol* reaction;
    const SpeciesReference* reference;
    bool is_product;
  };

  std::string id;  ///< A local parameter has an id of the form reaction.id.
  const SBase* element;
  Role role = Role::constant;
  std::optional<double> value;    ///< This is the value that the element's attributes give.
  const SBase* rule = nullptr;    ///< This is the element that holds `math`.
  const ASTNode* math = nullptr;  ///< Only the roles rate_rule, algebraic and assigned have this formula.
  const InitialAssignment* initial_assignment = nullptr;
  std::vector<Share> shares;

  const Species* species() const { return dynamic_cast<const Species*>(element); }
  bool is_state() const {
    return role == Role::reacting || role == Role::rate_rule || role == Role::algebraic;
  }
};

class Symbols {
 public:
  /// `file` names the model in messages.
  Symbols(const SbmlModel& model, std::string file, std::vector<std::string>& warnings);

  /// Returns all symbols: the species, the compartments, the parameters, and then each reaction followed by
  /// its local parameters and species references.
  const std::deque<Symbol>& all() const { return symbols_; }
  const Symbol* find(const std::string& id) const;
  /// Returns the symbol with this id. If there is none, it throws a ModelError at the line of `user`, the
  /// element that names it.
  const Symbol& require(const std::string& id, const SBase& user) const;
  const SbmlModel& model() const { return model_; }

  [[noreturn]] void fail(const SBase& element, const std::string& message) const;
  void warn(const SBase& element, const std::string& message) const;

 private:
  Symbol& declare(const SBase& element, const std::string& id, std::optional<double> value);
  Symbol& target(const std::string& id, const SBase& user);
  void declare_reaction(const Reaction& reaction);
  void take_rule(const Rule& rule);
  void take_reaction(const Reaction& reaction);
  void warn_if_constant(const Symbol& symbol, const SBase& change, int rule_of_standard) const;
  void take_event(const ::Event& event);
  std::vector<Symbol*> undetermined_in(const ASTNode& math);
  void match_algebraic_rules();

  const SbmlModel& model_;
  std::string file_;
  std::vector<std::string>& warnings_;
  std::deque<Symbol> symbols_;
  std::unordered_map<std::string, Symbol*> by_id_;
};

}  // namespace stiffsweep::sbml
