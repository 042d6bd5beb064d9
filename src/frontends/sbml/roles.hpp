// The symbols of an SBML model, and what determines each of them.
#pragma once

#include <sbml/Model.h>

#include <deque>
#include <optional>
#include <unordered_map>

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

using SbmlModel = ::Model;

/// A species, a compartment, a parameter, a species reference or a reaction.
struct Symbol {
  enum class Role {
    constant,
    changed_by_events,  ///< and by nothing else
    reacting,
    rate_rule,
    algebraic,
    assigned,  ///< by a rule; or a reaction, by its kinetic law
  };
  /// How a reaction changes a species.
  struct Share {
    const Symbol* reaction;
    const SpeciesReference* reference;
    bool is_product;
  };

  std::string id;  ///< of a local parameter: reaction.id
  const SBase* element;
  Role role = Role::constant;
  std::optional<double> value;    ///< as its attributes give it
  const SBase* rule = nullptr;    ///< the element that holds `math`
  const ASTNode* math = nullptr;  ///< for the last three roles
  const InitialAssignment* initial_assignment = nullptr;
  std::vector<Share> shares;

  const Species* species() const { return dynamic_cast<const Species*>(element); }
  bool is_state() const {
    return role == Role::reacting || role == Role::rate_rule || role == Role::algebraic;
  }
};

class Symbols {
 public:
  /// `file` is for messages.
  Symbols(const SbmlModel& model, std::string file, std::vector<std::string>& warnings);

  /// The species, the compartments, the parameters, and then each reaction with its own.
  const std::deque<Symbol>& all() const { return symbols_; }
  const Symbol* find(const std::string& id) const;
  /// Throws a ModelError, at the element that names it.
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
