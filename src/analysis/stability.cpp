// Computes the stability and other properties of the methods from their coefficients.
//
// On the test equation y' = lambda y, one step multiplies y by an *amplification factor* R(z), where z = h
// lambda. The method is stable at z if |R(z)| <= 1. A multistep method has several such factors, which are
// the roots of its characteristic polynomial, and the largest decides.
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "analysis/eigenvalues.hpp"
#include "methods/order.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/methods.hpp"

namespace stiffsweep {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Complex combine(const std::vector<double>& weights, const std::vector<Complex>& stages) {
  Complex sum = 0;
  for (std::size_t j = 0; j < std::min(weights.size(), stages.size()); ++j) sum += weights[j] * stages[j];
  return sum;
}

/// Returns the roots of a multistep method's characteristic polynomial, as the eigenvalues of its companion
/// matrix. That complex matrix is written as a real one of twice the size, which also has the conjugates of
/// the roots as eigenvalues. So each eigenvalue is replaced by its conjugate if that fits the polynomial
/// better.
std::vector<Complex> multistep_roots(const Tableau& m, Complex z) {
  const std::size_t k = std::max(m.alpha[1].size(), m.beta[1].size());
  const auto coefficient = [&](std::size_t j) {
    return (entry(m.alpha, 1, j) + z * entry(m.beta, 1, j)) / (1.0 - z * m.beta_new[1]);
  };
  Coefficients matrix(2 * k, std::vector<double>(2 * k));
  for (std::size_t j = 0; j < k; ++j) {
    matrix[0][j] = matrix[k][k + j] = coefficient(j).real();
    matrix[k][j] = coefficient(j).imag();
    matrix[0][k + j] = -coefficient(j).imag();
    if (j > 0) matrix[j][j - 1] = matrix[k + j][k + j - 1] = 1;
  }
  const auto defect = [&](Complex root) {
    Complex value = 1;
    for (std::size_t j = 0; j < k; ++j) value = value * root - coefficient(j);
    return std::abs(value);
  };
  std::vector<Complex> roots = eigenvalues(matrix, 2 * k);
  for (Complex& root : roots) root = defect(root) <= defect(std::conj(root)) ? root : std::conj(root);
  return roots;
}

/// Returns R(z) = det(I - z (A - 1 b^T)) / det(I - z A).
Complex fully_implicit_factor(const Tableau& m, Complex z) {
  Coefficients shifted = m.a;
  for (std::vector<double>& row : shifted) std::ranges::transform(row, m.b, row.begin(), std::minus());
  Complex result = 1;
  for (const Complex value : eigenvalues(shifted, m.stages())) result *= 1.0 - z * value;
  for (const Complex value : eigenvalues(m.a, m.stages())) result /= 1.0 - z * value;
  return result;
}

/// Returns all amplification factors at z. A one-step method has only one.
std::vector<Complex> roots(const Tableau& m, Complex z) {
  std::vector<Complex> stages;
  switch (m.family) {
    case Family::dirk:
    case Family::explicit_rk:
      for (std::size_t i = 0; i < m.stages(); ++i)
        stages.push_back((1.0 + z * combine(m.a[i], stages)) / (1.0 - z * entry(m.a, i, i)));
      return {m.family == Family::dirk ? stages.back() : 1.0 + z * combine(m.b, stages)};
    case Family::rosenbrock:
      for (std::size_t i = 0; i < m.stages(); ++i) {
        stages.push_back((z * (1.0 + combine(m.a[i], stages)) + combine(m.coupling[i], stages)) /
                         (1 / m.gamma - z));
      }
      return {1.0 + combine(m.b, stages)};
    case Family::linearized: return {(2.0 + z) / (2.0 - z)};
    case Family::radau:
    case Family::fully_implicit: return {fully_implicit_factor(m, z)};
    case Family::multistep: return multistep_roots(m, z);
    case Family::lawson:
    case Family::lie:
    case Family::strang: break;
  }
  return {std::exp(z)};  // A split method advances a linear marked part exactly.
}

}  // namespace

Method::Method(const Options& options)
    : tableau_(std::make_shared<const Tableau>(find_method(options.method, options.gamma, options.alpha))) {}

std::vector<Method> Method::all() {
  std::vector<Method> methods;
  for (const Tableau& tableau : catalogue()) methods.emplace_back(tableau.name);
  return methods;
}

const std::string& Method::name() const { return tableau_->name; }
int Method::order() const { return derived_order(*tableau_); }
bool Method::adaptive() const { return tableau_->adaptive(); }
bool Method::takes_algebraic_equations() const { return tableau_->takes_algebraic; }

std::string Method::family() const {
  constexpr const char* names[] = {
      "diagonally implicit", "Rosenbrock", "linearized", "fully implicit", "explicit", "multistep", "Radau"};
  return tableau_->is_split() ? "split" : names[static_cast<int>(tableau_->family)];
}

std::vector<Backend> Method::backends() const {
  std::vector result = {Backend::reference, Backend::cpu, Backend::cuda};
  if (tableau_->runs_batched()) result.push_back(Backend::cuda_batched);
  return result;
}

Complex Method::amplification(Complex z) const {
  return std::ranges::max(roots(*tableau_, z), {}, [](Complex root) { return std::abs(root); });
}

double Method::stability_limit(Complex direction) const {
  direction /= std::abs(direction);
  const auto first_beyond = [&](double slack) {
    const auto is_stable = [&](double r) { return std::abs(amplification(r * direction)) <= 1 + slack; };
    double low = 0, high = 1e-3;
    while (is_stable(high)) {
      if (high > 1e9) return infinity;
      low = std::exchange(high, high * (high < 100 ? 1.05 : 2));
    }
    for (int i = 0; i < 60; ++i) (is_stable((low + high) / 2) ? low : high) = (low + high) / 2;
    return low;
  };
  // If the limit moves with the slack, the method is unstable from z = 0 on. The search has then only found
  // where the growth exceeds the slack, and the true limit is 0.
  const double limit = first_beyond(1e-12);
  return first_beyond(1e-11) > 1.05 * limit ? 0 : limit;
}

double Method::amplification_at_infinity() const {
  const double size = std::abs(amplification(-1e15));
  return size < 1e-6 ? 0 : size < 1e6 ? size : infinity;
}

bool Method::a_stable() const {
  for (int degrees = 90; degrees <= 180; degrees += 10) {
    if (stability_limit(degrees == 90 ? Complex(0, 1) : std::polar(1.0, degrees * std::numbers::pi / 180)) <
        infinity)
      return false;
  }
  return true;
}

Method::OscillationError Method::oscillation_error(double omega_h) const {
  const Complex exact = std::polar(1.0, omega_h);
  const Complex principal = std::ranges::min(roots(*tableau_, {0, omega_h}), {},
                                             [&](Complex root) { return std::abs(root - exact); });
  return {std::abs(principal) - 1, std::arg(exact / principal)};
}

std::vector<Complex> Window::points() const {
  if (!(real_min < real_max && imaginary_min < imaginary_max) ||
      std::min(real_points, imaginary_points) < 2 || std::max(real_points, imaginary_points) > 2001) {
    throw InputError("each side of the window is LO:HI:N, with LO below HI and from 2 to 2001 points");
  }
  const auto at = [](double low, double high, std::uint64_t i, std::uint64_t n) {
    return (low * static_cast<double>(n - 1 - i) + high * static_cast<double>(i)) /
           static_cast<double>(n - 1);
  };
  std::vector<Complex> result;
  for (std::uint64_t i = 0; i < real_points * imaginary_points; ++i) {
    result.emplace_back(at(real_min, real_max, i % real_points, real_points),
                        at(imaginary_min, imaginary_max, i / real_points, imaginary_points));
  }
  return result;
}

std::string describe_methods() {
  constexpr std::string_view row = "{:<24}{:<21}{:<7}{:<10}{:<10}{:<10}{:<11}{}\n";
  std::string text = fmt::format(row, "method", "family", "order", "A-stable", "L-stable", "adaptive",
                                 "algebraic", "back ends");
  for (const Method& method : Method::all()) {
    const auto answer = [](bool yes) { return yes ? "yes" : "no"; };
    const auto stable = [&](bool yes) { return method.family() == "split" ? "-" : answer(yes); };
    std::vector<std::string_view> backends;
    for (const Backend backend : method.backends()) backends.push_back(name_of(backend));
    text += fmt::format(row, method.name(), method.family(), method.order(), stable(method.a_stable()),
                        stable(method.l_stable()), answer(method.adaptive()),
                        answer(method.takes_algebraic_equations()), fmt::join(backends, ", "));
  }
  return text;
}

std::string describe_stability(const Method& method, double omega_h) {
  const Method::OscillationError error = method.oscillation_error(omega_h);
  return fmt::format(
      "{}: order {}, {}{}\nlimit on the negative real axis: {:.6g}\nlimit on the imaginary axis: {:.6g}\n|R| "
      "at infinity: {:.6g}\n"
      "oscillation at omega h = {}: amplitude error {:.6g} and phase lag {:.6g} a step\n",
      method.name(), method.order(),
      method.l_stable()   ? "L-stable"
      : method.a_stable() ? "A-stable"
                          : "not A-stable",
      method.family() == "split" ? " on a linear marked part; the rest is bound by rk4" : "",
      method.stability_limit(-1), method.stability_limit({0, 1}), method.amplification_at_infinity(), omega_h,
      error.amplitude, error.phase);
}

}  // namespace stiffsweep
