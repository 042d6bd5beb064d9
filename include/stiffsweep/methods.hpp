// Declares the properties of the integration methods, which are computed from their coefficients.
#pragma once

#include <complex>
#include <memory>
#include <string>
#include <vector>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

struct Tableau;

/// An integration method, whose order and stability can be examined.
class Method {
 public:
  /// Finds the method that `options.method` names, with `options.gamma` or `options.alpha` if one is set.
  explicit Method(const Options& options);
  /// Finds the method of this name. Throws an InputError if there is no such method.
  explicit Method(const std::string& name) : Method(Options{.method = name}) {}
  /// Returns all the methods.
  static std::vector<Method> all();

  /// Returns the name, as `--method` takes it.
  const std::string& name() const;
  /// Returns the name of the family, such as "Rosenbrock", as `stiffsweep methods` shows it.
  std::string family() const;
  /// Returns the order, which is derived from the order conditions. The linearized and split methods have no
  /// such conditions here, so their order is the one that their tables state.
  int order() const;
  /// Returns whether the method can choose its own steps.
  bool adaptive() const;
  /// Returns whether the method can solve models with algebraic states.
  bool takes_algebraic_equations() const;
  /// Returns the back ends that can run the method.
  std::vector<Backend> backends() const;

  /// Returns the amplification factor R(z), by which one step multiplies the solution of y' = lambda y, where
  /// z = h lambda. For a multistep method, R(z) is the characteristic root of the largest modulus. For a
  /// split method, it is the factor for the terms that are marked with `stiff(...)`.
  std::complex<double> amplification(std::complex<double> z) const;
  /// Returns how far z can move from 0 in the given direction before the method becomes unstable. The
  /// direction is -1 for decay, and i for oscillation. The result may be infinite.
  double stability_limit(std::complex<double> direction) const;
  /// Returns the limit of |R(z)| as z tends to minus infinity, that is, for ever faster decay.
  double amplification_at_infinity() const;
  /// Returns whether the method is A-stable, that is, stable in the whole left half-plane.
  bool a_stable() const;
  /// Returns whether the method is L-stable: it is A-stable, and damps the fastest decay completely.
  bool l_stable() const { return a_stable() && amplification_at_infinity() == 0; }

  /// The errors that one step makes in an undamped oscillation.
  struct OscillationError {
    double amplitude;  ///< The relative change of the amplitude, which is |R| - 1.
    double phase;      ///< The phase lag in radians, which is omega h - arg R.
  };
  /// Returns the errors of one step of y' = i omega y. The argument is omega times the step h.
  OscillationError oscillation_error(double omega_h) const;

 private:
  std::shared_ptr<const Tableau> tableau_;
};

/// A rectangle of equally spaced points in the complex plane.
struct Window {
  double real_min = -6;                  ///< The real part at the left edge.
  double real_max = 6;                   ///< The real part at the right edge.
  double imaginary_min = -6;             ///< The imaginary part at the lower edge.
  double imaginary_max = 6;              ///< The imaginary part at the upper edge.
  std::uint64_t real_points = 241;       ///< The number of points in a row.
  std::uint64_t imaginary_points = 241;  ///< The number of points in a column.

  /// Returns the points, row by row from the lower left corner. Throws an InputError if the rectangle is
  /// empty, or if a side has fewer than 2 or more than 2001 points.
  std::vector<std::complex<double>> points() const;
};

/// Returns the table that `stiffsweep methods` prints.
std::string describe_methods();
/// Returns a text with the method's limits of stability, and with its errors in an oscillation that advances
/// by `omega_h` radians in each step.
std::string describe_stability(const Method& method, double omega_h);

}  // namespace stiffsweep
