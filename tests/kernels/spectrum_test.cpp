// The tests for growth, on random matrices that are built from their eigenvalues.
#include "kernels/guards/spectrum.hpp"

#include <random>

#include "kernels/guards/screen.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

constexpr int capacity = 12;

struct KnownSpectrum {
  kernel::Spectrum<double, capacity> matrix{};
  double fastest_growth = 0;
};

/// Real eigenvalues and pairs over six decades, at most one of them growing, mixed by similarity
/// transformations.
KnownSpectrum random_spectrum(int n, bool grows, std::mt19937& random) {
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  KnownSpectrum known;
  known.matrix.n = n;
  auto& a = known.matrix.a;
  for (int i = 0; i < n; ++i) {
    const bool growing = grows && i == 0, pair = i + 1 < n && random() % 2 == 0;
    const double size = growing ? uniform(0.5, 5) : std::pow(10, uniform(-2, 4));
    const double cosine = pair ? std::pow(10, uniform(-2, -0.2)) : 1;
    if (growing) known.fastest_growth = size;
    a[i][i] = (growing ? size : -size) * cosine;
    if (!pair) continue;
    a[i + 1][i + 1] = a[i][i];
    a[i + 1][i] = -(a[i][i + 1] = size * std::sqrt(1 - cosine * cosine));
    ++i;
  }
  for (int mix = 0; mix < 2 * n && n > 1; ++mix) {
    const int i = static_cast<int>(random() % n), j = (i + 1 + static_cast<int>(random() % (n - 1))) % n;
    const double factor = uniform(-0.7, 0.7);
    for (int k = 0; k < n; ++k) a[i][k] += factor * a[j][k];
    for (int k = 0; k < n; ++k) a[k][j] -= factor * a[k][i];
  }
  return known;
}

template <int n>
void expect_screen_to_clear_only_what_is_harmless() {
  std::mt19937 random(n);
  int cleared = 0;
  for (int trial = 0; trial < 1000; ++trial) {
    KnownSpectrum known = random_spectrum(n, trial % 2 == 0, random);
    const kernel::Screen<double, n> screen(known.matrix.characteristic_polynomial().c.data, 1, 0);
    ASSERT_EQ(screen.is_stable(), known.fastest_growth == 0) << n << " states, trial " << trial;
    if (known.fastest_growth == 0) continue;
    ASSERT_FALSE(screen.is_resolved(known.fastest_growth / 4)) << n << " states, trial " << trial;
    cleared += screen.is_resolved(known.fastest_growth * 4) ? 1 : 0;
  }
  EXPECT_GT(cleared, 400) << n;
}

}  // namespace

TEST(Spectrum, FindsGrowthJustWhereThereIsSomeAndEstimatesItsSize) {
  std::mt19937 random(1);
  int close = 0, far_too_small = 0;  // of 1200 that grow
  for (int trial = 0; trial < 2400; ++trial) {
    KnownSpectrum known = random_spectrum(1 + trial / 2 % capacity, trial % 2 == 0, random);
    const double found = known.matrix.characteristic_polynomial().largest_unstable_root(1);
    ASSERT_EQ(found > 0, known.fastest_growth > 0) << trial;
    far_too_small += found < known.fastest_growth / 3 ? 1 : 0;
    close += found > 0 && found < 2 * known.fastest_growth ? 1 : 0;
  }
  EXPECT_GT(close, 1000);
  EXPECT_LT(far_too_small, 12);
}

TEST(Screen, ClearsOnlyWhatIsHarmless) {
  expect_screen_to_clear_only_what_is_harmless<1>();
  expect_screen_to_clear_only_what_is_harmless<2>();
  expect_screen_to_clear_only_what_is_harmless<3>();
  expect_screen_to_clear_only_what_is_harmless<4>();
}

}  // namespace stiffsweep::test
