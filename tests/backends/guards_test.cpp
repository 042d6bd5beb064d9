// Wrong answers that look right: a case of each kind, and cases that look like them and are harmless.
#include <numbers>

#include "guarded.hpp"

namespace stiffsweep::test {

ON_ALL_BACKENDS(Guarded);

TEST_P(Guarded, EachDoseOfAPeriodicEventIsGivenAndNoPulseIsSteppedOver) {
  const std::string text =
      "a' = 0\nglobal 1 sin(2*pi*t) {a = a + 1}\ny' = exp(-(40*(t - 17.3))^2)\naux both = a*y";
  expect_right(text, {.t_end = 30.5}, "both", 30 * std::sqrt(std::numbers::pi) / 40);
}

TEST_P(Guarded, ALoadLeavesAStiffStop) {
  expect_right("init y=1\ny' = cos(t) - 1e6*max(y - 1, 0)", {.t_end = 4}, "y", std::sin(4));
}

TEST_P(Guarded, NoStepJumpsOverAPole) {
  // x + s/2 is conserved, and s cannot go below zero.
  expect_right("init x=0.1, s=20\nx' = 0.5*x*s/(1e-3 + s)\ns' = -x*s/(1e-3 + s)", {.t_end = 20}, "x", 10.1);
}

TEST_P(Guarded, AHiddenModeGrows) {
  expect_right("init y=3.0000001\ny' = (y - 3)*(1 - (y - 3)^2)", {.t_end = 1e3}, "y", 4);
}

TEST_P(Guarded, AHiddenOscillationGrowsInALargeBlock) {
  // The normal form of a Hopf point, whose x is fed back through a chain of fast followers.
  const std::string text = R"(init x=1.000001, y=1, u[1..3]=1
g = 1 - (u3 - 1)^2 - (y - 1)^2
x' = g*(x - 1) - (y - 1)
y' = g*(y - 1) + (u3 - 1)
u0 = x
u[1..3]' = 1e4*(u[j-1] - u[j])
aux r = sqrt((x - 1)^2 + (y - 1)^2))";
  if (!on_gpu()) expect_right(text, {.t_end = 60}, "r", 1);
  if (on_gpu()) {
    EXPECT_NEAR(run(model(text), {.t_end = 60, .method = "rodas5p"}).value("r"), 1, 0.01);
  }
}

TEST_P(Guarded, AModeThatIsExactlyZeroCostsNoSteps) {
  const Results results = run(model("init s=1\ns' = 2 - s - s*i\ni' = 1e3*s*i"), {.t_end = 1e6});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_EQ(results.value("i"), 0);
  EXPECT_EQ(results.doubts[0], Doubt::none);
  EXPECT_LT(results.counter(Counter::steps, 0), 100);
}

TEST_P(Guarded, StatesBelowAtolAreSolvedAgainWhateverTheirNeighbours) {
  // With k = 0 it falls by exp(-d) and comes back. With d = 0 it halves.
  const Model trough =
      model("par d=0, k=0\ninit y=1\ny' = 8*d*(t - 0.5)*y - k*y^2\nglobal 1 t - 0.75 {k = k}");
  const Sweep sweep = Sweep().table({{"d", {1, 30, 0, 0}}, {"k", {0, 0, 1e18, 1}}, {"y", {2, 3, 1e-18, 1}}});
  const Results results = run(trough, {.t_end = 1, .method = "rodas5p", .record_events = true}, sweep);
  EXPECT_THAT(results.status, Each(Status::ok));
  EXPECT_THAT(results.doubts,
              ElementsAre(Doubt::none, Doubt::growth_below_atol, Doubt::below_atol, Doubt::none));
  const std::array expected = {2.0, 3.0, 5e-19, 0.5};
  ASSERT_EQ(results.events.size(), 4);
  for (std::size_t i = 0; i < 4; ++i) {
    EXPECT_NEAR(results.value("y", i) / expected[i], 1, 1e-3) << i;
    EXPECT_EQ(results.events[i].system, i);
  }
  const Results alone = run(trough, {.t_end = 1, .method = "rodas5p"}, Sweep().set("d", 30).set("y", 3));
  EXPECT_EQ(fingerprint(alone, 0), fingerprint(results, 1));
}

TEST_P(Guarded, AnOutputThatOutrunsItsStateIsSummarizedInPieces) {
  // The mean of exp(-t/100) sin^2 t.
  const double decay = std::exp(-1),
               cosine = (0.01 + decay * (2 * std::sin(200) - 0.01 * std::cos(200))) / 4.0001;
  expect_right("init y=1\ny' = -0.01*y\naux p = y*sin(t)^2", {.t_end = 100, .reduce = {"mean:p"}}, "",
               (100 * (1 - decay) - cosine) / 200);
}

TEST_P(Guarded, AQuotientHasItsLimitAtZeroOverZero) {
  const Results results =
      run(model("par v=10\nn' = 0.1*(v - 10)/(1 - exp(-(v - 10)/10))*(1 - n)"), {.t_end = 1, .rtol = 1e-6},
          Sweep().axis("v", {10, std::nextafter(10.0, 11.0), 20}));
  EXPECT_NEAR(results.value("n", 0), 1 - std::exp(-1), 1e-4);
  EXPECT_NEAR(results.value("n", 1), 1 - std::exp(-1), 1e-4);
  EXPECT_NEAR(results.value("n", 2), 1 - std::exp(-1 / (1 - std::exp(-1))), 1e-4);
}

TEST_P(Guarded, ARemovableSingularityThatIsNotRecognizedIsPassedEvenAtASwitch) {
  // The quotient is x + 1, so x = 4 exp(-t) - 1, which is 1 at t = ln 2.
  expect_right("init x=3\nx' = -(x^2 - 1)/(x - 1)\ng' = heav(1 - x)", {.t_end = 2}, "g", 2 - std::log(2));
}

TEST_P(Guarded, ATankFillsFromEmptyAndAnotherRunsDry) {
  expect_right("init a=4\na' = -sqrt(a)\nb' = sqrt(a) - sqrt(b)\nc' = sqrt(b)", {.t_end = 20}, "c", 4);
}

TEST_P(Guarded, AModelThatTrulyLeavesItsDomainStillFails) {
  const Results results = run(model("init y=1\ny' = -1\nx' = sqrt(y)"), {.t_end = 2});
  EXPECT_TRUE(is_failure(results.status[0]));
  EXPECT_NEAR(results.t_reached[0], 1, 1e-6);
}

TEST_P(Guarded, AnAlgebraicStateWhoseSlopeJumpsDoesNotCrawl) {
  const Model divider = model("z' = 0\nsolv i=0\n0 = 1e6*heav(t - 1e3)*sin(2*pi*(t - 1e3)) - i");
  const Results results = run(divider, {.t_end = 1002, .save_at = {1001.25}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("i"), 1e6, 300);
  EXPECT_LT(results.counter(Counter::error_failures, 0), results.counter(Counter::steps, 0) / 3);
}

TEST_P(Guarded, RestingOnAKinkCostsFewSteps) {
  const Results results =
      run(model("init a=1\na' = -30*a\nc' = a - max(c, 0)\nv' = 1 - c*abs(c) - v"), {.t_end = 1e9});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("v"), 1, 1e-4);
  EXPECT_LT(results.counter(Counter::steps, 0), 600);
}

TEST_P(Guarded, AnAccuracyIsReachedAndReported) {
  const Results results = run(model("par w=1\ninit x=1\nx' = w*v\nv' = -w*x"),
                              {.t_end = 10, .accuracy = 1e-6}, Sweep().axis("w", {1, 2}));
  EXPECT_EQ(results.report.method, "rodas5p");
  for (std::size_t i = 0; i < results.size; ++i) {
    EXPECT_EQ(results.status[i], Status::ok);
    EXPECT_THAT(std::abs(results.value("x", i) / std::cos(10 * results.swept[0][i]) - 1),
                testing::Le(results.errors[i]));
    EXPECT_LE(results.errors[i], 1e-6);
  }
}

ON_BACKENDS(Trust, Backend::reference, Backend::cpu);

TEST_P(Trust, TheExplicitMethodsAreGuardedToo) {
  const Model pulse_and_trough = model("y' = exp(-(t - 50)^2)\ninit x=1\nx' = 0.03*(t - 50)*x");
  for (const char* method : {"tsit5", "dop853"}) {
    const Results results = run(pulse_and_trough, {.t_end = 100, .method = method});
    EXPECT_EQ(results.status[0], Status::ok) << method;
    EXPECT_NEAR(results.value("y"), std::sqrt(std::numbers::pi), 0.01) << method;
    EXPECT_NEAR(results.value("x"), 1, 0.01) << method;
  }
}

TEST_P(Trust, AHiddenModeGrowsInADiffusiveChainAndAStableOneCostsNoSecondSolve) {
  // The mean of u - 1 grows at the rate g from 1e-7, until each cell reaches 2.
  const Model chain = model(R"(par g=1
init u[1..24]=1.0000001
u0 = u1
u25 = u24
u[1..24]' = g*(u[j] - 1)*(2 - u[j]) + 300*(u[j-1] - 2*u[j] + u[j+1]))");
  const Results results = run(chain, {.t_end = 200, .method = "rodas4"}, Sweep().axis("g", {1, -1}));
  EXPECT_THAT(results.status, Each(Status::ok));
  EXPECT_NEAR(results.value("u7", 0), 2, 1e-3);
  EXPECT_NEAR(results.value("u7", 1), 1, 1e-3);
  EXPECT_EQ(results.doubts[1], Doubt::none);
}

TEST_P(Trust, ATroughBelowTheSmallestNumberIsDoubtfulAndKeepsItsValues) {
  const Results results = run(model("init y=1\ny' = 8000*(t - 0.5)*y/(1 + y^2)\nx' = 1"),
                              {.t_end = 1, .method = "rodas4", .reduce = {"max:x"}});
  EXPECT_EQ(results.status[0], Status::doubtful);
  EXPECT_NEAR(results.summary(0, 0), 1, 1e-9);
  EXPECT_EQ(results.report.failures(), 1);
  EXPECT_THAT(results.report.text(), AllOf(HasSubstr("doubtful: 1"), HasSubstr("below --atol")));
}

TEST_P(Trust, AnEpidemicReturnsFromADeepTroughBesideLargeStates) {
  // The infected fall to 1e-111. The value is SciPy's, by DOP853 and by LSODA, for the logarithm of i.
  const Model sir = model(R"(par b=0.5, g=0.1, mu=1/25550
init s=99, i=1
s' = mu*(100 - s) - b*s*i/100
i' = b*s*i/100 - (g + mu)*i
r' = g*i - mu*r)");
  const Results results = run(sir, {.t_start = 1, .t_end = 15000});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("s"), 20.7994, 0.01);
}

TEST_P(Trust, ChaosEndsDoubtfulAndItsNeighbourDoesNot) {
  const Model lorenz = model("par r=28\ninit x=1\nx' = 10*(y - x)\ny' = r*x - y - x*z\nz' = x*y - 8*z/3");
  const Results results = run(lorenz, {.t_end = 60, .accuracy = 1e-3}, Sweep().axis("r", {28, 5}));
  EXPECT_THAT(results.status, ElementsAre(Status::doubtful, Status::ok));
  EXPECT_GT(results.errors[0], 1e-3);
  EXPECT_NEAR(results.value("z", 1), 4, 4e-3);
  EXPECT_THAT(results.report.text(), HasSubstr("chaos"));
}

TEST_P(Trust, TheSpotCheckMeasuresTheErrorAndChangesNothing) {
  const Model spring = model("par w=1\ninit x=1\nx' = w*v\nv' = -w*x");
  const Sweep sweep = Sweep().axis("w", {0.01, 0.1, 10});
  Options options{.t_end = 100, .select = {"x"}, .spot_check = 3};
  const Results checked = run(spring, options, sweep);
  const Summary::SpotCheck& check = checked.report.spot_check;
  EXPECT_EQ(check.systems, 3);
  EXPECT_EQ(check.worst_system, 2);
  EXPECT_NEAR(check.worst_error / std::abs(checked.value("x", 2) / std::cos(1000) - 1), 1, 0.1);
  EXPECT_THAT(checked.report.text(), HasSubstr("--accuracy"));
  options.spot_check = 0;
  const Results unchecked = run(spring, options, sweep);
  EXPECT_EQ(unchecked.values, checked.values);
  EXPECT_EQ(unchecked.report.spot_check.systems, 0);
  options.spot_check = 1;
  EXPECT_FALSE(run(spring, options, sweep).report.spot_check.is_poor);
}

TEST_P(Trust, VerifySeesWhatTheKernelMissesWithoutItsGuards) {
  const std::vector<std::pair<std::string, Options>> traps = {
      {"y' = exp(-(t - 50)^2)", {.t_end = 100}},
      {"init y=1e-18\ny' = -3e19*y^2", {.t_end = 1}},
      {"init y=1e-10\ny' = -3e11*y^2", {.t_end = 1}},
      {"init y=1\ny' = -0.01*y\naux p = y*sin(t)^2", {.t_end = 100, .reduce = {"mean:p"}}},
      {"y' = 0\nglobal 1 sin(2*pi*t) {y = y}",
       {.t_end = 4000.5}}};  // only the count of events shows this one
  for (auto [text, options] : traps) {
    options.backend = GetParam();
    const Verification guarded = verify(model(text), {}, options);
    EXPECT_TRUE(guarded.passed()) << text << guarded.text();
    options.guards = false;
    EXPECT_FALSE(verify(model(text), {}, options).passed()) << text;
  }
}

TEST(Accuracy, KeepsAChosenMethodAndRefusesWhatCannotWork) {
  Options options{.backend = Backend::reference, .accuracy = 1e-3};
  EXPECT_EQ(solve(decay(), {}, options).report.method, "rodas5p");
  options.method = "sdirk4";
  EXPECT_EQ(solve(decay(), {}, options).report.method, "sdirk4");
  EXPECT_EQ(solve(decay(), {}, options.set("method", "trbdf2")).report.method, "trbdf2");
  EXPECT_THAT(refusal([] { solve(decay(), {}, {.step = 0.1, .accuracy = 1e-3}); }), HasSubstr("--step"));
  EXPECT_THAT(refusal([] { solve(decay(), {}, {.accuracy = 0}); }), HasSubstr("--accuracy must be"));
  EXPECT_THAT(refusal([] { solve(decay(), {}, {.method = "rk4", .accuracy = 1e-3}); }),
              HasSubstr("adaptive"));
}

}  // namespace stiffsweep::test
