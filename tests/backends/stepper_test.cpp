// Stepper, on each back end. tests/hosts/ has the programs in C and Fortran.
#include <random>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// The arrays of a host program, with the values of each cell together.
struct Grid {
  std::size_t cells;
  std::vector<double> y, x, h = std::vector<double>(cells);
  std::vector<Status> status = std::vector<Status>(cells);
  std::vector<long long> counters = std::vector<long long>(cells * counter_count);

  Cells call(double t, double dt) {
    return {.y = CellArray<double>::by_cell(y.data(), cells, y.size() / cells),
            .t = t,
            .dt = dt,
            .x = CellArray<const double>::by_cell(x.data(), cells, x.size() / cells),
            .h = CellArray<double>::by_cell(h.data(), cells),
            .status = status,
            .counters = counters};
  }

  long long attempts() const {
    long long total = 0;
    for (std::size_t cell = 0; cell < cells; ++cell) {
      for (const Counter counter : {Counter::steps, Counter::error_failures, Counter::newton_failures})
        total += counters[cell * counter_count + static_cast<std::size_t>(counter)];
    }
    return total;
  }
};

}  // namespace

class Stepping : public OnBackend {
 protected:
  static Stepper stepper_for(const Model& model, const std::vector<std::string>& inputs,
                             const Options& options) {
    return Stepper(model, inputs, completed(model, options));
  }
};
ON_ALL_BACKENDS(Stepping);

TEST_P(Stepping, FollowsTheClosedFormWithASourceAndAnIntervalForEachCell) {
  Stepper stepper = stepper_for(model("par k=1\na' = -k*a\nb' = cos(t)"), {"k"},
                                {.method = "rodas4", .rtol = 1e-7, .chunk = 3});
  constexpr std::size_t count = 5;
  Grid grid{count, std::vector(2 * count, 1.0), {1, 10, 1e4, 0.1, 2}};
  const std::vector<double> dt = {0.5, 1, 2, 0, 1e-9}, source = {3, -1};
  Cells cells = grid.call(1e3, /*dt=*/7);
  cells.y = CellArray<double>::by_column(grid.y.data(), count, 2);
  cells.dt_of_cells = CellArray<const double>::by_cell(dt.data(), count);
  cells.source = {source.data(), count, 2, /*cell_stride=*/0, 1};
  EXPECT_EQ(stepper.advance(cells), 0);
  for (std::size_t i = 0; i < count; ++i) {
    const double level = source[0] / grid.x[i];
    EXPECT_NEAR(grid.y[i], level + (1 - level) * std::exp(-grid.x[i] * dt[i]), 1e-6 * grid.y[i]) << i;
    EXPECT_NEAR(grid.y[count + i], 1 + std::sin(1e3 + dt[i]) - std::sin(1e3) - dt[i], 1e-6) << i;
    EXPECT_EQ(grid.h[i] > 0, dt[i] > 0) << i;
  }
}

TEST_P(Stepping, ABadCellKeepsItsValuesAndChangesNoBitOfTheOthers) {
  Stepper stepper = stepper_for(model("par k=1\nu' = k*u^2\nv' = -sqrt(v)"), {"k"}, {.method = "rodas4"});
  const double nan = std::nan("");
  Grid good{6, {1, 4, 1, 4, 1, 4, 1, 4, 1, 4, 0.5, 9}, {-1, -1, -1, -1, -1, 0.3}}, bad = good;
  bad.y[2] = nan;
  bad.x[2] = HUGE_VAL;
  bad.x[3] = 5;    // It blows up at t = 0.2.
  bad.y[9] = -1;   // It has no square root.
  bad.h[0] = nan;  // A hint that makes no sense is ignored.
  bad.h[3] = 0.01;
  const Grid before = bad;
  EXPECT_EQ(stepper.advance(good.call(0, 1)), 0);
  EXPECT_EQ(stepper.advance(bad.call(0, 1)), 4);
  EXPECT_THAT(bad.status, ElementsAre(Status::ok, Status::not_finite, Status::not_finite,
                                      testing::Truly(is_failure), Status::not_finite, Status::ok));
  for (std::size_t k = 0; k < bad.y.size(); ++k) {
    const Grid& expected = is_failure(bad.status[k / 2]) ? before : good;
    EXPECT_EQ(std::bit_cast<long long>(bad.y[k]), std::bit_cast<long long>(expected.y[k])) << k;
    EXPECT_EQ(bad.h[k / 2], expected.h[k / 2]) << k;
  }
}

TEST_P(Stepping, AWarmStartSavesAttemptsEvenAmongJolts) {
  for (const char* method : {"trbdf2", "rodas4"}) {
    Stepper stepper = stepper_for(example("robertson"), {}, {.method = method, .atol = 1e-10});
    Grid warm{4, {1, 0, 0, 0.9, 0, 0.1, 0.8, 0, 0.2, 0.7, 0, 0.3}};
    for (int call = 0; call < 4; ++call) stepper.advance(warm.call(0, 0.5));
    const auto attempts = [&](Grid grid, bool is_warm, double jolt, int calls) {
      long long total = 0;
      for (int call = 0; call < calls; ++call) {
        for (std::size_t cell = 0; cell < grid.cells; ++cell) grid.y[3 * cell + 1] *= 1 + jolt;
        if (!is_warm) std::ranges::fill(grid.h, 0);
        EXPECT_EQ(stepper.advance(grid.call(0, 0.5)), 0);
        total += grid.attempts();
      }
      return total;
    };
    EXPECT_LE(2 * attempts(warm, true, 0, 1), attempts(warm, false, 0, 1)) << method;
    for (const double jolt : {0.02, 1.0}) {
      // It takes an attempt to learn of the first jolt. The lazy Jacobian of cuda-batched adds some scatter.
      const long long scatter = GetParam() == Backend::cuda_batched ? 2 : 0;
      EXPECT_LE(attempts(warm, true, jolt, 1), attempts(warm, false, jolt, 1) + std::ssize(warm.h) + scatter)
          << method;
      EXPECT_LE(attempts(warm, true, jolt, 4), attempts(warm, false, jolt, 4) + scatter) << method;
    }
  }
}

TEST_P(Stepping, GrowthThatTakesManyCallsToShowIsNotDampedAway) {
  // The oscillation turns by 10 radians in a call, and lies far below atol until the end. The ring is a large
  // block.
  const Model spiral = model("x' = 0.5*x - 10*y + 0*c\ny' = 10*x + 0.5*y\nc' = 1 - c"),
              ring = model("x0=x6\nx[1..6]' = 50*(x[j-1] - x[j]) + 1.9*x[j]*c\nc' = 1 - c");
  const int calls = on_gpu() ? 4 : 20;
  Stepper turning = stepper_for(spiral, {}, {.method = "rodas4"}), growing = stepper_for(ring, {}, {});
  Grid small{1, {1e-25, 0, 1}}, large{1, {1e-25, 1e-25, 1e-25, 1e-25, 1e-25, 1e-25, 1}};
  small.h[0] = large.h[0] = 1;
  for (int call = 0; call < calls; ++call) {
    EXPECT_EQ(turning.advance(small.call(call, 1)), 0);
    EXPECT_EQ(growing.advance(large.call(call, 1)), 0);
  }
  EXPECT_NEAR(std::hypot(small.y[0], small.y[1]) / (1e-25 * std::exp(0.5 * calls)), 1, 0.1);
  EXPECT_NEAR(large.y[0] / (1e-25 * std::exp(1.9 * calls)), 1, 0.1);
}

TEST_P(Stepping, EventsSwitchesAndAlgebraicStatesWorkAcrossTheCalls) {
  // The event at t = 1 and the switch at t = 0.5 lie exactly between two calls.
  Stepper stepper = stepper_for(
      model("x' = z*heav(t - 0.5)\nn' = 0\nsolv z=1\n0= z - 2\nglobal 1 t-1 {n=n+1}\nglobal 1 x-0.7 {x=0}"),
      {}, {});
  Grid grid{1, {0, 0, 5}};
  for (int call = 0; call < 6; ++call) EXPECT_EQ(stepper.advance(grid.call(0.25 * call, 0.25)), 0);
  EXPECT_THAT(grid.y, ElementsAre(testing::DoubleNear(0.6, 1e-6), 1, testing::DoubleNear(2, 1e-9)));
}

TEST(Stepper, ACellsBitsDependOnNeitherItsPlaceNorTheLayoutNorTheCompiler) {
  std::mt19937 random(31);
  const auto draw = [&](double low, double high) {
    return low * std::pow(high / low, std::generate_canonical<double, 53>(random));
  };
  constexpr std::size_t count = 150;
  Grid all{count};
  for (std::size_t cell = 0; cell < count; ++cell) {
    all.y.insert(all.y.end(), {draw(1e-3, 1), draw(1e-30, 1e-4), draw(1e-30, 1)});
    all.x.push_back(draw(1e-3, 10));
    all.h[cell] = cell % 3 == 0 ? 0 : draw(1e-9, 1e3);
  }
  const Grid before = all;
  Stepper builtin(example("robertson"), {"k1"}, {.stats = true, .compiler = Compiler::builtin}),
      host(example("robertson"), {"k1"}, {.stats = true, .compiler = Compiler::host});
  EXPECT_EQ(builtin.advance(all.call(0, 3)), 0);
  for (std::size_t cell = 0; cell < count; ++cell) {
    const double* const y = &before.y[3 * cell];
    Grid alone{1, {y[2], y[1], y[0]}, {before.x[cell]}, {before.h[cell]}};
    Cells reversed = alone.call(0, 3);
    reversed.y = {&alone.y[2], 1, 3, 3, -1};
    (cell % 2 == 0 ? host : builtin).advance(reversed);
    EXPECT_THAT(alone.y, ElementsAre(all.y[3 * cell + 2], all.y[3 * cell + 1], all.y[3 * cell])) << cell;
    EXPECT_EQ(alone.h[0], all.h[cell]) << cell;
  }
}

TEST(Stepper, AnEventBetweenTwoCallsFiresOnceHoweverTheirTimesAreRounded) {
  constexpr std::size_t count = 199;
  constexpr double dt = 1e-6;
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    Stepper stepper(model("par when=1\nn' = 0\nglobal 1 t-when {n=n+1}"), {"when"},
                    {.stats = true, .precision = precision});
    Grid multiplied{count, std::vector<double>(count)};
    for (std::size_t k = 1; k <= count; ++k) multiplied.x.push_back(static_cast<double>(k) / 1e6);
    Grid summed = multiplied;
    double t = 0;
    for (int call = 0; call < 200; ++call, t += dt) {
      stepper.advance(multiplied.call(call * dt, dt));
      stepper.advance(summed.call(t, dt));
    }
    EXPECT_THAT(multiplied.y, Each(1));
    EXPECT_THAT(summed.y, Each(1));
  }
}

TEST(Stepper, AnUnusableCellFailsAlsoWhereAStopConditionHolds) {
  ModelBuilder builder;
  const Expression k = builder.parameter("k", 1), y = builder.state("y");
  builder.derivative(y, k);
  builder.stop_when(builder.time() >= 1);
  Stepper stepper(builder.build(), {"k"}, {.stats = true});
  Grid grid{2, {5, 5}, {1, std::nan("")}};
  EXPECT_EQ(stepper.advance(grid.call(2, 1)), 1);
  EXPECT_THAT(grid.status, ElementsAre(Status::stopped, Status::not_finite));
  EXPECT_THAT(grid.y, Each(5));
}

TEST(Stepper, FixedStepsHaveNoBudget) {
  Stepper stepper(decay(), {}, {.method = "euler", .step = 5e-6, .stats = true});
  Grid grid{1, {1}};
  EXPECT_EQ(stepper.advance(grid.call(0, 1)), 0);
  EXPECT_NEAR(grid.y[0], std::pow(1 - 5e-6, 2e5), 1e-9);
}

TEST(Stepper, ACellThatHasRunOutOrIsSlightlyNegativeGoesOn) {
  Stepper lifting(model("x' = 1 - x"), {}, {.nonnegative = {"x"}, .stats = true});
  Grid negative{2, {-1e-30, -1e-6}};
  EXPECT_EQ(lifting.advance(negative.call(0, 1)), 0);
  EXPECT_THAT(negative.y, Each(testing::DoubleNear(1 - std::exp(-1), 1e-3)));
  Stepper draining(model("x' = -sqrt(x)"), {}, {.stats = true});
  Grid tank{1, {1}};
  for (int call = 0; call < 6; ++call) EXPECT_EQ(draining.advance(tank.call(call, 0.7)), 0) << call;
  EXPECT_NEAR(tank.y[0], 0, 1e-8);
}

TEST(Stepper, RefusesByNameWhatCannotWorkFromCallToCall) {
  const auto refused = [](const Model& model, const std::vector<std::string>& inputs,
                          const Options& options) {
    return refusal([&] { const Stepper stepper(model, inputs, options); });
  };
  EXPECT_THAT(refused(model("par on=0\nx' = on\nglobal 1 x-1 {on=1}"), {}, {}), HasSubstr("parameter 'on'"));
  EXPECT_THAT(refused(Model::from_file(STIFFSWEEP_SOURCE_DIR "/tests/data/events.xml"), {}, {}),
              HasSubstr("events"));
  EXPECT_THAT(refused(decay(), {"y"}, {}), HasSubstr("'y' would only choose initial values"));
  EXPECT_THAT(refused(decay(), {}, {.t_end = 1}), HasSubstr("--t-end"));
  EXPECT_THAT(refused(decay(), {}, {.threads = 2}), HasSubstr("--threads"));
  const Model gas = Model::from_file(examples + "/hydrogen.yaml");
  const Options rigid{.gas = {.reactor = Reactor::constant_volume}};
  EXPECT_THAT(refused(gas, {"P0"}, rigid), HasSubstr("set 'density', or make it an input"));
  EXPECT_EQ(refused(gas, {"density"}, rigid), "(accepted)");
}

}  // namespace stiffsweep::test
