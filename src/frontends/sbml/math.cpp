// Turns the formulas of an SBML model into nodes of the graph.
#include "frontends/sbml/math.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "frontends/sbml/operators.hpp"
#include "model/limits.hpp"
#include "support/text.hpp"

namespace stiffsweep::sbml {
namespace {

/// Level 3 prescribes this value of Avogadro's constant, which is older than today's definition.
constexpr double avogadro = 6.02214179e23;

std::string name_of(const ASTNode& node) {
  return node.getName() ? node.getName() : node.getOperatorName() ? node.getOperatorName() : "";
}

/// Returns whether the function stands for rateOf. Before Level 3 Version 2 had rateOf, tools wrote a
/// function of that name whose body is NaN.
bool stands_for_rate(const FunctionDefinition& function) {
  return function.getId().starts_with("rateOf") && function.getNumArguments() == 1 &&
         function.getBody()->isNaN();
}

}  // namespace

Term MathReader::read(const ASTNode& math, const SBase& owner, Moment moment) {
  // A symbol's formula may call the very function that is reading the symbol. That is not recursion, so the
  // list of active calls starts empty.
  auto callers = std::exchange(active_calls_, {});
  const Term result = read(math, Scope{owner, moment, {}});
  active_calls_ = std::move(callers);
  return result;
}

Term MathReader::read(const ASTNode& node, const Scope& scope) {
  constexpr std::size_t deepest = 50'000;
  if (++depth_ > deepest)
    symbols_.fail(scope.owner, fmt::format("formulas refer to each other more than {} deep", deepest));
  if (++work_ > limits::nodes)
    symbols_.fail(scope.owner, fmt::format("the model expands to more than {} operations", limits::nodes));
  const Term result = read_node(node, scope);
  --depth_;
  return result;
}

Term MathReader::read_node(const ASTNode& node, const Scope& scope) {
  const Term zero{&graph_, Graph::zero};
  switch (node.getType()) {
    case AST_INTEGER: return zero.constant(static_cast<double>(node.getInteger()));
    case AST_REAL:
    case AST_RATIONAL: return zero.constant(node.getReal());
    case AST_REAL_E:  // The text is parsed again, since libSBML's own product would round twice.
      return zero.constant(parse_number(fmt::format("{}e{}", node.getMantissa(), node.getExponent()))
                               .value_or(node.getReal()));
    case AST_CONSTANT_E: return zero.constant(std::numbers::e);
    case AST_CONSTANT_PI: return zero.constant(std::numbers::pi);
    case AST_CONSTANT_TRUE: return zero.constant(1);
    case AST_CONSTANT_FALSE: return zero;
    case AST_NAME_AVOGADRO: return zero.constant(avogadro);
    case AST_NAME_TIME: return scope.moment == Moment::start ? zero : Term{&graph_, graph_.time()};
    case AST_NAME:
      if (const Argument* const argument = find_argument(node, scope)) return argument->value;
      return values_.of(*symbol_named(node, scope), scope.moment);
    case AST_FUNCTION: return call(node, scope);
    case AST_FUNCTION_RATE_OF: return rate(node, scope);
    case AST_FUNCTION_DELAY:
      symbols_.fail(
          scope.owner,
          "delay is not supported; stiffsweep solves ordinary differential and algebraic equations");
    default: return operation(node, scope);
  }
}

Term MathReader::operation(const ASTNode& node, const Scope& scope) {
  std::vector<Term> operands;
  add_operands(node, scope, operands);
  if (const std::optional<Term> result = apply_operator(node.getType(), operands, graph_)) return *result;
  symbols_.fail(scope.owner, fmt::format("MathML has no operator {} of {} operands", quote(name_of(node)),
                                         operands.size()));
}

/// Reads the operands of a node. A product within a product contributes its factors one by one.
void MathReader::add_operands(const ASTNode& node, const Scope& scope, std::vector<Term>& operands) {
  for (unsigned i = 0; i < node.getNumChildren(); ++i) {
    const ASTNode& child = *node.getChild(i);
    if (node.getType() == AST_TIMES && child.getType() == AST_TIMES)
      add_operands(child, scope, operands);
    else
      operands.push_back(read(child, scope));
  }
}

const MathReader::Argument* MathReader::find_argument(const ASTNode& name, const Scope& scope) const {
  const auto found = std::ranges::find(scope.arguments, name_of(name), &Argument::name);
  return found == scope.arguments.end() ? nullptr : &*found;
}

/// Returns the symbol that the node names, or null if the node is not a plain name. A kinetic law's own
/// parameters hide those of the model.
const Symbol* MathReader::symbol_named(const ASTNode& node, const Scope& scope) const {
  if (node.getType() != AST_NAME) return nullptr;
  if (const Argument* const argument = find_argument(node, scope)) return argument->symbol;
  if (scope.owner.getTypeCode() == SBML_KINETIC_LAW) {
    if (const Symbol* local = symbols_.find(scope.owner.getParentSBMLObject()->getId() + "." + name_of(node)))
      return local;
  }
  return &symbols_.require(name_of(node), scope.owner);
}

Term MathReader::rate(const ASTNode& call, const Scope& scope) {
  const Symbol* const symbol = call.getNumChildren() == 1 ? symbol_named(*call.getChild(0), scope) : nullptr;
  if (!symbol) symbols_.fail(scope.owner, "rateOf takes one id");
  return values_.rate_of(*symbol, scope.moment);
}

Term MathReader::call(const ASTNode& node, const Scope& scope) {
  const FunctionDefinition* const function = symbols_.model().getFunctionDefinition(name_of(node));
  if (!function || !function->getBody())
    symbols_.fail(scope.owner, "the function " + quote(name_of(node)) + " is not defined");
  if (stands_for_rate(*function)) return rate(node, scope);
  if (function->getNumArguments() != node.getNumChildren()) {
    symbols_.fail(scope.owner, fmt::format("{} takes {} arguments, not {}", quote(function->getId()),
                                           function->getNumArguments(), node.getNumChildren()));
  }
  Scope inner{*function, scope.moment, {}};
  std::vector<NodeId> values;
  for (unsigned i = 0; i < node.getNumChildren(); ++i) {
    const ASTNode& child = *node.getChild(i);
    inner.arguments.push_back(
        {name_of(*function->getArgument(i)), read(child, scope), symbol_named(child, scope)});
    values.push_back(inner.arguments.back().value.id);
  }
  const std::tuple key(function, scope.moment, values);
  if (const auto known = calls_.find(key); known != calls_.end()) return {&graph_, known->second};

  if (std::ranges::count(active_calls_, function) > 0)
    symbols_.fail(*function, quote(function->getId()) + " calls itself");
  active_calls_.push_back(function);
  const Term result = read(*function->getBody(), inner);
  active_calls_.pop_back();
  calls_.emplace(key, result.id);
  return result;
}

}  // namespace stiffsweep::sbml
