// Summaries of runs that settle or repeat, against closed forms.
#include <numbers>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

using Summaries = OnBackend;
ON_ALL_BACKENDS(Summaries);

TEST_P(Summaries, ASteadyStateLastsToTheEndOfTheInterval) {
  // x = 2 (1 - exp(-t)), and the output goes on changing after x has settled.
  const Model settling = model("x' = 2 - x\naux ramp = x*t");
  Options options{.t_end = 1000,
                  .method = "rodas5p",
                  .reduce = {"mean:x", "max:ramp", "argmax:ramp"},
                  .until_steady = true};
  const Results whole = run(settling, options);
  EXPECT_EQ(whole.status[0], Status::stopped);
  EXPECT_LT(whole.t_reached[0], 100);
  EXPECT_NEAR(whole.summary(0, 0), 2 * (1 - 1e-3), 1e-4);
  EXPECT_NEAR(whole.summary(1, 0), 2000, 0.1);
  EXPECT_EQ(whole.summary(2, 0), 1000);

  options.reduce_from = 500;
  const Results late = run(settling, options);
  EXPECT_EQ(late.t_reached[0], whole.t_reached[0]);
  EXPECT_NEAR(late.summary(0, 0), 2, 1e-4);
}

TEST_P(Summaries, OfPeaksThatTieTheFirstIsTaken) {
  // Each dose of 1 adds to what is left, so that peak n falls short of the limit by the share 10^-(n + 1).
  const Model dosed = model("par k=1, scale=1\ny' = -k*y\naux level = scale*y");
  const Results results = run(dosed,
                              {.t_end = 20.5,
                               .method = "rodas5p",
                               .rtol = 3e-6,
                               .reduce = {"argmax:level"},
                               .doses = Doses({{.time = 0, .state = "y", .amount = 1, .every = 1}})},
                              Sweep().set("k", std::numbers::ln10).axis("scale", {1, 1e-15}));
  EXPECT_THAT(results.summaries, ElementsAre(5, 5));
}

TEST_P(Summaries, ASmallSignalOnALargeOffsetDoesNotTieWithIt) {
  const Model bumps = model("x' = 1\naux h = 1e6 + 50*exp(-(x-25)^2) + 5*exp(-(x-5)^2)");
  EXPECT_NEAR(run(bumps, {.t_end = 30, .max_step = 0.5, .reduce = {"argmax:h"}}).summary(0, 0), 25, 1e-2);
}

TEST_P(Summaries, PeaksTieOnlyWithinTheAccuracyThatIsAskedFor) {
  const Model wave = model("init x=1\nx' = 1e-6*x\naux wave = x*sin(t)");
  const Results results =
      run(wave, {.t_end = 40, .method = "rodas5p", .reduce = {"argmax:wave"}, .accuracy = 1e-6});
  EXPECT_NEAR(results.summary(0, 0), 12.5 * std::numbers::pi, 1e-4);
}

TEST_P(Summaries, APeakThatIsHigherByMoreThanTheToleranceStillWins) {
  const Model wave = model("par g=0\ninit x=1\nx' = g*x\naux wave = x*sin(t)");
  const Results results =
      run(wave, {.t_end = 40, .method = "rodas5p", .rtol = 1e-6, .reduce = {"argmax:wave"}},
          Sweep().axis("g", {0, 1e-6}));
  EXPECT_NEAR(results.summary(0, 0), std::numbers::pi / 2, 1e-4);
  EXPECT_NEAR(results.summary(0, 1), 12.5 * std::numbers::pi, 1e-4);
}

}  // namespace
}  // namespace stiffsweep::test
