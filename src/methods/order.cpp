// Finds the order of a method by checking the order conditions on its coefficients (Hairer, Norsett and
// Wanner 1993, II.2 and III.2; Hairer and Wanner 1996, IV.7).
//
// Each term in the Taylor series of the solution corresponds to a rooted tree. A Runge-Kutta or Rosenbrock
// method has the order p if, for each tree with up to p nodes, the weighted sum of its stages gives that tree
// the coefficient 1 / density, as the exact solution does.
#include "methods/order.hpp"

#include <cmath>
#include <functional>
#include <numeric>

namespace stiffsweep {
namespace {

constexpr int highest_order = 9;
constexpr double tolerance = 1e-11;

struct Tree {
  int order = 1;
  double density = 1;
  std::vector<std::size_t> children;  // These are the positions of the subtrees in the list of earlier trees.
};

/// Returns all rooted trees up to `highest_order`, by ascending order.
std::vector<Tree> rooted_trees() {
  std::vector<Tree> trees;
  for (int order = 1; order <= highest_order; ++order) {
    const std::size_t smaller = trees.size();
    const std::function<void(const Tree&)> grow = [&](const Tree& tree) {
      if (tree.order == order) return trees.push_back({order, order * tree.density, tree.children});
      for (std::size_t i = tree.children.empty() ? 0 : tree.children.back();
           i < smaller && tree.order + trees[i].order <= order; ++i) {
        Tree larger{tree.order + trees[i].order, tree.density * trees[i].density, tree.children};
        larger.children.push_back(i);
        grow(larger);
      }
    };
    grow({});
  }
  return trees;
}

double dot(const std::vector<double>& row, const std::vector<double>& values) {
  return std::inner_product(row.begin(), row.end(), values.begin(), 0.0);
}

/// Returns the coefficient of a tree in the B-series of each stage. `known` holds those coefficients for the
/// smaller trees.
std::vector<double> stage_weights(const Tableau& method, const Tree& tree,
                                  const std::vector<std::vector<double>>& known) {
  std::vector<double> weights(method.c.size(), 1);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    for (const std::size_t child : tree.children) weights[i] *= dot(method.a[i], known[child]);
    if (method.family != Family::rosenbrock) continue;
    // The term h J U_i adds to the trees whose root has one child.
    const double linear = tree.children.size() == 1 ? known[tree.children[0]][i] : 0;
    weights[i] = method.gamma * (weights[i] + linear + dot(method.coupling[i], weights));
  }
  return weights;
}

/// Returns whether an order condition with this residual is violated. A NaN counts as a violation.
bool misses(double residual) { return !(std::abs(residual) <= tolerance); }

/// Returns the largest p for which the method is exact on t^0 to t^p.
int multistep_order(const Tableau& method) {
  for (int q = 0;; ++q) {
    const auto slope = [&](double t) { return q == 0 ? 0 : q * std::pow(t, q - 1); };
    double value = method.beta_new[1] * slope(1);
    for (int j = 0; j < highest_order; ++j)
      value += entry(method.alpha, 1, j) * std::pow(-j, q) + entry(method.beta, 1, j) * slope(-j);
    if (misses(value - 1)) return q - 1;
  }
}

}  // namespace

int order_of_weights(const Tableau& method, const std::vector<double>& weights, double theta) {
  static const std::vector<Tree> trees = rooted_trees();
  std::vector<std::vector<double>> known = {stage_weights(method, trees[0], {})};
  // Time is a state with slope 1, so each stage must see it at its node.
  for (std::size_t i = 0; i < method.c.size(); ++i) {
    if (misses(dot(method.a[i], known[0]) - method.c[i])) return 0;
    if (method.family == Family::rosenbrock && misses(known[0][i] - method.d[i])) return 0;
  }
  for (const Tree& tree : trees) {
    if (tree.order > 1) known.push_back(stage_weights(method, tree, known));
    if (misses(dot(weights, known.back()) - std::pow(theta, tree.order) / tree.density))
      return tree.order - 1;
  }
  return highest_order;
}

int derived_order(const Tableau& method) {
  if (method.family == Family::multistep) return multistep_order(method);
  return method.b.empty() ? method.order : order_of_weights(method, method.b);
}

}  // namespace stiffsweep
