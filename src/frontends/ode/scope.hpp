// Resolves the names of a .ode file, and expands its formulas and functions into the graph.
#pragma once

#include "frontends/ode/statements.hpp"

namespace stiffsweep::ode {

class Scope {
 public:
  struct Symbol {
    const Statement* statement;
    std::optional<NodeId> value;
    bool visited = false;
  };

  /// Declares the time, and all that `source` defines.
  Scope(Source& source, Graph& graph);

  /// In its own spelling, else in the only other letter case that is defined.
  Symbol& require(NameId name, Place place);
  /// The value that formulas read for a symbol from now on.
  void bind(Symbol& symbol, NodeId value);
  /// Expands numbers, fixed quantities and derived parameters, each after those that it reads.
  void expand_quantities();
  NodeId expand(const Formula& formula) { return expand(formula, {}, {}, 0); }

 private:
  static constexpr std::size_t unknown = ~std::size_t{0};
  static constexpr std::size_t ambiguous = unknown - 1;

  void declare(const Statement& statement);
  void warn_of_hidden_names(const Statement& function);
  Symbol* find(NameId name);
  std::optional<std::size_t> find_argument(NameId name, std::span<const NameId> arguments) const;
  NodeId expand(const Formula& formula, std::span<const NameId> names, std::span<const NodeId> values,
                std::size_t depth);
  NodeId read(NameId name, Place place);
  NodeId call(NameId name, std::span<const NodeId> arguments, Place place, std::size_t depth);
  template <class Build>
  NodeId at(Place place, const Build& build);

  struct CallHash {
    std::size_t operator()(const std::vector<NodeId>& call) const;
  };

  Source& source_;
  Graph& graph_;
  Statement time_;  // which every model declares without saying so
  std::vector<Symbol> symbols_;
  std::vector<std::size_t> by_spelling_;  // these four are indexed by NameId
  std::vector<std::size_t> by_folded_;
  std::vector<NameId> folded_;
  std::vector<const Builtin*> builtin_;
  std::unordered_map<std::vector<NodeId>, NodeId, CallHash> calls_;  // the arguments, then the function
  std::size_t work_ = 0;
};

}  // namespace stiffsweep::ode
