// What the compiled peers have in common. This folder is C++17, the newest that Boost 1.74's uBLAS compiles
// as.
//
// A peer is a class template over a problem from print_peer_code.cpp. It is made once for a batch, with its
// tolerances, and then called for each system with its parameters and its initial state, which it advances to
// the end. It returns false if it gave up.
#pragma once

namespace bench {

struct PeerSettings {
  double rtol, atol;
  void* routine;  ///< of a Fortran peer
};

constexpr int most_steps = 200'000;
constexpr double first_step = 1e-6;  // for those that do not choose one

template <class Problem>
constexpr bool is_banded = 4 * Problem::bandwidth < Problem::n;

}  // namespace bench
