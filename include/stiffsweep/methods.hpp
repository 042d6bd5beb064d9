// The properties of the methods, computed from their coefficients.
#pragma once

#include <complex>
#include <memory>
#include <string>
#include <vector>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

struct Tableau;

class Method {
 public:
  /// By options.method, gamma and alpha.
  explicit Method(const Options& options);
  explicit Method(const std::string& name) : Method(Options{.method = name}) {}
  static std::vector<Method> all();

  const std::string& name() const;
  std::string family() const;
  /// From the order conditions. The linearized and split methods have none, and state theirs.
  int order() const;
  bool adaptive() const;
  bool takes_algebraic_equations() const;
  std::vector<Backend> backends() const;

  /// What one step does to y' = lambda y, at z = h lambda. For a multistep method it is the largest root;
  /// for a split one it is the effect on the marked part.
  std::complex<double> amplification(std::complex<double> z) const;
  /// How far from 0 the method is stable in the given direction: -1 for decay, i for oscillation. May be
  /// infinite.
  double stability_limit(std::complex<double> direction) const;
  double amplification_at_infinity() const;
  bool a_stable() const;
  bool l_stable() const { return a_stable() && amplification_at_infinity() == 0; }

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
  double real_min = -6, real_max = 6, imaginary_min = -6, imaginary_max = 6;
  std::uint64_t real_points = 241, imaginary_points = 241;

  std::vector<std::complex<double>> points() const;
};

/// The table that `stiffsweep methods` prints.
std::string describe_methods();
std::string describe_stability(const Method& method, double omega_h);

}  // namespace stiffsweep
