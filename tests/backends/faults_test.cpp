// Faults that users of other solvers have met, on every back end.
#include <algorithm>
#include <random>

#include "support.hpp"

namespace stiffsweep::test {

using Faults = OnBackend;
ON_ALL_BACKENDS(Faults);

TEST_P(Faults, TheUnitOfTimeChangesNeitherStepsNorError) {
  const auto at_rate = [](double k, std::optional<double> first_step) {
    return run(decay(), {.t_end = 5 / k, .first_step = first_step}, Sweep().set("k", k));
  };
  for (const double k : {0x1p-20, 0x1p20}) {
    for (const bool automatic : {false, true}) {
      const Results unit = at_rate(1, automatic ? std::nullopt : std::optional(0.01));
      const Results scaled = at_rate(k, automatic ? std::nullopt : std::optional(0.01 / k));
      EXPECT_EQ(scaled.counters, unit.counters);
      EXPECT_NEAR(scaled.value("y"), unit.value("y"), 1e-15);
      EXPECT_NEAR(unit.value("y"), std::exp(-5), 3e-5);
    }
  }
}

TEST_P(Faults, TheErrorKeepsFallingWithTheTolerance) {
  const Model van_der_pol = model("init x=2\nx' = v\nv' = 1e6*((1 - x^2)*v - x)");
  double previous = 1e-2;
  for (const double rtol : {1e-4, 1e-6, 1e-8}) {
    const Results results = run(van_der_pol, {.t_end = 2, .rtol = rtol, .atol = rtol});
    const double error =
        std::hypot(results.value("x") - 1.706167732170469, results.value("v") + 0.8928097010248125);
    EXPECT_LT(error, previous) << rtol;
    previous = error / 8;
  }
}

TEST_P(Faults, RobertsonStaysRightForAVeryLongTime) {
  const Results results = run(example("robertson"), {.t_end = 1e11, .rtol = 1e-9, .atol = 1e-12});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("y1"), 2.0833e-8, 2e-11);
  EXPECT_NEAR(results.value("y1") + results.value("y2") + results.value("y3"), 1, 1e-12);
}

TEST_P(Faults, AnExhaustedBudgetGivesTheLastGoodState) {
  const Results results = run(decay(), {.t_end = 1e3, .max_steps = 10});
  EXPECT_EQ(results.status[0], Status::max_steps);
  EXPECT_EQ(results.counter(Counter::steps, 0) + results.counter(Counter::error_failures, 0), 10);
  EXPECT_THAT(results.t_reached[0], AllOf(testing::Gt(0), testing::Lt(5)));
  EXPECT_NEAR(results.value("y"), std::exp(-results.t_reached[0]), 1e-3);

  const Results rows = run(decay(), {.t_end = 1e3, .save_at = {0, 1e-3, 500}, .max_steps = 10});
  EXPECT_NEAR(rows.value("y", 0, 1), std::exp(-1e-3), 1e-6);
  EXPECT_TRUE(std::isnan(rows.value("y", 0, 2)));
}

TEST_P(Faults, OneBadSystemLeavesTheOthersUntouched) {
  const Model blow_up = model("par p=-1, q=1\ninit y=1\ny' = p*y^2*sqrt(q)");
  std::vector<double> p(19, -1), q(19, 1);
  p[3] = 1;
  q[11] = -1;
  const Results alone = run(blow_up, {.t_end = 2});
  const Results mixed = run(blow_up, {.t_end = 2}, Sweep().table({{"p", p}, {"q", q}}));
  EXPECT_NEAR(alone.value("y"), 1.0 / 3, 1e-3);
  for (std::size_t i = 0; i < p.size(); ++i)
    EXPECT_EQ(fingerprint(mixed, i) == fingerprint(alone, 0), i != 3 && i != 11) << i;
  EXPECT_TRUE(is_failure(mixed.status[3]));
  EXPECT_NEAR(mixed.t_reached[3], 1, 0.01);
  EXPECT_EQ(mixed.status[11], Status::not_finite);
  EXPECT_EQ(mixed.t_reached[11], 0);
}

TEST_P(Faults, ResultsDoNotDependOnNeighboursChunksOrThreads) {
  std::mt19937 random(1);
  std::vector<double> k1(37), y1(37), y3(37);
  for (std::size_t i = 0; i < k1.size(); ++i) {
    k1[i] = std::exp(std::uniform_real_distribution(-6.0, 0.0)(random));
    y3[i] = 1 - (y1[i] = i % 3 == 0 ? 0 : 1);
  }
  const auto sweep = [&] { return Sweep().table({{"k1", k1}, {"y1", y1}, {"y3", y3}}); };
  for (const auto update : {JacobianUpdate::step, JacobianUpdate::lazy}) {
    Options options{.t_end = 100,
                    .save_at = {0.5, 30, 100},
                    .rtol = 1e-3,
                    .atol = 1e-7,
                    .jacobian_update = update,
                    .threads = 1};
    const Results batched = run(example("robertson"), options, sweep());
    const Results alone = run(example("robertson"), options, Sweep().set("k1", k1[4]));
    EXPECT_EQ(fingerprint(alone, 0), fingerprint(batched, 4));
    for (auto* column : {&k1, &y1, &y3}) std::ranges::reverse(*column);
    options.threads = 3;
    options.chunk = 13;
    const Results reversed = run(example("robertson"), options, sweep());
    for (std::size_t i = 0; i < k1.size(); ++i)
      EXPECT_EQ(fingerprint(reversed, k1.size() - 1 - i), fingerprint(batched, i)) << i;
  }
}

TEST_P(Faults, SizesAtTheEdgeOfAPackOrAWarpWork) {
  for (const int states : {1, 31, 32, 33, 64, 65}) {
    // State j of system s rises at the rate j s, so no two lanes and no two states agree.
    const std::string array = "y[1.." + std::to_string(states) + "]";
    const Model ramps = model("par s=0\n" + array + "' = [j]*s\ninit " + array + "=1");
    for (const std::uint64_t systems : states == 1 ? std::vector<std::uint64_t>{1, 7, 9, 15, 16, 17, 33, 257}
                                                   : std::vector<std::uint64_t>{1, 33}) {
      const Results results =
          run(ramps, {.t_end = 10}, Sweep().axis("s", 1, static_cast<double>(systems), systems));
      ASSERT_EQ(results.values.size(), states * systems);
      for (std::size_t i = 0; i < results.values.size(); ++i) {
        const std::size_t state = i / systems + 1, system = i % systems + 1;
        ASSERT_NEAR(results.values[i] / static_cast<double>(1 + 10 * state * system), 1, 1e-12)
            << "state " << state << " of " << states << ", system " << system << " of " << systems;
      }
    }
  }
}

TEST_P(Faults, EveryOutputIsWrittenAndTheFirstIsTheInitialState) {
  // The chunks' buffers are reused, so a cell that was skipped would hold another system's value.
  const Results results = run(decay(), Options{.t_end = 1, .rtol = 1e-6, .chunk = 3}.set("save-at", "0:1:11"),
                              Sweep().axis("y", 0.1, 2, 20));
  for (std::size_t i = 0; i < results.size; ++i) {
    const double start = results.swept[0][i];
    EXPECT_EQ(results.value("y", i, 0), start);
    for (std::size_t row = 0; row < 11; ++row)
      EXPECT_NEAR(results.value("y", i, row), start * std::exp(-0.1 * row), 1e-4);
  }
}

TEST_P(Faults, FloatsKeepTheLastOutput) {
  const Precision precision = GetParam() == Backend::reference ? Precision::f64 : Precision::f32;
  const Results results =
      run(decay(), Options{.t_end = 1, .rtol = 1e-6, .precision = precision}.set("save-at", "0:1:11"));
  ASSERT_EQ(results.rows, 11);
  EXPECT_NEAR(results.value("y", 0, 10), 0.367879, 3e-5);
  EXPECT_EQ(results.t_reached[0], 1);
}

TEST_P(Faults, NoToleranceEndsInACycleOfRejections) {
  for (const double rtol : {0.3, 1e-1, 1e-2, 1e-3, 1e-4}) {
    const Results results =
        run(example("problems/hires"), {.rtol = rtol, .atol = 1e-4 * rtol, .max_steps = 2000});
    EXPECT_EQ(results.status[0], Status::ok) << rtol;
    EXPECT_LT(results.counter(Counter::error_failures, 0), results.counter(Counter::steps, 0)) << rtol;
  }
}

TEST_P(Faults, AnEmptyIntervalGivesTheInitialState) {
  for (const std::vector<double>& times : {std::vector<double>{}, {0}}) {
    const Results results = run(decay(), {.t_end = 0, .save_at = times});
    EXPECT_EQ(results.status[0], Status::ok);
    EXPECT_EQ(results.value("y"), 1);
  }
}

TEST_P(Faults, AStepThatLeavesTheDomainIsRetried) {
  const Results results =
      run(model("init y=1\ny' = -sqrt(y)"), {.t_end = 1.9, .rtol = 1e-6, .first_step = 1.9});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_GT(results.counter(Counter::error_failures, 0) + results.counter(Counter::newton_failures, 0), 0);
  EXPECT_NEAR(results.value("y"), 0.0025, 1e-6);
}

TEST_P(Faults, OutputBetweenStepsIsAsGoodAsTheTolerance) {
  const Model prothero_robinson = model("y' = -1e6*(y - sin(t)) + cos(t)");
  for (const std::string& method : adaptive_stiff_methods) {
    for (const double tolerance : {1e-3, 1e-6}) {
      const Results results = run(
          prothero_robinson, Options{.t_end = 10, .method = method, .rtol = tolerance, .atol = tolerance}.set(
                                 "save-at", "0:10:101"));
      for (std::size_t row = 0; row <= 100; ++row)
        ASSERT_NEAR(results.value("y", 0, row), std::sin(0.1 * row), 10 * tolerance) << method;
    }
  }
}

TEST_P(Faults, TimeRunsBackwardToo) {
  const Results results =
      run(example("fixed_point"), {.t_start = 2, .t_end = 1.75, .save_at = {1.9, 1.75}, .rtol = 1e-8},
          Sweep().set("y", 0.5));
  EXPECT_NEAR(results.value("y", 0, 0), 1 / 1.9, 1e-4);
  EXPECT_NEAR(results.value("y", 0, 1), 1 / 1.75, 1e-3);
  EXPECT_EQ(results.t_reached[0], 1.75);
}

TEST_P(Faults, UnboundedSlopesAndOverflowingGatesDoNotPoisonTheJacobian) {
  const Model awkward =
      model("x' = 1 + sqrt(x)\ninit z=-1\nz' = 1 + 1/(1 + exp(-2000*(z - 5)))\nw' = sqrt(max(z - 5, 0))");
  const Results results = run(awkward, {.t_end = 1, .method = "rodas4", .rtol = 1e-8, .atol = 1e-8});
  const double root = std::sqrt(results.value("x"));
  EXPECT_NEAR(2 * (root - std::log1p(root)), 1, 1e-5);
  EXPECT_NEAR(results.value("z"), 0, 1e-9);
}

TEST_P(Faults, AFixedStepPivotsAndASingularMatrixFailsAlone) {
  // Backward Euler with h = 1 solves [1-a, -1; -b, 1-a] y = (1, 2). At a = 1 the diagonal is zero.
  const Model linear = model("par a=1, b=1\ninit x=1, y=2\nx' = a*x + y\ny' = b*x + a*y");
  const Results results = run(linear, {.t_end = 1, .method = "backward-euler", .step = 1},
                              Sweep().table({{"a", {1, 1, -1, 1 + 1e-13}}, {"b", {1, 0, 1, 4}}}));
  EXPECT_THAT(results.status, ElementsAre(Status::ok, Status::newton_failed, Status::ok, Status::ok));
  EXPECT_NEAR(results.value("x", 0), -2, 1e-12);
  EXPECT_NEAR(results.value("x", 2), 4.0 / 3, 1e-12);
  EXPECT_NEAR(results.value("x", 3), -0.5, 1e-12);
}

}  // namespace stiffsweep::test
