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
    std::size_t position = 0;  ///< This is the symbol's position in its row of rows_.
  };

  /// Declares the time, and every name that `source` defines.
  Scope(Source& source, Definition& model);

  /// Returns the symbol with exactly this spelling, or else the only one that differs from it in letter case
  /// alone. Throws a ModelError if there is none.
  Symbol& require(NameId name, Place place);
  /// Sets the value that formulas read for a symbol from now on.
  void bind(Symbol& symbol, NodeId value);
  /// Expands the numbers, fixed quantities and derived parameters, each after the ones that it reads.
  void expand_quantities();
  NodeId expand(const Formula& formula) { return expand(formula.code, {formula.place}); }
  /// Returns whether the file defines the name, in any letter case.
  bool defines(NameId name) const { return by_folded_[folded_[name]] != unknown; }

  /// Returns the parameters that were replaced by their values, because the bounds of a sum or the distance
  /// of a shift read them.
  const std::set<const Statement*>& counting_parameters() const { return counting_; }

 private:
  static constexpr std::size_t unknown = ~std::size_t{0};
  static constexpr std::size_t ambiguous = unknown - 1;

  /// A frame holds the context of a formula that is being expanded: the names and values of its arguments, if
  /// it belongs to a function, and the index of the enclosing sum.
  struct Frame {
    Place place;
    std::span<const NameId> names = {};
    std::span<const NodeId> values = {};
    std::optional<NodeId> index = {};  ///< This is the value of i'.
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

  /// Returns build(). If the graph refuses to grow any further, the error gets this place in the file.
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
  Statement time_;  // Every model declares the time implicitly.
  std::vector<Symbol> symbols_;
  /// shift() moves along these rows. The first has the differential states and the fixed quantities, and the
  /// second the parameters, numbers and derived parameters.
  std::array<std::vector<Symbol*>, 2> rows_;
  std::vector<const Statement*> parameters_;
  std::set<const Statement*> counting_;
  /// This list and the next three are indexed by NameId. A *folded* name is one in lower case.
  std::vector<std::size_t> by_spelling_;
  std::vector<std::size_t> by_folded_;
  std::vector<NameId> folded_;
  std::vector<const Builtin*> builtin_;
  /// This caches the results of calls. A key consists of the arguments, the function, and i'.
  std::unordered_map<std::vector<NodeId>, NodeId, CallHash> calls_;
  std::size_t work_ = 0, depth_ = 0;
};

}  // namespace stiffsweep::ode
