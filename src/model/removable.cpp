// Rewrites quotients that are 0/0 at a point where their limit exists, or where they merely change sign.
#include "model/removable.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <random>

#include "model/term.hpp"

namespace stiffsweep {
namespace {

/// Larger products and sums are not taken apart further, so that the search stays linear in the model's size.
constexpr int most_parts = 48;

/// A fraction is a product taken apart into the factors of its numerator and those of its denominator.
struct Fraction {
  std::vector<Term> above, below;

  explicit Fraction(Term product) { take_apart(product, above, below); }

  static Term value(const std::vector<Term>& factors, Term one) {
    for (const Term factor : factors) one = one * factor;
    return one;
  }

 private:
  void take_apart(Term term, std::vector<Term>& same_side, std::vector<Term>& other_side) {
    const Op op = ++parts_ > most_parts ? Op::constant : term.node().op;
    if (op == Op::multiply || op == Op::divide) {
      take_apart(term.operand(0), same_side, other_side);
      if (op == Op::multiply)
        take_apart(term.operand(1), same_side, other_side);
      else
        take_apart(term.operand(1), other_side, same_side);
    } else if (op == Op::negate) {
      same_side.push_back(term.constant(-1));
      take_apart(term.operand(0), same_side, other_side);
    } else {
      same_side.push_back(term);
    }
  }

  int parts_ = 0;
};

/// Tells whether two formulas are the same function, by their values at two random points.
class IdentityTest {
 public:
  explicit IdentityTest(const Graph& graph) : graph_(graph) {}

  bool agree(Term a, Term b) {
    constexpr double rounding = 1e-13;
    return a.id == b.id || std::ranges::all_of(values_, [&](std::vector<double>& values) {
             extend(values);
             const double x = values[a.id], y = values[b.id];
             return x != 0 && std::abs(x - y) <= rounding * std::abs(x);
           });
  }

 private:
  void extend(std::vector<double>& values) {
    for (auto id = static_cast<NodeId>(values.size()); id < graph_.size(); ++id) {
      const Node node = graph_[id];
      const auto [a, b, c] = node.operand;
      values.push_back(node.op == Op::constant ? node.value
                       : arity(node.op) == 0   ? std::uniform_real_distribution(0.5, 1.5)(random_)
                                               : compute(node.op, values[a], values[b], values[c]));
    }
  }

  const Graph& graph_;
  std::mt19937 random_{1};
  std::array<std::vector<double>, 2> values_;
};

/// A line stands for slope * w + offset, for some node w. Both parts may still contain w, inside a function
/// or in a second factor.
struct Line {
  Term slope, offset;
};

Line as_line(Term term, Term w, int& budget) {
  const Term zero = term.constant(0);
  const Op op = term.node().op;
  if (term.id == w.id) return {term.constant(1), zero};
  const bool arithmetic = op == Op::negate || (op >= Op::add && op <= Op::divide);
  if (!arithmetic || term.id < w.id || --budget < 0) return {zero, term};

  const Term left = term.operand(0), right = term.operand(1);
  const Line a = as_line(left, w, budget);
  if (op == Op::negate) return {-a.slope, -a.offset};
  if (op == Op::divide) return {a.slope / right, a.offset / right};
  if (op == Op::multiply && !a.slope.is_zero()) return {a.slope * right, a.offset * right};
  const Line b = as_line(right, w, budget);
  if (op == Op::multiply) return {left * b.slope, left * b.offset};
  return op == Op::add ? Line{a.slope + b.slope, a.offset + b.offset}
                       : Line{a.slope - b.slope, a.offset - b.offset};
}

/// Returns the term and the subexpressions that its arithmetic combines, from the top down and without
/// constants.
std::vector<Term> parts_of(Term term) {
  std::vector<Term> parts = {term};
  for (std::size_t i = 0; i < parts.size() && parts.size() < most_parts; ++i) {
    const Op op = parts[i].node().op;
    const int operands = op == Op::negate ? 1 : op >= Op::add && op <= Op::divide ? 2 : 0;
    for (int k = 0; k < operands; ++k) parts.push_back(parts[i].operand(k));
  }
  std::erase_if(parts, [](Term part) { return part.node().op == Op::constant; });
  return parts;
}

class Rewriter {
 public:
  explicit Rewriter(Graph& graph) : identity_(graph) {}

  Term rewrite(Term product) {
    const Op op = product.node().op;
    if (op != Op::multiply && op != Op::divide) return product;
    Fraction fraction(product);
    const bool has_sign = extract_signs(fraction);
    if (fraction.below.empty() && !has_sign) return product;
    const bool changed_below = cancel_zeros(fraction.below, fraction.above),
               changed_above = cancel_zeros(fraction.above, fraction.below);
    if (!has_sign && !changed_below && !changed_above) return product;
    return Fraction::value(fraction.above, product.constant(1)) /
           Fraction::value(fraction.below, product.constant(1));
  }

 private:
  /// A zero describes a factor that equals u * multiplier / divisor, where the multiplier and the divisor are
  /// smooth and not 0 at u = 0.
  struct Zero {
    Term u, multiplier, divisor;
  };

  /// A magnitude stands for |x|^exponent.
  struct Magnitude {
    Term x;
    double exponent;
  };

  static std::optional<Magnitude> as_magnitude(Term factor) {
    const Op op = factor.node().op;
    const Term a = factor.operand(0), b = factor.operand(1);
    if (op == Op::abs) return Magnitude{a, 1};
    if (op == Op::multiply && a.id == b.id) return Magnitude{a, 2};
    if (op != Op::sqrt && (op != Op::pow || b.node().op != Op::constant)) return std::nullopt;
    std::optional<Magnitude> result = as_magnitude(a);
    if (result) result->exponent *= op == Op::sqrt ? 0.5 : b.node().value;
    return result;
  }

  /// Rewrites x / |x|^p as sign(x) |x|^(1 - p) for 0 < p <= 1, and |x| / x as sign(x). The result is defined
  /// at x = 0, and has a switch that the solver can locate and slide along. Returns whether there was such a
  /// pair of factors.
  static bool extract_signs(Fraction& fraction) {
    bool has_changed = false;
    const auto pair_up = [&](std::vector<Term>& magnitudes, std::vector<Term>& plain, double side) {
      for (Term& factor : magnitudes) {
        const std::optional<Magnitude> magnitude = as_magnitude(factor);
        if (!magnitude || !factor.node().varies()) continue;
        const Term x = magnitude->x, zero = x.constant(0);
        const auto partner = std::ranges::find(plain, x.id, &Term::id);
        const double exponent = side * magnitude->exponent + (&plain == &fraction.above ? 1 : -1);
        if (partner == plain.end() || exponent < 0 || exponent >= 1) continue;
        factor = *partner = x.constant(1);
        Term& target = side > 0 ? factor : *partner;
        target = ((zero < x) - (x < zero)) * x.abs().apply(Op::pow, x.constant(exponent).id);
        has_changed = true;
      }
    };
    pair_up(fraction.below, fraction.above, -1);
    pair_up(fraction.above, fraction.above, 1);
    pair_up(fraction.above, fraction.below, 1);
    return has_changed;
  }

  /// An exponential stands for coefficient * exp(exponent).
  struct Exponential {
    Term coefficient, exponent;
  };

  static Exponential as_exponential(Term product) {
    Exponential result{product.constant(1), product.constant(0)};
    const auto exponent_of = [](Term factor) -> std::optional<Term> {
      const Node node = factor.node();
      if (node.op == Op::exp) return factor.operand(0);
      if (node.op != Op::pow || factor.operand(0).node().op != Op::constant ||
          factor.operand(0).node().value <= 0)
        return std::nullopt;
      return factor.operand(1) * factor.operand(0).apply(Op::log);
    };
    const Fraction fraction(product);
    for (const Term factor : fraction.above) {
      if (const auto exponent = exponent_of(factor))
        result.exponent = result.exponent + *exponent;
      else
        result.coefficient = result.coefficient * factor;
    }
    for (const Term factor : fraction.below) {
      if (const auto exponent = exponent_of(factor))
        result.exponent = result.exponent - *exponent;
      else
        result.coefficient = result.coefficient / factor;
    }
    return result;
  }

  /// Returns the factor as a Zero, if it is one. The formulas use the Bernoulli function B(u) = u / (exp(u) -
  /// 1).
  std::optional<Zero> as_zero(Term factor) {
    const Node node = factor.node();
    const Term one = factor.constant(1), u = factor.operand(0);
    const auto bernoulli = [](Term x) { return x.apply(Op::bernoulli); };
    if (node.op == Op::tanh) return Zero{u, one, bernoulli(u + u) + u};
    if (node.op == Op::sinh)
      return Zero{u, (bernoulli(u).inverse() + bernoulli(-u).inverse()) / (one + one), one};
    if (node.op == Op::sin) return Zero{u, u.equals(u.constant(0)).select(one, factor / u), one};
    if ((node.op != Op::add && node.op != Op::subtract) || !node.has(may_overflow)) return std::nullopt;

    // If a / b = exp(u), then a - b = b (exp(u) - 1) = -a (exp(-u) - 1).
    const Term a = factor.operand(0), b = node.op == Op::add ? -factor.operand(1) : factor.operand(1);
    const Exponential first = as_exponential(a), second = as_exponential(b);
    const Term exponent = first.exponent - second.exponent;
    if (exponent.is_zero() || !identity_.agree(first.coefficient, second.coefficient)) return std::nullopt;
    // Factoring out the term that has no exponential keeps both the multiplier and the divisor finite.
    if (first.exponent.is_zero()) return Zero{exponent, a, bernoulli(-exponent)};
    return Zero{exponent, b, bernoulli(exponent)};
  }

  /// Returns two formulas that have the same ratio as a and b, but lack their common zero. Returns nothing if
  /// it finds no such zero.
  std::optional<std::pair<Term, Term>> reduced(Term a, Term b) {
    for (const Term w : parts_of(a)) {
      int budget = 2 * most_parts;
      const Line first = as_line(a, w, budget), second = as_line(b, w, budget);
      if (first.slope.is_zero() || second.slope.is_zero()) continue;
      if (identity_.agree(first.offset * second.slope, second.offset * first.slope))
        return std::pair(first.slope, second.slope);
    }
    return std::nullopt;
  }

  /// Multiplies one side of a fraction by u, and cancels as many factors of u as it can against the other
  /// side. Returns whether anything cancelled.
  bool multiply_and_cancel(Term u, std::vector<Term>& own_side, std::vector<Term>& other_side) {
    std::vector<Term> pending;
    const auto push = [&](Term product) {
      const Fraction fraction(product);
      pending.insert(pending.end(), fraction.above.begin(), fraction.above.end());
      other_side.insert(other_side.end(), fraction.below.begin(), fraction.below.end());
    };
    const std::size_t candidates = other_side.size();
    push(u);
    bool cancelled = false;
    for (std::size_t next = 0; next < pending.size(); ++next) {
      const Term factor = pending[next];
      std::optional<std::pair<Term, Term>> ratio;
      for (std::size_t k = 0; k < candidates && !ratio && next < most_parts; ++k) {
        ratio = reduced(factor, other_side[k]);
        if (ratio) other_side[k] = ratio->second;
      }
      if (ratio)
        push(ratio->first);
      else
        own_side.push_back(factor);
      cancelled = cancelled || ratio;
    }
    return cancelled;
  }

  /// Cancels the zeros that factors of `own_side` have in common with factors of `other_side`. Returns
  /// whether there were any.
  bool cancel_zeros(std::vector<Term>& own_side, std::vector<Term>& other_side) {
    bool changed = false;
    for (std::size_t k = 0, count = own_side.size(); k < count; ++k) {
      const std::optional<Zero> zero = as_zero(own_side[k]);
      if (!zero) continue;
      std::vector<Term> own = own_side, other = other_side;
      if (!multiply_and_cancel(zero->u, own, other)) continue;
      own[k] = zero->multiplier;
      other.push_back(zero->divisor);
      own_side = own;
      other_side = other;
      changed = true;
    }
    return changed;
  }

  IdentityTest identity_;
};

}  // namespace

void remove_singularities(Definition& model) {
  Graph& graph = model.graph;
  graph.lift_limit();
  Rewriter rewriter(graph);
  model.rewrite(Definition::Part::all, [&](NodeId /*old*/, NodeId rebuilt) {
    return rewriter.rewrite({&graph, rebuilt}).id;
  });
}

}  // namespace stiffsweep
