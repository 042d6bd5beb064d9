// The compiled peers as one C function, which solves a batch without returning to Python.
#include <cmath>
#include <string_view>
#include <tuple>

#include "fortran.hpp"
#include "libraries.hpp"

namespace bench {
namespace {

#include "peer_models.hpp"

struct PeerBatch {
  PeerSettings settings;
  int systems;
  const double* parameters;  ///< [system][parameter]
  double* states;            ///< [system][state]; NaN where the peer gave up
};

template <template <class> class Peer, class Problem>
void solve_batch(const PeerBatch& batch) {
  Peer<Problem> peer(batch.settings);
  for (std::ptrdiff_t i = 0; i < batch.systems; ++i) {
    double* const y = batch.states + i * Problem::n;
    std::copy_n(Problem::initial, Problem::n, y);
    if (!peer(batch.parameters + i * Problem::parameters, y)) y[0] = std::nan("");
  }
}

template <class Problem>
void solve_by(std::string_view peer, const PeerBatch& batch) {
  if (peer == "odeint") solve_batch<Odeint, Problem>(batch);
  if (peer == "cvode") solve_batch<Cvode, Problem>(batch);
  if (peer == "gsl") solve_batch<Gsl, Problem>(batch);
  if (peer == "rodas") solve_batch<Rodas, Problem>(batch);
  if (peer == "radau5") solve_batch<Radau5, Problem>(batch);
  if (peer == "lsoda") solve_batch<Lsoda, Problem>(batch);
}

}  // namespace

extern "C" void solve_by_peer(const char* peer, const char* problem, void* routine, double rtol, double atol,
                              int systems, const double* parameters, double* states) {
  const PeerBatch batch{{rtol, atol, routine}, systems, parameters, states};
  const auto solve_if_named = [&](auto candidate) {
    if (std::string_view(problem) == candidate.name) solve_by<decltype(candidate)>(peer, batch);
  };
  std::apply([&](auto... candidates) { (solve_if_named(candidates), ...); }, Problems());
}

}  // namespace bench
