// Gives each operation of the graph its name, and computes it on numbers.
#include <cmath>
#include <stdexcept>

#include "kernels/lanes/scalar.hpp"
#include "model/graph.hpp"

namespace stiffsweep {

std::string_view spelling(Op op) {
  // clang-format off
  constexpr std::string_view spellings[] = {
      "", "t", "y", "p",
      "-", "abs", "floor", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh",
      "cosh", "tanh", "erf", "erfc", "lgamma", "digamma", "bernoulli", "bernoulli_slope",
      "finite_or_zero", "stiff",
      "+", "-", "*", "/", "pow", "min", "max", "atan2", "besselj", "bessely", "rough_pow",
      "<", "<=", "==", "select"};
  // clang-format on
  static_assert(std::size(spellings) == static_cast<std::size_t>(Op::select) + 1);
  return spellings[static_cast<std::size_t>(op)];
}

double compute(Op op, double a, double b, double c) {
  switch (op) {
    case Op::negate: return -a;
    case Op::abs: return std::abs(a);
    case Op::floor: return std::floor(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::log10: return std::log10(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::erf: return std::erf(a);
    case Op::erfc: return std::erfc(a);
    case Op::lgamma: return kernel::lgamma(a);
    case Op::digamma: return kernel::digamma(a);
    case Op::bernoulli: return kernel::bernoulli(a, std::exp(a));
    case Op::bernoulli_slope: return kernel::bernoulli_slope(a, std::exp(a));
    case Op::finite: return std::isfinite(a) ? a : 0;
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::rough_pow:
    case Op::pow: return std::pow(a, b);
    case Op::min: return a < b ? a : b;
    case Op::max: return a > b ? a : b;
    case Op::atan2: return std::atan2(a, b);
    case Op::besselj: return kernel::besselj(a, b);
    case Op::bessely: return kernel::bessely(a, b);
    case Op::less: return a < b ? 1 : 0;
    case Op::less_equal: return a <= b ? 1 : 0;
    case Op::equal: return a == b ? 1 : 0;
    case Op::select: return a != 0 ? b : c;
    case Op::stiff: return a;
    case Op::constant:
    case Op::time:
    case Op::state:
    case Op::slot: break;
  }
  throw std::logic_error("a leaf of the graph is no operation");
}

}  // namespace stiffsweep
