// Computes derivatives by dual numbers.
#include "backends/reference/dual.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace stiffsweep::reference {
namespace {

/// Approximates the derivative of an operation that is itself a derivative. Only the Jacobian of
/// sensitivities needs such second derivatives.
double difference_quotient(Op op, double a, double scale) {
  const double step = 1e-5 * scale;
  return (compute(op, a + step, 0, 0) - compute(op, a - step, 0, 0)) / (2 * step);
}

/// Returns the partial derivative of op(a, b) with respect to a.
double by_first(Op op, double a, double b) {
  switch (op) {
    case Op::stiff:
    case Op::add:
    case Op::subtract: return 1;
    case Op::negate: return -1;
    case Op::multiply: return b;
    case Op::divide: return 1 / b;
    case Op::rough_pow:
    case Op::pow: return b * std::pow(a, b - 1);
    case Op::min: return a < b ? 1 : 0;
    case Op::max: return a > b ? 1 : 0;
    case Op::atan2: return b / (a * a + b * b);
    case Op::abs: return a < 0 ? -1 : 1;
    case Op::sqrt: return 0.5 / std::sqrt(a);
    case Op::exp: return std::exp(a);
    case Op::log: return 1 / a;
    case Op::log10: return 1 / (a * std::numbers::ln10);
    case Op::sin: return std::cos(a);
    case Op::cos: return -std::sin(a);
    case Op::tan: return std::pow(std::cos(a), -2);
    case Op::asin: return 1 / std::sqrt(1 - a * a);
    case Op::acos: return -1 / std::sqrt(1 - a * a);
    case Op::atan: return 1 / (1 + a * a);
    case Op::sinh: return std::cosh(a);
    case Op::cosh: return std::sinh(a);
    case Op::tanh: return std::pow(std::cosh(a), -2);
    case Op::erf: return 2 * std::exp(-a * a) / std::sqrt(std::numbers::pi);
    case Op::erfc: return -2 * std::exp(-a * a) / std::sqrt(std::numbers::pi);
    case Op::lgamma: return compute(Op::digamma, a, 0, 0);
    case Op::bernoulli: return compute(Op::bernoulli_slope, a, 0, 0);
    case Op::digamma: return difference_quotient(op, a, std::min(std::abs(a), 1.0));
    case Op::bernoulli_slope: return difference_quotient(op, a, 1);
    case Op::finite: return std::isfinite(a) ? 1 : 0;
    // These are piecewise constant in a. For a Bessel function, a is the order, which is a whole number.
    case Op::floor:
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::besselj:
    case Op::bessely: return 0;
    // The caller handles the leaves and selections.
    case Op::constant:
    case Op::time:
    case Op::state:
    case Op::slot:
    case Op::select: break;
  }
  throw std::logic_error("dual numbers have no rule for " + std::string(spelling(op)));
}

/// Returns the partial derivative of op(a, b) with respect to b.
double by_second(Op op, double a, double b) {
  switch (op) {
    case Op::add: return 1;
    case Op::subtract: return -1;
    case Op::multiply: return a;
    case Op::divide: return -a / b / b;
    case Op::pow: return std::pow(a, b) * std::log(a);
    case Op::min:
    case Op::max: return 1 - by_first(op, a, b);
    case Op::atan2: return -a / (a * a + b * b);
    case Op::besselj:
    case Op::bessely: return (compute(op, a - 1, b, 0) - compute(op, a + 1, b, 0)) / 2;
    case Op::less:
    case Op::less_equal:
    case Op::equal: return 0;
    default: throw std::logic_error(std::string(spelling(op)) + " has no second operand");
  }
}

/// Replaces a term that is not finite by 0. An unbounded slope, such as that of sqrt at 0, is of no use to
/// Newton's method.
double usable(double term) { return std::isfinite(term) ? term : 0; }

}  // namespace

void Duals::linearize(const Tape& tape, int traits) {
  const std::vector<Node>& nodes = tape.nodes();
  const std::vector<double>& real = tape.values();
  links_.clear();
  leaves_.clear();
  for (NodeId i = 0; i < nodes.size(); ++i) {
    const Node& node = nodes[i];
    const auto [a, b, c] = node.operand;
    if (!node.has(traits)) continue;
    if (node.op < Op::negate) {
      leaves_.push_back(i);
    } else if (node.op == Op::select) {
      links_.push_back({i, real[a] != 0 ? b : c, 1});
    } else {
      if (nodes[a].has(traits)) links_.push_back({i, a, by_first(node.op, real[a], real[b])});
      if (arity(node.op) == 2 && nodes[b].has(traits))
        links_.push_back({i, b, by_second(node.op, real[a], real[b])});
    }
  }
}

void Duals::propagate(const Tape& tape, std::span<const Seed> seeds, std::size_t count, double* results) {
  duals_.assign(tape.nodes().size(), 0);
  is_seeded_.assign(duals_.size(), false);
  for (const auto& [position, dual] : seeds) {
    duals_[position] = dual;
    is_seeded_[position] = true;
  }
  for (const auto& [result, operand, slope] : links_) {
    if (duals_[operand] != 0 && !is_seeded_[result]) duals_[result] += usable(slope * duals_[operand]);
  }
  for (std::size_t k = 0; k < count; ++k) results[k] = duals_[tape.roots()[k]];
}

void Duals::by_state(const Tape& tape, int state, double* results) {
  const auto leaf = std::ranges::find_if(leaves_, [&](NodeId i) {
    const Node& node = tape.nodes()[i];
    return state < 0 ? node.op == Op::time : node.op == Op::state && node.index() == state;
  });
  if (leaf == leaves_.end())
    std::fill_n(results, tape.roots().size(), 0);
  else
    propagate(tape, std::array{Seed{*leaf, 1}}, tape.roots().size(), results);
}

}  // namespace stiffsweep::reference
