// Tables with very many rows, and tables beyond the reach of floats.
#include "job/job.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

using DenseTables = OnBackend;
ON_BACKENDS(DenseTables, Backend::reference, Backend::cpu);
using TablesInFloats = OnBackend;
ON_BACKENDS(TablesInFloats, Backend::cpu);

/// Returns measurements of y, all 0, at this many times up to `last`.
Data zeros_until(double last, int count, double first = 0) {
  std::vector<double> times;
  for (int i = 1; i <= count; ++i) times.push_back(first + (last - first) * i / count);
  return {times, {{.name = "y", .values = std::vector<double>(count)}}};
}

TEST_P(DenseTables, DosesAreNotBlamedAsEvents) {
  const Doses doses({{.time = 0, .state = "y", .amount = 1, .every = 0.01}});
  EXPECT_EQ(run(decay(), {.t_end = 10, .max_steps = 50, .doses = doses}).status[0], Status::max_steps);

  const Results crowded = run(decay(), {.t_end = 1, .data = zeros_until(1e-15, 1000)});
  EXPECT_EQ(crowded.status[0], Status::ok);
  EXPECT_NEAR(crowded.summary(0, 0), 1000, 1e-6);
}

TEST_P(DenseTables, DosesIntoManyStatesTakeMemoryOnlyForThemselves) {
  constexpr int states = 40, rows = 400;
  std::vector<Dose> doses;
  for (int i = 0; i < rows; ++i) {
    doses.push_back({.time = 0.25 * i,
                     .state = "x" + std::to_string(i % states),
                     .amount = 1.0 + i % states,
                     .duration = i % 3 == 0 ? 0.5 : 0});
  }
  const Model tanks = model("x[0..39]' = 0");
  const Options options{.t_end = 101, .method = "rodas4", .doses = Doses(doses)};
  const Results results = run(tanks, options);
  for (int i = 0; i < states; ++i) EXPECT_NEAR(results.value("x" + std::to_string(i)), 10.0 * (1 + i), 1e-9);
  EXPECT_LT(make_job(tanks, {}, options).schedule.changes.size(), 12 * rows);
}

TEST_P(TablesInFloats, ExtremeWeightsGiveTheRightMisfit) {
  for (const double sigma : {1e19, 1e-20}) {
    const Results results =
        run(decay(), {.t_end = 1,
                      .method = "rodas5p",
                      .precision = Precision::f32,
                      .data = Data({1}, {{.name = "y", .values = {0}, .sigmas = {sigma}}})});
    EXPECT_NEAR(results.summary(0, 0) * sigma * sigma, std::exp(-2), 1e-4);
    EXPECT_THAT(results.report.text(), HasSubstr("floats would lose the weights"));
  }
}

TEST_P(TablesInFloats, ADoseJustAfterAnOutputTimeIsNotInThatRow) {
  const Options options{.t_end = 1010,
                        .save_at = {1000},
                        .precision = Precision::f32,
                        .doses = Doses({{.time = 1000.00001, .state = "y", .amount = 100}})};
  EXPECT_EQ(run(decay(), options, Sweep().set("k", 0)).value("y"), 1);
}

TEST_P(TablesInFloats, StepsBelowARoundingStillAddUp) {
  const Options options{.t_end = 1, .precision = Precision::f32};
  Options dense = options;
  dense.data = zeros_until(1, 10'000);
  EXPECT_NEAR(run(decay(), dense, Sweep().set("k", 2e-4)).value("y"), std::exp(-2e-4), 1e-6);

  const Options fixed{.t_end = 1, .method = "rk4", .step = 1e-4, .precision = Precision::f32};
  EXPECT_NEAR(run(decay(), fixed, Sweep().set("k", 2e-4)).value("y"), std::exp(-2e-4), 1e-6);

  dense.data = zeros_until(1, 100, 1 - 1e-6);
  EXPECT_NEAR(run(decay(), dense).summary(0, 0), 100 * std::exp(-2), 0.05);

  dense.data = zeros_until(1, 100);
  EXPECT_EQ(run(decay(), dense).layout.options.precision, Precision::f32);
}

}  // namespace
}  // namespace stiffsweep::test
