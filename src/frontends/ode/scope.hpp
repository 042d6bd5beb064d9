// Resolves the names of a .ode file, and expands its formulas and functions into the graph.
#pragma once

#include <set>

#include "frontends/ode/statements.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep::ode {

class Scope {
 public:
  struct Symbol {
    const Statement* statement;
    std::optional<NodeId> value;
    bool visited = false;
    std::size_t position = 0;  ///< in its row
  };

  /// Declares the time, and all that `source` defines.
  Scope(Source& source, Definition& model);

  /// In its own spelling, else in the only other letter case that is defined.
  Symbol& require(NameId name, Place place);
  /// The value that formulas read for a symbol from now on.
  void bind(Symbol& symbol, NodeId value);
  /// Expands numbers, fixed quantities and derived parameters, each after those that it reads.
  void expand_quantities();
  NodeId expand(const Formula& formula) { return expand(formula.code, {formula.place}); }
  /// Whether the file defines it, in any letter case.
  bool defines(NameId name) const { return by_folded_[folded_[name]] != unknown; }

  /// The parameters that were taken at their values, since a sum's bounds or a shift read them.
  const std::set<const Statement*>& counting_parameters() const { return counting_; }

 private:
  static constexpr std::size_t unknown = ~std::size_t{0};
  static constexpr std::size_t ambiguous = unknown - 1;

  /// Of a formula that is being expanded.
  struct Frame {
    Place place;
    std::span<const NameId> names = {};
    std::span<const NodeId> values = {};
    std::optional<NodeId> index = {};  ///< i'
  };

  void declare(const Statement& statement);
  void line_up(std::vector<Symbol*>& row, std::initializer_list<Statement::Kind> kinds);
  void warn_of_hidden_names(const Statement& function);
  Symbol* find(NameId name);
  std::optional<std::size_t> find_argument(NameId name, std::span<const NameId> arguments) const;
  void expand_quantity(Symbol& root);
  NodeId expand(std::span<const Instruction> code, const Frame& frame);
  NodeId sum(std::span<const NodeId> bounds, std::span<const Instruction> term, Frame frame, Place place);
  NodeId shift(NameId origin, NodeId distance, Place place);
  long whole_number(NodeId formula, Place place);
  NodeId interpolate(const Statement& table, NodeId x);
  NodeId read(NameId name, Place place);
  NodeId call(NameId name, std::span<const NodeId> arguments, Place place, std::optional<NodeId> index);

  /// Gives the graph's complaint about its size a place in the file.
  template <class Build>
  static NodeId at(Place place, const Build& build) try {
    return build();
  } catch (const ModelError& error) {
    place.fail(error.what());
  }

  struct CallHash {
    std::size_t operator()(const std::vector<NodeId>& call) const;
  };

  Source& source_;
  Definition& model_;
  Graph& graph_;
  Statement time_;  // which every model declares without saying so
  std::vector<Symbol> symbols_;
  std::array<std::vector<Symbol*>, 2> rows_;  // that shift() moves along: variables, and constants
  std::vector<const Statement*> parameters_;
  std::set<const Statement*> counting_;
  std::vector<std::size_t> by_spelling_;  // these four are indexed by NameId
  std::vector<std::size_t> by_folded_;
  std::vector<NameId> folded_;
  std::vector<const Builtin*> builtin_;
  std::unordered_map<std::vector<NodeId>, NodeId, CallHash> calls_;  // the arguments, the function, and i'
  std::size_t work_ = 0, depth_ = 0;
};

}  // namespace stiffsweep::ode
