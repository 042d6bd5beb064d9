// Declares a number type that records the arithmetic done on it, so that ordinary code can be traced into a
// model.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace stiffsweep {

class Graph;

/// A constant, or a formula in the time, the states and the parameters of one ModelBuilder.
///
/// Arithmetic on expressions computes nothing, but records a larger formula. Comparisons and logical
/// operators give formulas whose value is 0 or 1. An expression does not convert to bool, so use if_else() to
/// branch.
class Expression {
 public:
  /// Converts a number to a constant expression.
  Expression(double constant = 0) : constant_(constant) {}

  /// Returns the formula that applies an operator (such as "+", "<=" or "&") or a function (such as "exp",
  /// "heav" or "if") of the model format to the arguments.
  static Expression call(std::string_view function, const std::vector<Expression>& arguments);

  /// Adds x.
  Expression& operator+=(const Expression& x) { return *this = call("+", {*this, x}); }
  /// Subtracts x.
  Expression& operator-=(const Expression& x) { return *this = call("-", {*this, x}); }
  /// Multiplies by x.
  Expression& operator*=(const Expression& x) { return *this = call("*", {*this, x}); }
  /// Divides by x.
  Expression& operator/=(const Expression& x) { return *this = call("/", {*this, x}); }

 private:
  friend class ModelBuilder;
  Expression(std::shared_ptr<Graph> graph, std::uint32_t node) : graph_(std::move(graph)), node_(node) {}
  std::uint32_t node_in(Graph& graph) const;

  std::shared_ptr<Graph> graph_;  // This is null for a constant.
  std::uint32_t node_ = 0;
  double constant_ = 0;
};

#define STIFFSWEEP_UNARY(name, function)            \
  /** Records this function of the model format. */ \
  inline Expression name(const Expression& x) { return Expression::call(function, {x}); }
#define STIFFSWEEP_BINARY(name, function)                            \
  /** Records this operation of the model format. */                 \
  inline Expression name(const Expression& a, const Expression& b) { \
    return Expression::call(function, {a, b});                       \
  }

STIFFSWEEP_BINARY(operator+, "+")
STIFFSWEEP_BINARY(operator-, "-")
STIFFSWEEP_BINARY(operator*, "*")
STIFFSWEEP_BINARY(operator/, "/")
STIFFSWEEP_BINARY(operator<, "<")
STIFFSWEEP_BINARY(operator<=, "<=")
STIFFSWEEP_BINARY(operator>, ">")
STIFFSWEEP_BINARY(operator>=, ">=")
STIFFSWEEP_BINARY(operator==, "==")
STIFFSWEEP_BINARY(operator!=, "!=")
STIFFSWEEP_BINARY(operator&&, "&")
STIFFSWEEP_BINARY(operator||, "|")
STIFFSWEEP_BINARY(pow, "^")
STIFFSWEEP_BINARY(min, "min")
STIFFSWEEP_BINARY(max, "max")
STIFFSWEEP_BINARY(mod, "mod")
STIFFSWEEP_BINARY(atan2, "atan2")
STIFFSWEEP_UNARY(operator-, "-")
STIFFSWEEP_UNARY(operator!, "not")
STIFFSWEEP_UNARY(abs, "abs")
STIFFSWEEP_UNARY(sqrt, "sqrt")
STIFFSWEEP_UNARY(exp, "exp")
STIFFSWEEP_UNARY(log, "log")
STIFFSWEEP_UNARY(log10, "log10")
STIFFSWEEP_UNARY(sin, "sin")
STIFFSWEEP_UNARY(cos, "cos")
STIFFSWEEP_UNARY(tan, "tan")
STIFFSWEEP_UNARY(asin, "asin")
STIFFSWEEP_UNARY(acos, "acos")
STIFFSWEEP_UNARY(atan, "atan")
STIFFSWEEP_UNARY(sinh, "sinh")
STIFFSWEEP_UNARY(cosh, "cosh")
STIFFSWEEP_UNARY(tanh, "tanh")
STIFFSWEEP_UNARY(erf, "erf")
STIFFSWEEP_UNARY(erfc, "erfc")
STIFFSWEEP_UNARY(lgamma, "lgamma")
STIFFSWEEP_UNARY(floor, "flr")
STIFFSWEEP_UNARY(heaviside, "heav")
STIFFSWEEP_UNARY(sign, "sign")
STIFFSWEEP_UNARY(stiff, "stiff")

#undef STIFFSWEEP_UNARY
#undef STIFFSWEEP_BINARY

/// Returns the formula whose value is `then` where the condition is not 0, and `otherwise` elsewhere. The
/// solver locates the points at which the condition changes.
inline Expression if_else(const Expression& condition, const Expression& then, const Expression& otherwise) {
  return Expression::call("if", {condition, then, otherwise});
}

}  // namespace stiffsweep
