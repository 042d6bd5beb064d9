// The coefficients of a method. All back ends, and the analysis, read the same ones.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace stiffsweep {

enum class Family {
  dirk,
  rosenbrock,
  linearized,
  fully_implicit,
  explicit_rk,
  multistep,
  radau,
  lawson,
  lie,
  strang
};

/// By rows; what a row leaves out is zero.
using Coefficients = std::vector<std::vector<double>>;

inline double entry(const Coefficients& matrix, std::size_t i, std::size_t j) {
  return i < matrix.size() && j < matrix[i].size() ? matrix[i][j] : 0;
}

/// The file of each family in kernels/methods gives its formulas.
struct Tableau {
  std::string name;
  Family family;
  int order;
  int companion_order = 0;  ///< 0 without an error estimate
  bool takes_algebraic = false;

  Coefficients a;
  std::vector<double> b, c;
  std::vector<double> e;  ///< the error estimate's weights: b minus the companion's
  /// The share of the tolerance at which steps aim. This is the usual safety factor of 0.9, at TR-BDF2's
  /// order. Where the estimate has a high order, or passes through zero, a lower aim spares more rejections
  /// than it adds steps.
  double aim = 0.73;

  /// Row j holds the coefficients of theta^0, theta^1, ... in the interpolant's weight of stage j.
  /// A second set of rows, if any, takes over beyond `dense_break`.
  Coefficients dense;
  double dense_break = 1;
  /// The last so many rows of `a`, `c` and `dense` serve the interpolant alone.
  std::size_t dense_stages = 0;

  Coefficients predictor;         ///< DIRK: the first guess at a stage, from those before
  double newton_tolerance = 0.5;  ///< the part of the tolerance that the iteration may leave
  bool extrapolates = false;      ///< DIRK: see with_extrapolation()

  double gamma = 0;  ///< Rosenbrock, with the next two
  Coefficients coupling;
  std::vector<double> d;
  /// The error counts as at least this share of that of a solution of lower order, which backs up an estimate
  /// that vanishes for a plain integral. For a Rosenbrock method, that error is the last stage but one.
  double backup_share = 0;

  /// Radau: with the three implicit stages' A, T^-1 A^-1 T = [1, 0, 0; 0, x, -y; 0, y, x] / gamma.
  Coefficients transform, inverse_transform;
  std::vector<double> complex_shift;  ///< x and y

  Coefficients alpha, beta;  ///< multistep: the starting formula, then the method
  std::vector<double> beta_new;

  /// Of a step.
  std::size_t stages() const { return c.size() - dense_stages; }
  bool adaptive() const { return companion_order > 0; }
  /// The error estimate is O(h^power).
  int error_power() const { return std::min(order, companion_order) + 1; }
  bool is_split() const { return family >= Family::lawson; }
  bool is_implicit_multistep() const { return family == Family::multistep && beta_new[1] != 0; }
  bool iterates() const {
    return family == Family::dirk || family == Family::fully_implicit || family == Family::radau ||
           is_implicit_multistep();
  }
  bool uses_jacobian() const {
    return iterates() || family == Family::rosenbrock || family == Family::linearized;
  }
  bool runs_batched() const { return family == Family::dirk || family == Family::rosenbrock || adaptive(); }
  bool runs_in_teams() const { return family != Family::fully_implicit && !is_split(); }
  bool first_same_as_last() const;
  /// DIRK: the weights of the stages in the first slope of the parabola through y, the second stage's
  /// argument and the new state.
  std::vector<double> fitted_slope() const;
  /// DIRK: how each stage changes with the first, if their arguments are to stay.
  std::vector<double> slope_response() const;
};

/// The fully implicit method of collocation at the nodes c, with the order that Gauss's nodes give.
Tableau collocation(const std::string& name, const std::vector<double>& c);
/// Returns TR-BDF2 with local extrapolation, which kernels/methods/dirk.hpp describes. Its `order` stays 2,
/// since that is what sets the length of its steps, and what the guards may count on in a stiff component.
Tableau with_extrapolation(Tableau trbdf2);
/// Radau's method in the variables of kernels/methods/radau.hpp.
Tableau diagonalized(const Tableau& method);

const std::vector<Tableau>& catalogue();

/// Throws an InputError for an unknown name, or a free coefficient that the method does not have.
Tableau find_method(const std::string& name, std::optional<double> gamma = {},
                    std::optional<double> alpha = {});

/// The methods of higher order, whose coefficients are published tables.
std::vector<Tableau> tabulated_implicit_methods();
std::vector<Tableau> tabulated_explicit_methods();

}  // namespace stiffsweep
