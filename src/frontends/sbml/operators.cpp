// Expresses the operators of MathML in terms of the graph's operations.
#include "frontends/sbml/operators.hpp"

#include <algorithm>
#include <cmath>

#include "model/builtins.hpp"

namespace stiffsweep::sbml {
namespace {

using Terms = std::vector<Term>;

Term negation_of(Term x) { return !truth_of(x); }
Term ceiling(Term x) { return -(-x).apply(Op::floor); }
Term toward_zero(Term x) { return (x < x.constant(0)).select(ceiling(x), x.apply(Op::floor)); }

Term arcsinh(Term x) {
  const auto of_positive = [](Term a) {
    return (a + (a * a + a.constant(1)).apply(Op::sqrt)).apply(Op::log);
  };
  return (x < x.constant(0)).select(-of_positive(-x), of_positive(x));
}
Term arccosh(Term x) { return (x + (x * x - x.constant(1)).apply(Op::sqrt)).apply(Op::log); }
Term arctanh(Term x) {
  const Term one = x.constant(1);
  return ((one + x) / (one - x)).apply(Op::log) * x.constant(0.5);
}

/// Returns x!, which is exact at least for the whole numbers up to 16.
Term factorial(Term x) {
  const Term gamma = (x + x.constant(1)).apply(Op::lgamma).apply(Op::exp);
  return x.equals(x.apply(Op::floor)).select((gamma + x.constant(0.5)).apply(Op::floor), gamma);
}

/// Returns the root of x of this degree. A negative number has a real root if the degree is odd.
Term root(Term degree, Term x) {
  const auto of_positive = [&](Term a) { return a.apply(Op::pow, degree.inverse().id); };
  const Term two = x.constant(2),
             is_odd = (degree - two * (degree / two).apply(Op::floor)).equals(x.constant(1));
  if (is_odd.is_zero()) return of_positive(x);
  return (is_odd && x < x.constant(0)).select(-of_positive(-x), of_positive(x));
}

std::optional<Term> unary(ASTNodeType_t type, Term x) {
  switch (type) {
    case AST_MINUS: return -x;
    case AST_LOGICAL_NOT: return negation_of(x);
    case AST_FUNCTION_ABS: return x.abs();
    case AST_FUNCTION_FLOOR: return x.apply(Op::floor);
    case AST_FUNCTION_CEILING: return ceiling(x);
    case AST_FUNCTION_FACTORIAL: return factorial(x);
    case AST_FUNCTION_ROOT: return x.apply(Op::sqrt);
    case AST_FUNCTION_EXP: return x.apply(Op::exp);
    case AST_FUNCTION_LN: return x.apply(Op::log);
    case AST_FUNCTION_LOG: return x.apply(Op::log10);
    case AST_FUNCTION_SIN: return x.apply(Op::sin);
    case AST_FUNCTION_COS: return x.apply(Op::cos);
    case AST_FUNCTION_TAN: return x.apply(Op::tan);
    case AST_FUNCTION_CSC: return x.apply(Op::sin).inverse();
    case AST_FUNCTION_SEC: return x.apply(Op::cos).inverse();
    case AST_FUNCTION_COT: return x.apply(Op::tan).inverse();
    case AST_FUNCTION_SINH: return x.apply(Op::sinh);
    case AST_FUNCTION_COSH: return x.apply(Op::cosh);
    case AST_FUNCTION_TANH: return x.apply(Op::tanh);
    case AST_FUNCTION_CSCH: return x.apply(Op::sinh).inverse();
    case AST_FUNCTION_SECH: return x.apply(Op::cosh).inverse();
    case AST_FUNCTION_COTH: return x.apply(Op::tanh).inverse();
    case AST_FUNCTION_ARCSIN: return x.apply(Op::asin);
    case AST_FUNCTION_ARCCOS: return x.apply(Op::acos);
    case AST_FUNCTION_ARCTAN: return x.apply(Op::atan);
    case AST_FUNCTION_ARCCSC: return x.inverse().apply(Op::asin);
    case AST_FUNCTION_ARCSEC: return x.inverse().apply(Op::acos);
    case AST_FUNCTION_ARCCOT: return x.inverse().apply(Op::atan);
    case AST_FUNCTION_ARCSINH: return arcsinh(x);
    case AST_FUNCTION_ARCCOSH: return arccosh(x);
    case AST_FUNCTION_ARCTANH: return arctanh(x);
    case AST_FUNCTION_ARCCSCH: return arcsinh(x.inverse());
    case AST_FUNCTION_ARCSECH: return arccosh(x.inverse());
    case AST_FUNCTION_ARCCOTH: return arctanh(x.inverse());
    default: return std::nullopt;
  }
}

/// Applies an operator of two operands. For a root, `a` is the degree, and for a logarithm it is the base.
std::optional<Term> binary(ASTNodeType_t type, Term a, Term b) {
  const auto quotient = [&] { return a.apply(Op::divide, b.id); };
  switch (type) {
    case AST_MINUS: return a - b;
    case AST_DIVIDE: return quotient();
    case AST_POWER:
    case AST_FUNCTION_POWER: return a.apply(Op::pow, b.id);
    case AST_FUNCTION_ROOT: return root(a, b);
    case AST_FUNCTION_LOG:
      return a.id == a.constant(10).id ? b.apply(Op::log10)
                                       : b.apply(Op::log).apply(Op::divide, a.apply(Op::log).id);
    case AST_FUNCTION_QUOTIENT: return toward_zero(quotient());
    case AST_FUNCTION_REM: return a - b * toward_zero(quotient());
    case AST_LOGICAL_IMPLIES: return negation_of(a) || truth_of(b);
    case AST_RELATIONAL_NEQ: return !a.equals(b);
    default: return std::nullopt;
  }
}

template <class Combine>
Term fold(const Terms& operands, Term result, const Combine& combine) {
  for (const Term operand : operands) result = combine(result, operand);
  return result;
}

/// The factors that do not vary come first, so that their product is formed once for each system.
Term product(Terms factors, Term one) {
  std::stable_partition(factors.begin(), factors.end(), [](Term factor) { return !factor.node().varies(); });
  return fold(factors, one, [](Term a, Term b) { return a.apply(Op::multiply, b.id); });
}

/// Returns a chain of comparisons such as a < b < c, which holds if each neighbouring pair does.
template <class Relation>
Term chain(const Terms& operands, Term one, const Relation& holds) {
  Term result = one;
  for (std::size_t i = 1; i < operands.size(); ++i) result = result && holds(operands[i - 1], operands[i]);
  return result;
}

/// Returns a piecewise formula. `parts` holds pairs of a value and its condition, and may end with a value
/// for all other cases.
Term piecewise(const Terms& parts, Term undefined) {
  Term result = parts.size() % 2 == 1 ? parts.back() : undefined;
  for (std::size_t pair = parts.size() / 2; pair-- > 0;)
    result = parts[2 * pair + 1].select(parts[2 * pair], result);
  return result;
}

}  // namespace

Term truth_of(Term x) { return is_boolean(*x.graph, x.id) ? x : !x.equals(x.constant(0)); }

std::optional<Term> apply_operator(ASTNodeType_t type, const Terms& operands, Graph& graph) {
  const Term zero{&graph, Graph::zero}, one{&graph, Graph::one};
  switch (type) {
    case AST_PLUS: return fold(operands, zero, std::plus());
    case AST_TIMES: return product(operands, one);
    case AST_LOGICAL_AND: return fold(operands, one, [](Term a, Term b) { return a && truth_of(b); });
    case AST_LOGICAL_OR: return fold(operands, zero, [](Term a, Term b) { return a || truth_of(b); });
    case AST_LOGICAL_XOR: return fold(operands, zero, [](Term a, Term b) { return !a.equals(truth_of(b)); });
    case AST_RELATIONAL_EQ: return chain(operands, one, [](Term a, Term b) { return a.equals(b); });
    case AST_RELATIONAL_LT: return chain(operands, one, [](Term a, Term b) { return a < b; });
    case AST_RELATIONAL_LEQ: return chain(operands, one, [](Term a, Term b) { return a <= b; });
    case AST_RELATIONAL_GT: return chain(operands, one, [](Term a, Term b) { return b < a; });
    case AST_RELATIONAL_GEQ: return chain(operands, one, [](Term a, Term b) { return b <= a; });
    case AST_FUNCTION_PIECEWISE: return piecewise(operands, zero.constant(std::nan("")));
    default: break;
  }
  if (operands.empty()) return std::nullopt;
  if (type == AST_FUNCTION_MIN) return fold(operands, operands[0], [](Term a, Term b) { return a.min(b); });
  if (type == AST_FUNCTION_MAX) return fold(operands, operands[0], [](Term a, Term b) { return a.max(b); });
  if (operands.size() == 1) return unary(type, operands[0]);
  return operands.size() == 2 ? binary(type, operands[0], operands[1]) : std::nullopt;
}

}  // namespace stiffsweep::sbml
