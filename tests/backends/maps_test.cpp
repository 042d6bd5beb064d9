// Integrals, the summaries of levels, and Lyapunov exponents, against closed forms and the literature.
#include <numbers>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

using std::numbers::pi;

using Levels = OnBackend;
ON_ALL_BACKENDS(Levels);

/// x is sin(w t), and with a damping d it is exp(-d t) sin(w t).
Model damped_wave() { return model("par w=2, d=0\ninit v=1\nx' = w*v - d*x\nv' = -w*x - d*v"); }

Options about_level(const std::string& level, Options options) {
  options.reduce = {"integral:x", "above:x@" + level, "crossings:x@" + level, "period:x@" + level};
  options.method = "rodas5p";
  return options;
}

TEST_P(Levels, AWaveHasItsAreaItsTimeAboveAndItsPeriod) {
  const Results results =
      run(damped_wave(), about_level("0.5", {.t_end = 12, .rtol = 1e-8, .reduce_from = 2, .reduce_to = 10}));
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.summary(0, 0), (std::cos(4) - std::cos(20)) / 2, 1e-6);
  // The wave rises through 1/2 at pi/12 + k pi, and stays above for pi/3. The window ends within the third.
  EXPECT_NEAR(results.summary(1, 0), 2 * pi / 3 + 10 - 37 * pi / 12, 1e-6);
  EXPECT_EQ(results.summary(2, 0), 3);
  EXPECT_NEAR(results.summary(3, 0), pi, 1e-6);
}

TEST_P(Levels, APeakThatBarelyClearsTheLevelIsFoundAndOneThatTouchesItIsDoubted) {
  const Results clears = run(damped_wave(), about_level("0.99999", {.t_end = 10}));
  EXPECT_EQ(clears.status[0], Status::ok);
  EXPECT_EQ(clears.summary(2, 0), 3);
  EXPECT_NEAR(clears.summary(1, 0), 3 * std::acos(0.99999), 1e-4);

  const Results misses = run(damped_wave(), about_level("1.00001", {.t_end = 10}));
  EXPECT_EQ(misses.status[0], Status::ok);
  EXPECT_EQ(misses.summary(2, 0), 0);
  EXPECT_TRUE(std::isnan(misses.summary(3, 0)));

  const Results touches = run(damped_wave(), about_level("1", {.t_end = 1}));
  EXPECT_EQ(touches.status[0], Status::doubtful);
  EXPECT_EQ(touches.doubts[0], Doubt::level);
}

TEST_P(Levels, AWaveThatDiesOutBelowAtolStillHasItsCrossings) {
  // It starts on the level, which is no rise through it, and ends near 1e-13.
  const Results results = run(damped_wave(), about_level("0", {.t_end = 20}), Sweep().set("d", 1.5));
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_EQ(results.summary(2, 0), 6);
  EXPECT_NEAR(results.summary(3, 0), pi, 1e-4);
}

TEST_P(Levels, AJumpAcrossTheLevelIsACrossing) {
  // Each dose lifts y from 1/3 to 4/3, and the one at the end of the window lies outside it.
  const Doses doses({{.state = "y", .every = 1}});
  const Options options =
      about_level("1", {.t_end = 6, .rtol = 1e-8, .reduce_from = 0.5, .doses = doses, .reduce_to = 4});
  Options of_y = options;
  for (std::string& item : of_y.reduce) item[item.find(':') + 1] = 'y';
  const Results results = run(decay(), of_y, Sweep().set("k", std::log(4)).set("y", 1.0 / 3));
  EXPECT_NEAR(results.summary(1, 0), 3 * std::log(4.0 / 3) / std::log(4), 1e-6);
  EXPECT_EQ(results.summary(2, 0), 3);
  EXPECT_NEAR(results.summary(3, 0), 1, 1e-12);
}

TEST_P(Levels, ANeuronThatIsResetAtTheLevelRisesThroughIt) {
  const Model neuron = model("v' = 2 - v\nglobal 1 v-1 {v=0}");
  const Results results = run(neuron, {.t_end = 10, .rtol = 1e-7, .reduce = {"crossings:v@1", "period:v@1"}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_EQ(results.summary(0, 0), 14);
  EXPECT_NEAR(results.summary(1, 0), std::numbers::ln2, 1e-4);
}

TEST_P(Levels, AnAreaAndATimeAboveHaveDerivatives) {
  const Results results = run(decay(), {.t_end = 5,
                                        .method = "rodas5p",
                                        .rtol = 1e-8,
                                        .reduce = {"integral:y", "above:y@0.25"},
                                        .sensitivity = {"k"},
                                        .reduce_to = 2});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.summary(2, 0), 3 * std::exp(-2) - 1, 1e-6);
  EXPECT_NEAR(results.summary(3, 0), -std::log(4), 1e-6);
}

using Exponents = OnBackend;
ON_ALL_BACKENDS(Exponents);

TEST_P(Exponents, AStiffLinearSystemHasItsSlowestEigenvalue) {
  // The tangent shrinks by e^-1000, far beyond the range of doubles.
  const Model linear = model("par s=5\ninit x=1, y=1\nx' = -1e6*x + y\ny' = -s*y");
  const Results results =
      run(linear, {.t_end = 210, .method = "rodas4", .reduce_from = 1, .reduce_to = 201, .lyapunov = true},
          Sweep().axis("s", {5, 0.1}));
  EXPECT_THAT(results.status, Each(Status::ok));
  EXPECT_NEAR(results.summary(0, 0), -5, 1e-3);
  EXPECT_NEAR(results.summary(0, 1), -0.1, 1e-4);
}

TEST_P(Exponents, EventsCountWithTheShiftOfTheirTimes) {
  // The orbit is periodic, so a change along it neither grows nor fades, although the flow contracts at the
  // rate 1.
  const Model neuron = model("v' = 2 - v\nglobal 1 v-1 {v=0}");
  const double period = std::numbers::ln2;
  const Results fires =
      run(neuron, {.t_end = 10.5 * period, .rtol = 1e-6, .reduce_from = 0.5 * period, .lyapunov = true});
  EXPECT_EQ(fires.status[0], Status::ok);
  EXPECT_NEAR(fires.summary(0, 0), 0, 1e-3);
}

TEST_P(Exponents, AnAlgebraicStateAddsNone) {
  const Model bound = model("init y=1\ny' = -z\n0 = z - 3*y\nsolve z=1");
  EXPECT_NEAR(run(bound, {.t_end = 20, .rtol = 1e-6, .lyapunov = true}).summary(0, 0), -3, 1e-3);
}

/// The values are those of Sprott, Chaos and Time-Series Analysis (2003), appendix A.
TEST(Lyapunov, LorenzAndRoesslerMatchTheLiterature) {
  const Model lorenz = model("init x=1, y=1, z=1\nx' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 8/3*z");
  const auto mean_exponent = [](const Model& chaotic, double t_end, const char* method) {
    const Results results =
        solve(chaotic, Sweep().axis("x", 1, 2, 32),
              {.t_end = t_end, .method = method, .reduce_from = 100, .spot_check = 0, .lyapunov = true});
    EXPECT_THAT(results.status, Each(Status::ok));
    return std::reduce(results.summaries.begin(), results.summaries.end()) / 32;
  };
  EXPECT_NEAR(mean_exponent(lorenz, 600, "trbdf2"), 0.9056, 0.006);
  EXPECT_NEAR(mean_exponent(example("rossler"), 3000, "tsit5"), 0.0714, 0.002);
}

TEST(Lyapunov, WhatHasNoTangentIsRefused) {
  const Model remembering = model("par held=0\ninit x=1\nx' = held - x\nglobal -1 x-0.5 {held=x*t}");
  EXPECT_THAT(refusal([&] { solve(remembering, {}, {.lyapunov = true}); }),
              HasSubstr("--lyapunov does not go with"));
  EXPECT_THAT(refusal([] { solve(decay(), {}, {.method = "radau5", .lyapunov = true}); }),
              HasSubstr("does not apply to radau5"));
  EXPECT_THAT(refusal([] { solve(decay(), {}, {.reduce_from = 20, .lyapunov = true}); }),
              HasSubstr("is empty"));
  EXPECT_THAT(refusal([] {
                solve(decay(), {}, {.data = Data({1}, {{"y", {0.4}}}), .lyapunov = true});
              }),
              HasSubstr("--lyapunov does not go with --data"));
}

}  // namespace
}  // namespace stiffsweep::test
