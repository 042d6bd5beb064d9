// The prepared Solver, and the selection of columns, on each back end.
#include <numeric>
#include <random>

#include "support.hpp"

namespace stiffsweep::test {

using Prepared = OnBackend;
ON_ALL_BACKENDS(Prepared);

TEST_P(Prepared, CallsOfAnySizeGiveTheBitsOfSolve) {
  const Options options{.t_end = 1,
                        .save_at = {0, 0.1, 0.2, 0.4, 0.7, 1},
                        .select = {"y3", "y1"},
                        .stats = true,
                        .backend = GetParam(),
                        .chunk = 7};
  Solver solver(example("robertson"), {"y1", "k1"}, completed(example("robertson"), options),
                Sweep().set("k2", 2e7));
  std::mt19937 random(8);
  for (const std::size_t systems : {2, 0, 20, 1}) {
    std::vector<double> x, y1, k1;
    for (std::size_t i = 0; i < systems; ++i) {
      x.push_back(y1.emplace_back(std::uniform_real_distribution(0.5, 2.0)(random)));
      x.push_back(k1.emplace_back(std::uniform_real_distribution(0.01, 1.0)(random)));
    }
    const Solution solution = solver(x);
    ASSERT_EQ(solution.y.size(), systems * 6 * 2);
    if (systems == 0) continue;
    const Results expected =
        run(example("robertson"), options, Sweep().set("k2", 2e7).table({{"y1", y1}, {"k1", k1}}));
    EXPECT_EQ(solution.status, expected.status);
    for (std::size_t i = 0; i < systems; ++i) {
      EXPECT_EQ(solution.y[i * 12], y1[i]);
      EXPECT_EQ(solution.counters[i * counter_count + 3], expected.counter(Counter::rhs_evals, i));
      for (std::size_t row = 0; row < 6; ++row) {
        // solve() keeps the columns that are not selected, in their places.
        EXPECT_EQ(solution.y[(i * 6 + row) * 2], expected.value(std::size_t{0}, i, row));
        EXPECT_EQ(solution.y[(i * 6 + row) * 2 + 1], expected.value(2, i, row));
      }
    }
  }
}

TEST_P(Prepared, RowsOfAnyLengthAndWidthLandInTheirPlaces) {
  // A GPU buffers eight columns by four rows, and these cases lie on both sides of each.
  const Model ramps = model("par k=1\nx' = k\naux a[1..10] = [j]*x");
  for (const std::size_t rows : {2, 3, 4, 7, 9}) {
    Options options{.t_end = 8, .stats = true, .backend = GetParam()};
    if (rows % 2 == 0) options.select = {"a2", "a10"};
    for (std::size_t row = 0; row < rows; ++row) options.save_at.push_back(static_cast<double>(row));
    std::vector<double> k(37);
    std::iota(k.begin(), k.end(), 1);
    const std::vector<double> y = Solver(ramps, {"k"}, options)(k).y;
    const std::vector<double> factors =
        rows % 2 == 0 ? std::vector{2.0, 10.0} : std::vector<double>{1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
    auto value = y.begin();
    for (const double rate : k) {
      for (const double t : options.save_at) {
        for (const double factor : factors) ASSERT_NEAR(*value++, factor * rate * t, 1e-9) << rows;
      }
    }
  }
}

TEST(Solver, RefusesArraysOfTheWrongSize) {
  Solver solver(decay(), {"k", "y"}, {.backend = Backend::reference});
  std::vector<double> x = {1, 2, 3}, y(2);
  EXPECT_THAT(refusal([&] { solver(x); }), HasSubstr("no whole rows of 2 inputs"));
  x.pop_back();
  EXPECT_THAT(refusal([&] { solver(x, {.y = y}); }),
              HasSubstr("y has room for 2 values, but 1 systems have 1"));
  EXPECT_THAT(refusal([&] { solver.on_device(x, {}); }), HasSubstr("need a GPU engine"));
}

TEST(Solver, ALongCallCanBeInterrupted) {
  Solver solver(decay(), {"k"}, {.backend = Backend::reference, .threads = 1, .chunk = 1});
  EXPECT_THROW(solver(std::vector(3, 1.0), {}, [] { return false; }), Interrupted);
}

}  // namespace stiffsweep::test
