// Other solvers, set up as their users would for speed: compiled right-hand sides, exact Jacobians, reused
// workspaces.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace bench {

struct Peer {
  std::string name;
  /// Solves one system from its initial state to its end. Returns false if it gave up.
  std::function<bool(const double* parameters, double rtol, double atol, double* y)> solve;
};

/// Boost.odeint's rosenbrock4, SUNDIALS CVODE and GSL's msbdf.
std::vector<Peer> peers_for(const std::string& problem);

}  // namespace bench
