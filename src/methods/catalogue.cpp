// Defines the methods whose coefficients have closed forms, and the catalogue of all methods.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "methods/tableau.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

constexpr double standard_gamma = 2 - std::numbers::sqrt2;

/// Returns the coefficients, by ascending powers of theta, of the cubic that has the given values and slopes
/// at the ends of [from, to].
std::vector<double> hermite(double from, double to, double y0, double slope0, double y1, double slope1) {
  const double length = to - from, secant = (y1 - y0) / length;
  const double c2 = (3 * secant - 2 * slope0 - slope1) / length,
               c3 = (slope0 + slope1 - 2 * secant) / (length * length);
  return {y0 - from * (slope0 - from * (c2 - from * c3)), slope0 - from * (2 * c2 - 3 * from * c3),
          c2 - 3 * from * c3, c3};
}

/// Returns a method that takes a trapezoidal stage to t + gamma h, and then a last stage with the weights b
/// (Hosea and Shampine 1996).
Tableau trapezoidal_then(const std::string& name, double gamma, const std::vector<double>& b) {
  const double d = gamma / 2;
  const std::vector companion = {(3 * gamma - 1) / (6 * gamma), 1 / (6 * gamma * (1 - gamma)),
                                 (2 - 3 * gamma) / (6 * (1 - gamma))};
  Tableau method{.name = name,
                 .family = Family::dirk,
                 .order = 2,
                 .companion_order = 3,
                 .a = {{}, {d, d}, b},
                 .b = b,
                 .c = {0, gamma, 1}};
  for (int j = 0; j < 3; ++j) method.e.push_back(b[j] - companion[j]);
  // The interpolant is a cubic Hermite piece on each of the two substeps.
  const auto is = [](int j, int stage) { return j == stage ? 1.0 : 0.0; };
  for (int j = 0; j < 3; ++j)
    method.dense.push_back(hermite(0, gamma, 0, is(j, 0), entry(method.a, 1, j), is(j, 1)));
  for (int j = 0; j < 3; ++j)
    method.dense.push_back(hermite(gamma, 1, entry(method.a, 1, j), is(j, 1), b[j], is(j, 2)));
  method.dense_break = gamma;
  return method;
}

Tableau trbdf2(double gamma) {
  // At the standard gamma both diagonal entries are equal, so the step needs only one matrix.
  const bool standard = std::abs(gamma - standard_gamma) < 1e-15;
  const double w = 1 / (2 * (2 - gamma)), d = standard ? gamma / 2 : (1 - gamma) / (2 - gamma);
  Tableau method = trapezoidal_then("trbdf2", gamma, {w, w, d});
  method.takes_algebraic = true;
  return method;
}

Tableau rk2(const std::string& name, double alpha) {
  const double late = 1 / (2 * alpha);
  return {.name = name,
          .family = Family::explicit_rk,
          .order = 2,
          .a = {{}, {alpha}},
          .b = {1 - late, late},
          .c = {0, alpha},
          .dense = {{0, 1, -late}, {0, 0, late}}};
}

/// Returns a multistep method. Its starting formula is the theta method, with the weight `start` on the new
/// slope.
///
/// The interpolant is Hermite's cubic. But a method that uses no old slopes, such as BDF2, gets a quadratic
/// that leaves out the slope at the start of the step, since that slope can be huge in a stiff transient.
Tableau multistep(const std::string& name, int order, double start, const std::vector<double>& alpha,
                  double beta_new, const std::vector<double>& beta) {
  const Coefficients cubic = {{0, 0, 3, -2}, {0, 1, -2, 1}, {0, 0, -1, 1}},
                     quadratic = {{0, 2, -1}, {}, {0, -1, 1}};
  return {.name = name,
          .family = Family::multistep,
          .order = order,
          .c = {0, 1},
          .dense = beta.empty() ? quadratic : cubic,
          .alpha = {{1}, alpha},
          .beta = {{1 - start}, beta},
          .beta_new = {start, beta_new}};
}

/// Adds the predictor to a diagonally implicit method. Each stage is guessed from the line through the two
/// earlier stages that are nearest to it in time. For TR-BDF2 and TRX2 this is the predictor of Hosea and
/// Shampine, since in those methods y_gamma - y equals d (z_0 + z_gamma).
Tableau with_predictor(Tableau method) {
  if (method.family != Family::dirk) return method;
  const std::vector<double>& c = method.c;
  method.predictor = {{}, {1}};
  for (std::size_t i = 2; i < c.size(); ++i) {
    std::vector<std::size_t> earlier(i);
    std::iota(earlier.begin(), earlier.end(), 0);
    std::ranges::stable_sort(earlier, {}, [&](std::size_t j) { return std::abs(c[j] - c[i]); });
    std::vector<double>& row = method.predictor.emplace_back(i);
    row[earlier[1]] = (c[i] - c[earlier[0]]) / (c[earlier[1]] - c[earlier[0]]);
    row[earlier[0]] = 1 - row[earlier[1]];
  }
  return method;
}

std::vector<Tableau> make_catalogue() {
  const double g2 = std::sqrt(3.0) / 6, g3 = std::sqrt(15.0) / 10;
  std::vector<Tableau> methods = {
      trbdf2(standard_gamma),
      trapezoidal_then("trx2", 0.5, {0.25, 0.5, 0.25}),
      {.name = "backward-euler",
       .family = Family::dirk,
       .order = 1,
       .a = {{}, {0, 1}},
       .b = {0, 1},
       .c = {0, 1},
       .dense = {{}, {0, 1}}},
      {.name = "trapezoidal",
       .family = Family::dirk,
       .order = 2,
       .a = {{}, {0.5, 0.5}},
       .b = {0.5, 0.5},
       .c = {0, 1},
       .dense = {{0, 1, -0.5}, {0, 0, 0.5}}},
      {.name = "linearized-trapezoidal",
       .family = Family::linearized,
       .order = 2,
       .c = {0},
       .dense = {{0, 1}}},
      collocation("gauss4", {0.5 - g2, 0.5 + g2}),
      collocation("gauss6", {0.5 - g3, 0.5, 0.5 + g3}),
      {.name = "euler",
       .family = Family::explicit_rk,
       .order = 1,
       .a = {{}},
       .b = {1},
       .c = {0},
       .dense = {{0, 1}}},
      rk2("heun", 1),
      rk2("midpoint", 0.5),
      rk2("rk2", 2.0 / 3),
      {.name = "rk3",
       .family = Family::explicit_rk,
       .order = 3,
       .a = {{}, {0.5}, {-1, 2}},
       .b = {1.0 / 6, 2.0 / 3, 1.0 / 6},
       .c = {0, 0.5, 1},
       .dense = {{0, 1, -1.5, 2.0 / 3}, {0, 0, 2, -4.0 / 3}, {0, 0, -0.5, 2.0 / 3}}},
      {.name = "rk4",
       .family = Family::explicit_rk,
       .order = 4,
       .a = {{}, {0.5}, {0, 0.5}, {0, 0, 1}},
       .b = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6},
       .c = {0, 0.5, 0.5, 1},
       .dense = {{0, 1, -1.5, 2.0 / 3}, {0, 0, 1, -2.0 / 3}, {0, 0, 1, -2.0 / 3}, {0, 0, -0.5, 2.0 / 3}}},
      multistep("ab2", 2, 0.5, {1}, 0, {1.5, -0.5}),
      multistep("ab3", 3, 0.5, {1}, 0, {23.0 / 12, -16.0 / 12, 5.0 / 12}),
      multistep("am3", 3, 0.5, {1}, 5.0 / 12, {8.0 / 12, -1.0 / 12}),
      multistep("bdf2", 2, 1, {4.0 / 3, -1.0 / 3}, 2.0 / 3, {}),
      {.name = "lawson4", .family = Family::lawson, .order = 4},
      {.name = "lie", .family = Family::lie, .order = 1},
      {.name = "strang", .family = Family::strang, .order = 2}};
  std::ranges::move(tabulated_implicit_methods(), std::back_inserter(methods));
  std::ranges::move(tabulated_explicit_methods(), std::back_inserter(methods));
  std::ranges::transform(methods, methods.begin(), with_predictor);
  std::ranges::stable_sort(
      methods, {}, [](const Tableau& method) { return std::pair(method.family, !method.adaptive()); });
  return methods;
}

}  // namespace

/// The weight of stage j is the integral of its Lagrange polynomial.
Tableau collocation(const std::string& name, const std::vector<double>& c) {
  Tableau method{.name = name,
                 .family = Family::fully_implicit,
                 .order = 2 * static_cast<int>(c.size()),
                 .a = Coefficients(c.size()),
                 .c = c};
  for (const double node : c) {
    std::vector<double> p = {1};
    for (const double other : c) {
      if (other == node) continue;
      p.push_back(0);
      for (std::size_t k = p.size(); k-- > 0;)
        p[k] = ((k > 0 ? p[k - 1] : 0) - other * p[k]) / (node - other);
    }
    p.insert(p.begin(), 0);
    for (std::size_t k = 1; k < p.size(); ++k) p[k] /= static_cast<double>(k);
    const auto at = [&](double theta) {
      return std::accumulate(p.rbegin(), p.rend(), 0.0,
                             [&](double sum, double term) { return sum * theta + term; });
    };
    for (std::size_t i = 0; i < c.size(); ++i) method.a[i].push_back(at(c[i]));
    method.b.push_back(at(1));
    method.dense.push_back(p);
  }
  return method;
}

/// The interpolant gets a further stage, which is the correction of the new state. The errors of both
/// implicit stages are multiples of h^3 y''', so the inner stage needs a fixed share of that correction.
Tableau with_extrapolation(Tableau trbdf2) {
  const auto error_constant = [&](std::size_t stage) {
    double sum = -std::pow(trbdf2.c[stage], 3) / 6;
    for (std::size_t j = 0; j <= stage; ++j) sum += trbdf2.a[stage][j] * trbdf2.c[j] * trbdf2.c[j] / 2;
    return sum;
  };
  const double gamma = trbdf2.c[1], share = error_constant(1) / error_constant(2);
  trbdf2.dense.push_back(hermite(gamma, 1, share, 0, 1, 0));
  trbdf2.dense.insert(trbdf2.dense.begin() + 3, hermite(0, gamma, 0, 0, share, 0));
  trbdf2.a.emplace_back();
  trbdf2.c.push_back(1);
  trbdf2.dense_stages = 1;
  trbdf2.extrapolates = true;
  // For y' = lambda y with |h lambda| < 1 in the left half-plane, the error that remains is at most about
  // this share of the estimate. For larger |h lambda|, the part of the estimate that the second solve removes
  // is the larger measure.
  trbdf2.backup_share = 0.25;
  return trbdf2;
}

std::vector<double> Tableau::fitted_slope() const {
  std::vector<double> weights(stages());
  for (std::size_t j = 0; j < stages(); ++j)
    weights[j] = (entry(a, 1, j) / c[1] - c[1] * entry(a, stages() - 1, j)) / (1 - c[1]);
  return weights;
}

std::vector<double> Tableau::slope_response() const {
  std::vector<double> response = {1};
  for (std::size_t i = 1; i < stages(); ++i)
    response.push_back(-std::inner_product(response.begin(), response.end(), a[i].begin(), 0.0) / a[i][i]);
  return response;
}

bool Tableau::first_same_as_last() const {
  if (family != Family::explicit_rk || stages() < 2) return false;
  for (std::size_t j = 0; j < stages(); ++j) {
    if (entry(a, stages() - 1, j) != b[j]) return false;
  }
  return true;
}

const std::vector<Tableau>& catalogue() {
  static const std::vector<Tableau> methods = make_catalogue();
  return methods;
}

Tableau find_method(const std::string& name, std::optional<double> gamma, std::optional<double> alpha) {
  std::vector<std::string> names;
  for (const Tableau& method : catalogue()) names.push_back(method.name);
  const Tableau& method = catalogue()[require_name(name, names, "a method")];
  if (gamma && method.name != "trbdf2") throw InputError("--gamma applies to trbdf2, not to " + method.name);
  if (alpha && method.name != "rk2") throw InputError("--alpha applies to rk2, not to " + method.name);
  if (gamma && !(*gamma > 0 && *gamma < 1))
    throw InputError(fmt::format("--gamma must lie between 0 and 1, but is {}", *gamma));
  if (alpha && !(*alpha > 0 && *alpha <= 1))
    throw InputError(fmt::format("--alpha must lie above 0 and up to 1, but is {}", *alpha));
  return gamma ? with_predictor(trbdf2(*gamma)) : alpha ? rk2("rk2", *alpha) : method;
}

}  // namespace stiffsweep
