// Turns the formulas of an SBML model into nodes of the graph.
#pragma once

#include <map>

#include "frontends/sbml/roles.hpp"
#include "model/term.hpp"

namespace stiffsweep::sbml {

/// A formula is read either for the start or for the running model. At the start, the time is 0, and all
/// formulas are in terms of parameters.
enum class Moment { start, running };

/// Gives the values and the rates of the symbols that formulas read.
class SymbolValues {
 public:
  virtual ~SymbolValues() = default;
  virtual Term of(const Symbol& symbol, Moment moment) = 0;
  virtual Term rate_of(const Symbol& symbol, Moment moment) = 0;
};

class MathReader {
 public:
  /// The reader recurses through formulas and through the symbols that they read. It needs a stack of this
  /// size.
  static constexpr std::size_t stack_bytes = 256 << 20;

  MathReader(const Symbols& symbols, SymbolValues& values, Graph& graph)
      : symbols_(symbols), values_(values), graph_(graph) {}

  /// Returns the formula as a node of the graph. `owner` is the element that holds the formula.
  Term read(const ASTNode& math, const SBase& owner, Moment moment);

 private:
  struct Argument {
    std::string name;
    Term value;
    const Symbol* symbol;  ///< If the caller passed a plain symbol, this points to it, which rateOf needs.
  };
  struct Scope {
    const SBase& owner;
    Moment moment;
    std::vector<Argument> arguments;
  };

  Term read(const ASTNode& node, const Scope& scope);
  Term read_node(const ASTNode& node, const Scope& scope);
  Term operation(const ASTNode& node, const Scope& scope);
  void add_operands(const ASTNode& node, const Scope& scope, std::vector<Term>& operands);
  const Argument* find_argument(const ASTNode& name, const Scope& scope) const;
  const Symbol* symbol_named(const ASTNode& node, const Scope& scope) const;
  Term rate(const ASTNode& call, const Scope& scope);
  Term call(const ASTNode& node, const Scope& scope);

  const Symbols& symbols_;
  SymbolValues& values_;
  Graph& graph_;
  std::map<std::tuple<const FunctionDefinition*, Moment, std::vector<NodeId>>, NodeId> calls_;
  std::vector<const FunctionDefinition*> active_calls_;
  std::size_t depth_ = 0, work_ = 0;
};

}  // namespace stiffsweep::sbml
