// The properties of the methods, computed from their coefficients.
#pragma once

#include <complex>
#include <memory>
#include <string>
#include <vector>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

struct Tableau;

/// An integration method.
class Method {
 public:
  /// By options.method, gamma and alpha.
  explicit Method(const Options& options);
  /// Throws an InputError if there is no such method.
  explicit Method(const std::string& name) : Method(Options{.method = name}) {}
  /// The whole catalogue.
  static std::vector<Method> all();

  /// As for --method.
  const std::string& name() const;
  /// In words, as `stiffsweep methods` shows it.
  std::string family() const;
  /// From the order conditions. The linearized and split methods have none, and state theirs.
  int order() const;
  /// Whether it chooses its own steps.
  bool adaptive() const;
  /// Whether it solves models with algebraic states.
  bool takes_algebraic_equations() const;
  /// The back ends that can run it.
  std::vector<Backend> backends() const;

  /// What one step does to y' = lambda y, at z = h lambda. For a multistep method it is the largest root;
  /// for a split one it is the effect on the marked part.
  std::complex<double> amplification(std::complex<double> z) const;
  /// How far from 0 the method is stable in the given direction: -1 for decay, i for oscillation. May be
  /// infinite.
  double stability_limit(std::complex<double> direction) const;
  /// The limit of the amplification's modulus for ever faster decay.
  double amplification_at_infinity() const;
  /// Whether it is stable in the whole left half-plane.
  bool a_stable() const;
  /// Whether it also damps the fastest decay completely.
  bool l_stable() const { return a_stable() && amplification_at_infinity() == 0; }

  /// What a step does to an undamped oscillation.
  struct OscillationError {
    double amplitude;  ///< |R| - 1
    double phase;      ///< the lag, omega h - arg R
  };
  /// For one step of y' = i omega y.
  OscillationError oscillation_error(double omega_h) const;

 private:
  std::shared_ptr<const Tableau> tableau_;
};

/// Equally spaced points of the complex plane, row by row from the lower left.
struct Window {
  double real_min = -6;                  ///< the left edge
  double real_max = 6;                   ///< the right edge
  double imaginary_min = -6;             ///< the lower edge
  double imaginary_max = 6;              ///< the upper edge
  std::uint64_t real_points = 241;       ///< in a row
  std::uint64_t imaginary_points = 241;  ///< in a column

  /// The points. Throws an InputError for an empty or a huge window.
  std::vector<std::complex<double>> points() const;
};

/// The table that `stiffsweep methods` prints.
std::string describe_methods();
/// The limits of stability, and the errors of an oscillation at this many radians a step.
std::string describe_stability(const Method& method, double omega_h);

}  // namespace stiffsweep
