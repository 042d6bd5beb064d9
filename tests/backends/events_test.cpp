// Events, switches, algebraic equations and summaries, on every back end.
#include <numbers>

#include "support.hpp"

namespace stiffsweep::test {

using Events = OnBackend;
ON_ALL_BACKENDS(Events);

constexpr double pi = std::numbers::pi;

TEST_P(Events, EverySystemStopsAtItsOwnTime) {
  const Results results = run(model("par k=1\ninit y=1\ny' = -k*y\nstop when y <= 0.5"),
                              {.t_end = 1, .method = "rodas4", .rtol = 1e-8},
                              Sweep().axis("k", 1, 1e4, 1000, Spacing::logarithmic));
  EXPECT_THAT(results.status, Each(Status::stopped));
  for (std::size_t i = 0; i < results.size; ++i) {
    ASSERT_NEAR(results.t_reached[i] * results.swept[0][i], std::numbers::ln2, 1e-7) << i;
    ASSERT_NEAR(results.value("y", i), 0.5, 1e-14) << i;
  }
}

TEST_P(Events, ASwitchInTimeThatIsNotFeltHidesNothingBehindIt) {
  const Model late = model("x' = heav(t - 50) * (t - 50)^2 * exp(-100*abs(t - 50))");
  const Results results = run(late, {.t_end = 1e3, .method = "rodas4", .rtol = 1e-6, .atol = 1e-13});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("x"), 2e-6, 1e-10);
}

TEST_P(Events, AStopConditionThatHoldsAtTheStartStopsThere) {
  const Results results = run(model("par k=1\ninit y=1\ny' = -k*y\nstop when y <= 0.5"),
                              {.save_at = {0, 1}, .method = "rodas4"}, Sweep().set("y", 0.25));
  EXPECT_EQ(results.status[0], Status::stopped);
  EXPECT_EQ(results.value("y", 0, 0), 0.25);
  EXPECT_TRUE(std::isnan(results.value("y", 0, 1)));
}

TEST_P(Events, OnAStepBoundaryEachFiresOnce) {
  // The simulator takes a while over each step, so there the run ends soon after the events.
  const Results results = run(model("y' = 1\nglobal 1 y - 0.001 {}\nglobal 1 y - 0.002 {}"),
                              {.t_end = on_gpu() ? 0.0025 : 0.05, .max_step = 1e-6, .record_events = true});
  ASSERT_EQ(results.events.size(), 2);
  for (int i = 0; i < 2; ++i) {
    EXPECT_EQ(results.events[i].event, i);
    EXPECT_NEAR(results.events[i].states[0], 0.001 * (i + 1), 1e-17);
    EXPECT_NEAR(results.events[i].t, 0.001 * (i + 1), 1e-14);
  }
}

TEST_P(Events, ABallNeverFallsThroughTheFloor) {
  const Results results = run(example("bouncing_ball"), {.t_end = 5, .record_events = true},
                              Sweep().axis("restitution", {0.8, 0, 1e-3, 0.8}));
  EXPECT_THAT(results.status, Each(Status::too_many_events));
  EXPECT_NEAR(results.events[0].t, 0.45152364, 1e-8);
  EXPECT_NEAR(results.events[1].t, 1.17396147, 1e-8);
  EXPECT_NEAR(results.events[2].t, 1.75191173, 1e-8);
  EXPECT_NEAR(results.t_reached[0], 4.0637, 1e-4);
  for (std::size_t i = 0; i < results.size; ++i) EXPECT_NEAR(results.value("height", i), 0, 1e-9);
  EXPECT_EQ(fingerprint(results, 0), fingerprint(results, 3));
  EXPECT_TRUE(std::ranges::is_sorted(
      results.events, {}, [](const EventRecord& event) { return std::pair(event.system, event.t); }));
}

TEST_P(Events, AssignmentsFollowXppaut) {
  const Model counter = model(R"(par p=1
!twice = 2*p
init a=1, b=2
x' = 1
a' = 0
b' = 0
c' = 0
d' = twice
e' = 0
old = a
global 1 x - 1 {a = b; b = a + 10; p = 5; c = p + old}
global 1 b - 5 {e = e + 1}
global 1 x {e = 100}
global 0 t {e = e + 0.5})");
  const Results results = run(counter, {.t_end = 2});
  EXPECT_EQ(results.value("a"), 2);
  EXPECT_EQ(results.value("b"), 12);              // sees the new a
  EXPECT_EQ(results.value("c"), 2);               // sees the old p, and the fixed quantity as it was
  EXPECT_NEAR(results.value("d"), 2 + 10, 1e-9);  // the derived parameter follows
  EXPECT_EQ(results.value("e"), 1.5);  // one at the start, one triggered, none for starting on zero
}

TEST_P(Events, ShortPulsesAreNotSteppedOver) {
  const Model pulses = model(R"(a' = heav(t - 500)*heav(500.001 - t)
b' = abs(t - 300) < 0.0005
c' = (t - 700)^2 < 1e-6
d' = heav(sin(t/10) - 0.9999)
e' = max(0, 0.5 - abs(t - 900)))");
  const Results results = run(pulses, {.t_end = 1000});
  EXPECT_NEAR(results.value("a"), 0.001, 1e-12);
  EXPECT_NEAR(results.value("b"), 0.001, 1e-12);
  EXPECT_NEAR(results.value("c"), 0.002, 1e-12);
  EXPECT_NEAR(results.value("d"), 16 * 20 * std::acos(0.9999), 1e-8);
  EXPECT_NEAR(results.value("e"), 0.25, 1e-10);
}

TEST_P(Events, TheSawtoothIsIntegratedToRoundingError) {
  const Model sawtooth = model("par tau=0.3\ny' = mod(t, tau)");
  for (const std::optional<double> step : {std::optional<double>(), std::optional(0.7)}) {
    EXPECT_NEAR(run(sawtooth, {.t_end = 10, .step = step}).value("y"), 33 * 0.045 + 0.005, 1e-13);
  }
  EXPECT_NEAR(run(sawtooth, {.t_start = 10, .t_end = 0}).value("y"), -1.49, 1e-13);
}

TEST_P(Events, ABranchNeedNotExistBeyondItsSwitch) {
  const Results results =
      run(model("init x=1\nx' = -1\ny' = if(x>0)then(sqrt(x))else(0)"), {.t_end = 2, .rtol = 1e-7});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("y"), 2.0 / 3, 1e-4);
}

TEST_P(Events, RobertsonAsAnAlgebraicEquationMatchesTheOrdinaryForm) {
  for (const std::string method : {"trbdf2", "sdirk4", "esdirk4", "rodas4", "rodas5p"}) {
    // The guess for y3 is far off. The values are those of Hosea and Shampine's problem, by SciPy's Radau.
    const Results results =
        run(example("robertson_dae"),
            {.t_end = 4e7, .save_at = {0, 4e7}, .method = method, .rtol = 1e-6, .atol = 1e-12},
            Sweep().set("y3", 7));
    EXPECT_NEAR(results.value("y3", 0, 0), 0, 1e-14) << method;
    EXPECT_NEAR(results.value("y1", 0, 1), 5.203071844e-5, 2e-8) << method;
    EXPECT_NEAR(results.value("y3", 0, 1), 0.9999479690734, 2e-8) << method;
  }
}

TEST_P(Events, AlgebraicUnknownsPivotFollowEventsAndFailAloud) {
  // With e = 0 the first equation's diagonal entry vanishes. With c < 0 the third has no solution.
  const Model constrained = model(R"(par e=0, c=1
x' = u + w
0 = e*u + v - 1
0 = u + v - 3
0 = w^2 - c*(1 + heav(t - 1)*3)
solv u, v, w=1)");
  const Results results = run(constrained, {.t_end = 2, .method = "rodas4", .rtol = 1e-8},
                              Sweep().table({{"e", {0, 1e-14, 0.5, 0, 1}}, {"c", {1, 1, 1, -1, 1}}}));
  EXPECT_THAT(results.status,
              ElementsAre(Status::ok, Status::ok, Status::ok, Status::newton_failed, Status::newton_failed));
  EXPECT_NEAR(results.value("x", 0), 2 * 2 + 1 + 2, 1e-7);
  EXPECT_NEAR(results.value("x", 1), 2 * 2 + 1 + 2, 1e-7);
  EXPECT_NEAR(results.value("x", 2), 2 * 4 + 1 + 2, 1e-7);
}

TEST_P(Events, ANonnegativeStateRestsAtZeroAndLeavesIt) {
  for (const std::string method : {"trbdf2", "rodas4"}) {
    const Results results =
        run(model("init y=1\ny' = t - 2"),
            Options{.t_end = 4, .method = method, .rtol = 1e-6, .atol = 1e-7, .nonnegative = {"y"}}.set(
                "save-at", "0:4:41"));
    EXPECT_THAT(results.values, Each(testing::Ge(0))) << method;
    EXPECT_NEAR(results.value("y", 0, 15), 0, 1e-6) << method;
    EXPECT_NEAR(results.value("y", 0, 40), 2, 1e-4) << method;
  }
}

TEST_P(Events, ARootThatReadsFewOfManyStatesStopsThemAllAtItsTime) {
  const Model decays = model("y[1..12]' = -[j]*y[j]\ninit y[1..12]=1\nstop when y3 + y6 <= 0.75");
  for (const char* method : {"trbdf2", "rodas5", "radau5", "dop853"}) {
    const Results results = run(decays, {.t_end = 5, .method = method, .rtol = 1e-7});
    EXPECT_NEAR(results.t_reached[0], std::numbers::ln2 / 3, 1e-6) << method;
    EXPECT_NEAR(results.value("y12"), 1.0 / 16, 1e-6) << method;
  }
}

TEST_P(Events, SummariesComeFromBetweenTheSteps) {
  const Options options{.t_end = 2 * pi,
                        .method = "rodas5p",
                        .rtol = 1e-9,
                        .reduce = {"max:v", "min:x", "mean:x", "argmax:v", "argmin:x", "mean:amplitude"},
                        .reduce_from = pi / 2};
  const Results results = run(example("oscillator"), options);
  const std::vector<double> expected = {1, -1, -1 / (1.5 * pi), 1.5 * pi, pi, 1};
  for (std::size_t k = 0; k < expected.size(); ++k)
    EXPECT_NEAR(results.summary(k, 0), expected[k], k == 3 || k == 4 ? 1e-5 : 1e-8) << k;

  Options starved = options;
  starved.max_steps = 50;
  EXPECT_THAT(run(example("oscillator"), starved).summaries, Each(testing::IsNan()));
}

}  // namespace stiffsweep::test
