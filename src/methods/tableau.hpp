// Defines the tableau, which holds the coefficients of a method. All back ends and the analysis tools read
// the same tableaus.
#pragma once

#include <algorithm>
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

/// A matrix of coefficients is stored by rows. The entries that a row leaves out are zero.
using Coefficients = std::vector<std::vector<double>>;

inline double entry(const Coefficients& matrix, std::size_t i, std::size_t j) {
  return i < matrix.size() && j < matrix[i].size() ? matrix[i][j] : 0;
}

/// The file of each family in kernels/methods/ gives the formulas in which these coefficients appear.
struct Tableau {
  std::string name;
  Family family;
  int order;
  /// The order of the embedded formula that estimates the error, or 0 if there is none.
  int companion_order = 0;
  bool takes_algebraic = false;

  Coefficients a;
  std::vector<double> b, c;
  std::vector<double> e;  ///< The weights of the error estimate, which are b minus the companion's weights.
  /// The share of the tolerance at which the steps aim. The default is 0.9^3, which corresponds to the usual
  /// safety factor of 0.9 on the steps of TR-BDF2. Where the estimate has a high order, or passes through
  /// zero, a lower aim saves more rejections than it adds steps.
  double aim = 0.73;

  /// Row j holds the coefficients of theta^0, theta^1, ... in the interpolant's weight of stage j.
  /// A second set of rows, if any, takes over beyond `dense_break`.
  Coefficients dense;
  double dense_break = 1;
  /// This many of the last rows of `a`, `c` and `dense` are used only by the interpolant.
  std::size_t dense_stages = 0;

  /// In a DIRK method, row i holds the weights of the earlier stages in the first guess at stage i.
  Coefficients predictor;
  /// The share of the tolerance that the Newton iteration may leave as error.
  double newton_tolerance = 0.5;
  bool extrapolates = false;  ///< This is set by with_extrapolation().

  double gamma = 0;  ///< A Rosenbrock method has gamma, coupling and d. Radau's method has gamma too.
  Coefficients coupling;
  std::vector<double> d;
  /// An error estimate can vanish for a plain integral. To back it up, the error counts as at least this
  /// share of the error of a solution of lower order. For a Rosenbrock method, the second to last stage
  /// measures that error.
  double backup_share = 0;

  /// For Radau's method, these are T and its inverse. If A is the matrix of the three implicit stages, then
  /// T^-1 A^-1 T = [1, 0, 0; 0, x, -y; 0, y, x] / gamma.
  Coefficients transform, inverse_transform;
  std::vector<double> complex_shift;  ///< This holds the x and y of that matrix.

  /// In a multistep method, row 0 is the starting formula, and row 1 is the method itself.
  Coefficients alpha, beta;
  std::vector<double> beta_new;

  /// Returns the number of stages of a step, without those that only the interpolant uses.
  std::size_t stages() const { return c.size() - dense_stages; }
  bool adaptive() const { return companion_order > 0; }
  /// Returns the power k for which the error estimate is O(h^k).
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
  /// Returns the weights of a DIRK method's stages in the slope, at the start of the step, of a parabola.
  /// That parabola passes through y, the second stage's argument and the new state.
  std::vector<double> fitted_slope() const;
  /// Returns how much each stage of a DIRK method must change with the first stage, so that the stages'
  /// arguments stay the same.
  std::vector<double> slope_response() const;
};

/// Returns the fully implicit collocation method with the nodes c. Its `order` is set to twice the number of
/// nodes, which is right for Gauss's nodes.
Tableau collocation(const std::string& name, const std::vector<double>& c);
/// Returns TR-BDF2 with local extrapolation, which kernels/methods/dirk.hpp describes. Its `order` stays 2,
/// since that order sets the length of its steps, and is all that the guards may count on in a stiff
/// component.
Tableau with_extrapolation(Tableau trbdf2);
/// Returns Radau's method in the variables that kernels/methods/radau.hpp uses.
Tableau diagonalized(const Tableau& method);

const std::vector<Tableau>& catalogue();

/// Returns the method of this name, with the free coefficient `gamma` or `alpha` if one is given. Throws an
/// InputError for an unknown name, or for a coefficient that the method does not have or that is out of
/// range.
Tableau find_method(const std::string& name, std::optional<double> gamma = {},
                    std::optional<double> alpha = {});

/// These two return the methods of higher order, whose coefficients come from published tables.
std::vector<Tableau> tabulated_implicit_methods();
std::vector<Tableau> tabulated_explicit_methods();

}  // namespace stiffsweep
