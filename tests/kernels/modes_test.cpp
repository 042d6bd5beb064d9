// The tests for growth, on random matrices that are built from their eigenvalues.
#include "kernels/guards/modes.hpp"

#include <random>

#include "kernels/guards/screen.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

using Rows = std::vector<std::vector<double>>;

struct KnownSpectrum {
  Rows matrix;
  double fastest_growth = 0;
  std::vector<double> polynomial = {1};  ///< It is det(x I - A), by ascending power.
};

std::vector<double> product(const std::vector<double>& p, const std::vector<double>& q) {
  std::vector<double> result(p.size() + q.size() - 1);
  for (std::size_t i = 0; i < p.size(); ++i) {
    for (std::size_t j = 0; j < q.size(); ++j) result[i + j] += p[i] * q[j];
  }
  return result;
}

/// Returns a matrix with real eigenvalues and pairs over six decades, mixed by similarity transformations. At
/// most one of them grows. The cosine of a pair's angle to the real axis is at least `least_cosine`.
KnownSpectrum random_spectrum(int n, bool grows, double least_cosine, std::mt19937& random) {
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  KnownSpectrum known{.matrix = Rows(n, std::vector<double>(n))};
  Rows& a = known.matrix;
  for (int i = 0; i < n; ++i) {
    const bool growing = grows && i == 0, pair = i + 1 < n && random() % 2 == 0;
    const double size = growing ? uniform(0.5, 5) : std::pow(10, uniform(-2, 4));
    const double cosine = pair ? std::pow(10, uniform(std::log10(least_cosine), -0.2)) : 1;
    if (growing) known.fastest_growth = size;
    a[i][i] = (growing ? size : -size) * cosine;
    known.polynomial = product(
        known.polynomial, pair ? std::vector{size * size, -2 * a[i][i], 1.0} : std::vector{-a[i][i], 1.0});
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

/// The problem y' = A y, whose constants are the entries of A by rows.
template <int n>
struct LinearProblem : kernel::ProblemDefaults<double> {
  static constexpr kernel::Plan plan() { return {}; }
  static constexpr int states = n, differential = n, order = n, differential_order = n;
  static constexpr int constants = n * n, nonzeros = n * n, lu_size = n * n;
  static int entry_row(int entry) { return entry / n; }
  static int entry_column(int entry) { return entry % n; }
  static int lu_diagonal(int state) { return state * (n + 1); }
  static void jacobian(double /*t*/, const double* /*y*/, const double* c, double* out) {
    std::copy_n(c, nonzeros, out);
  }
  static void factor(const double* jacobian, double shift, double* lu) {
    for (int k = 0; k < nonzeros; ++k) lu[k] = (k % (n + 1) == 0 ? shift : 0) - jacobian[k];
    for (int k = 0; k < n; ++k) {
      lu[k * n + k] = 1 / lu[k * n + k];
      for (int i = k + 1; i < n; ++i) {
        lu[i * n + k] *= lu[k * n + k];
        for (int j = k + 1; j < n; ++j) lu[i * n + j] -= lu[i * n + k] * lu[k * n + j];
      }
    }
  }
  static void solve(const double* lu, double* x) {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < i; ++j) x[i] -= lu[i * n + j] * x[j];
    }
    for (int i = n - 1; i >= 0; --i) {
      for (int j = i + 1; j < n; ++j) x[i] -= lu[i * n + j] * x[j];
      x[i] *= lu[i * n + i];
    }
  }
};

template <int n>
double growth_found_in(const Rows& matrix) {
  using P = LinearProblem<n>;
  const std::vector atol(n, kernel::Number::of(1));
  kernel::Settings settings{.atol = atol.data()};
  std::ranges::fill(settings.first_atol, atol[0]);
  const kernel::Array<double, n> y{};
  std::vector<double> entries;
  for (const std::vector<double>& row : matrix) entries.insert(entries.end(), row.begin(), row.end());
  kernel::ModeSearch<P> search{};
  search.look_at({.h = 1, .threshold = 1e-4, .y = &y, .constants = entries.data(), .settings = &settings});
  for (int i = 0; i < n; ++i) search.counts[i] = true;
  return search.fastest(/*lanes=*/true, /*least=*/0.25);
}

template <int n>
void expect_search_to_find_just_what_grows(int trials, double least_cosine) {
  std::mt19937 random(n);
  int too_large = 0;
  for (int trial = 0; trial < trials; ++trial) {
    const KnownSpectrum known = random_spectrum(n, trial % 2 == 0, least_cosine, random);
    const double found = growth_found_in<n>(known.matrix);
    ASSERT_EQ(found > 0, known.fastest_growth > 0) << n << " states, trial " << trial;
    ASSERT_GE(found, known.fastest_growth / 2) << n << " states, trial " << trial;
    too_large += found > 2 * known.fastest_growth ? 1 : 0;
  }
  // An estimate that is too large costs steps, and nothing else.
  EXPECT_LE(too_large, trials / 10) << n << " states";
}

template <int n>
void expect_screen_to_clear_only_what_is_harmless() {
  std::mt19937 random(n);
  int cleared = 0;
  for (int trial = 0; trial < 1000; ++trial) {
    const KnownSpectrum known = random_spectrum(n, trial % 2 == 0, 0.01, random);
    const kernel::Screen<double, n> screen(known.polynomial.data(), 1, 0);
    ASSERT_EQ(screen.is_stable(), known.fastest_growth == 0) << n << " states, trial " << trial;
    if (known.fastest_growth == 0) continue;
    ASSERT_FALSE(screen.is_resolved(known.fastest_growth / 4)) << n << " states, trial " << trial;
    cleared += screen.is_resolved(known.fastest_growth * 4) ? 1 : 0;
  }
  EXPECT_GT(cleared, 400) << n;
}

}  // namespace

TEST(ModeSearch, FindsGrowthJustWhereThereIsSomeAndEstimatesItsSize) {
  expect_search_to_find_just_what_grows<1>(50, 0.01);
  expect_search_to_find_just_what_grows<4>(400, 0.01);
  expect_search_to_find_just_what_grows<12>(400, 0.1);
  expect_search_to_find_just_what_grows<80>(20, 0.2);
}

TEST(Screen, ClearsOnlyWhatIsHarmless) {
  expect_screen_to_clear_only_what_is_harmless<1>();
  expect_screen_to_clear_only_what_is_harmless<2>();
  expect_screen_to_clear_only_what_is_harmless<3>();
  expect_screen_to_clear_only_what_is_harmless<4>();
}

}  // namespace stiffsweep::test
