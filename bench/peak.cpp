// The most arithmetic that one core can do.
#include "peak.hpp"

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>

#define SS_GENERATED
#include "kernels/lanes/pack.hpp"

namespace bench {

double peak_operations_per_second() {
  using Real = stiffsweep::kernel::Pack<double, 1>;
  constexpr int chains = 12, rounds = 2'000'000;
  const volatile double factor = 0.5;
  double best = 0;
  for (int trial = 0; trial < 10; ++trial) {
    const Real a = factor;
    Real sums[chains];
    SS_UNROLL
    for (int k = 0; k < chains; ++k) sums[k] = k * factor;
    const auto start = std::chrono::steady_clock::now();
    for (int round = 0; round < rounds; ++round) {
      SS_UNROLL
      for (Real& sum : sums) sum = fma(sum, a, a);
    }
    Real total = 0;
    SS_UNROLL
    for (const Real& sum : sums) total = total + sum;
    benchmark::DoNotOptimize(total);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    best = std::max(best, double{chains} * rounds * stiffsweep::kernel::Lanes<Real>::width / elapsed.count());
  }
  return best;
}

}  // namespace bench
