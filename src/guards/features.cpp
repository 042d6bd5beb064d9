// This file recognizes bumps and ramps by the form of their formulas. features.hpp defines them, and their
// margins.
#include "guards/features.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <unordered_map>

#include "guards/blocks.hpp"
#include "model/parts.hpp"

namespace stiffsweep {
namespace {

/// The degree of a node as a polynomial in a single state, and that state.
struct PolynomialShape {
  static constexpr int other = 1 << 10;  ///< This degree marks a formula that is no such polynomial.

  int degree = 0;
  NodeId state = Graph::zero;
};

class FeatureFinder {
 public:
  explicit FeatureFinder(Equations& equations) : equations_(equations), graph_(equations.graph) {}

  Features find(std::span<const NodeId> formulas) {
    std::vector<NodeId> squeezed;
    for (const NodeId id : graph_.needed_by(formulas)) {
      const Node node = graph_[id];
      // Formulas that depend only on the time and on states with constant rates are left to resolution.cpp.
      const bool is_free_state = node.op == Op::state && !has_constant_rate(equations_, node.index());
      if (!is_free_state && std::ranges::none_of(node.operands(), [&](NodeId x) { return moves(x); }))
        continue;
      shapes_[id] = shape_of(id);
      note_squeezing(term(id), squeezed);
    }
    add_turning_points(squeezed);
    return {{margins_.begin(), margins_.end()}, {phases_.begin(), phases_.end()}};
  }

 private:
  Term term(NodeId id) const { return {&graph_, id}; }
  /// Returns whether a node depends on a state whose rate is not constant.
  bool moves(NodeId id) const { return shapes_.contains(id); }
  static bool is_square(Node node) { return node.op == Op::multiply && node.operand[0] == node.operand[1]; }

  PolynomialShape shape_of(NodeId id) const {
    const Node node = graph_[id];
    if (node.op == Op::state) return {1, id};
    const auto of_operand = [&](int k) {
      return moves(node.operand[k]) ? shapes_.at(node.operand[k]) : PolynomialShape{};
    };
    const PolynomialShape a = of_operand(0), b = of_operand(1);
    const bool is_sum = node.op == Op::add || node.op == Op::subtract || node.op == Op::negate;
    const bool is_product = node.op == Op::multiply || (node.op == Op::divide && b.degree == 0);
    if (!(is_sum || is_product) || (a.degree > 0 && b.degree > 0 && a.state != b.state))
      return {PolynomialShape::other};
    const int degree = is_sum ? std::max(a.degree, b.degree) : a.degree + b.degree;
    return {std::min(degree, PolynomialShape::other), std::max(a.state, b.state)};
  }

  /// Adds the arguments of f to `squeezed` if f is a function that squeezes them. If f is a ramp, this also
  /// adds its margin.
  void note_squeezing(Term f, std::vector<NodeId>& squeezed) {
    const Node node = f.node();
    switch (node.op) {
      case Op::tanh:
      case Op::erf:
      case Op::erfc:
      case Op::atan: margins_.insert(node.operand[0]); [[fallthrough]];
      case Op::exp:
      case Op::pow:
      case Op::min:
      case Op::max: std::ranges::copy(node.operands(), std::back_inserter(squeezed)); break;
      case Op::divide:
        if (!moves(node.operand[1])) break;
        squeezed.push_back(node.operand[1]);
        for (const Term factor : vanishing_factors(f.operand(1))) {
          add_logistic_ramps(factor);
          add_hill_ramp(factor);
        }
        break;
      default:
        // Three squarings make an eighth power. Any lower power is about as smooth as its base.
        constexpr int high_power = 8;
        if (is_square(node) && whole_power_of(f).second >= high_power) squeezed.push_back(f.id);
    }
  }

  /// Returns u and n if f is a power u^n that the graph has turned into products. For any other formula, it
  /// returns f and 1.
  static std::pair<Term, int> whole_power_of(Term f) {
    if (!is_square(f.node()) && !(f.node().op == Op::multiply && is_square(f.operand(1).node())))
      return {f, 1};
    const auto [base, exponent] = whole_power_of(f.operand(1));
    if (is_square(f.node())) return {base, 2 * exponent};
    // An odd power is its base times a square.
    return f.operand(0).id == base.id ? std::pair(base, exponent + 1) : std::pair(f, 1);
  }

  /// Adds the margins of a denominator such as 1 + exp(u), which makes a ramp wherever another of its terms
  /// becomes the largest.
  void add_logistic_ramps(Term denominator) {
    if (!moves(denominator.id)) return;
    for (const Term lead : leads_of_terms(denominator)) margins_.insert(lead.id);
  }

  /// Adds the margin of a denominator K + c u^n, as in Hill's function. That makes a ramp where its two terms
  /// are equal, at u0 = (K / c)^(1/n). The margin is 2 n (u - u0) / (u + u0), which approximates n log(u /
  /// u0) without a logarithm.
  void add_hill_ramp(Term denominator) {
    constexpr double least_steep_exponent = 6;  // The error control follows any gentler ramp.
    if (denominator.node().op != Op::add) return;
    Term level = denominator.operand(0), power = denominator.operand(1);
    if (level.node().varies()) std::swap(level, power);
    if (level.node().varies() || !moves(power.id)) return;
    for (int k = 0; k < 2 && power.node().op == Op::multiply; ++k) {
      if (power.operand(k).node().varies()) continue;
      level = level / power.operand(k);
      power = power.operand(1 - k);
      break;
    }
    const bool is_call = power.node().op == Op::pow && !power.operand(1).node().varies();
    const auto [whole_base, whole_exponent] = whole_power_of(power);
    const Term u = (is_call ? power.operand(0) : whole_base).abs(),
               n = is_call ? power.operand(1) : power.constant(whole_exponent);
    const Term u0 = level.abs().apply(Op::pow, n.inverse().id);
    const Term slope = (n.abs() < n.constant(least_steep_exponent)).select(n.constant(0), n + n);
    if (!slope.is_zero()) margins_.insert((slope * (u - u0) / (u + u0)).id);
  }

  /// Adds the margins of the bumps, which lie at the turning points of the squares, parabolas, cosh and sines
  /// within the squeezed arguments.
  void add_turning_points(const std::vector<NodeId>& squeezed) {
    std::set<NodeId> parabolas, inside_polynomials;
    for (const NodeId id : graph_.needed_by(squeezed)) {
      if (!moves(id)) continue;
      const Term f = term(id), a = f.operand(0);
      const Node node = f.node();
      if (shapes_.at(id).degree == 2) parabolas.insert(id);
      if (shapes_.at(id).degree < PolynomialShape::other)
        inside_polynomials.insert(node.operands().begin(), node.operands().end());
      if (node.op == Op::cosh) add_turning_point(a);
      if (node.op == Op::multiply) add_repeated_factor(f);
      if (node.op != Op::sin && node.op != Op::cos) continue;
      add_turning_point(a.apply(node.op == Op::sin ? Op::cos : Op::sin));
      phases_.insert(a.id);
    }
    // A parabola may also be written out, or as a product of two different lines.
    for (const NodeId id : parabolas) {
      if (inside_polynomials.contains(id) && std::ranges::find(squeezed, id) == squeezed.end()) continue;
      add_turning_point(term(differentials(graph_, {&id, 1}, {{shapes_.at(id).state, Graph::one}})[0]));
    }
  }

  /// Adds a turning point for each factor that occurs on both sides of a product. A product such as (a u) (b
  /// u) turns around at u = 0, however its other factors are grouped.
  void add_repeated_factor(Term product) {
    const std::vector<Term> left = vanishing_factors(product.operand(0)),
                            right = vanishing_factors(product.operand(1));
    for (const Term factor : left) {
      if (moves(factor.id) && std::ranges::count(right, factor.id, &Term::id) > 0) add_turning_point(factor);
    }
  }

  /// Adds the margin for a turning point at u = 0. The margin is u divided by a width, within which u counts
  /// as zero, because a state that has decayed to zero changes its sign at random. If u is linear in the
  /// states, the width is a few times the effect of their absolute tolerances on u. Otherwise it is a fixed
  /// small number.
  void add_turning_point(Term u) {
    constexpr double tolerances = 10, width_of_nonlinear = 1e-9;
    if (!turning_points_.insert(u.id).second || u.node().op == Op::exp) return;
    Term width = u.constant(0);
    const Gradient gradient = jacobian(graph_, {&u.id, 1}).front();
    for (const auto& [state, slope] : gradient) {
      if (graph_[slope].varies()) {
        width = u.constant(width_of_nonlinear / tolerances);
        break;
      }
      width = width + term(slope).abs() * equations_.tolerance(state);
    }
    margins_.insert((u * (width * u.constant(tolerances)).inverse()).id);
  }

  Equations& equations_;
  Graph& graph_;
  std::unordered_map<NodeId, PolynomialShape> shapes_;  // This has an entry for each node that moves().
  std::set<NodeId> turning_points_, margins_, phases_;
};

}  // namespace

Features find_features(Equations& equations, std::span<const NodeId> formulas) {
  return FeatureFinder(equations).find(formulas);
}

}  // namespace stiffsweep
