// Places that a step can pass without noticing: narrow features in the states, the meeting of two branches,
// and times that differ only by rounding.
#include <numbers>

#include "guarded.hpp"

namespace stiffsweep::test {

TEST_P(Guarded, ANarrowFeatureInAStateIsNotSteppedOver) {
  // y integrates the bump over x, whatever the speed of x.
  expect_right("x' = 1 + x\ny' = (1 + x)*exp(-((x - 3)/0.002)^2)", {.t_end = 2}, "y",
               0.002 * std::sqrt(std::numbers::pi));
}

TEST_P(Trust, JumpsOfAtan2RoundedCornersAndLogisticPulsesAreResolved) {
  // z integrates the function over u, from -a to 1 - a.
  const auto expect_integral = [&](const std::string& function, const auto& exact, double first,
                                   double last) {
    const Model integral = model("par a=0\ninit x=1\nx' = x\nu = x - 1 - a\nz' = x*" + function);
    for (const char* method : {"trbdf2", "rodas5p", "tsit5"}) {
      const Results results =
          run(integral, {.t_end = std::log(2), .method = method}, Sweep().axis("a", first, last, 400));
      for (std::size_t i = 0; i < results.size; ++i) {
        EXPECT_EQ(results.status[i], Status::ok) << function << ' ' << method;
        EXPECT_NEAR(results.value("z", i), exact(results.swept[0][i]), 2e-3) << function << ' ' << method;
      }
    }
  };
  constexpr double pi = std::numbers::pi;
  const auto area_under_atan = [](double u) { return u * std::atan(u) - std::log1p(u * u) / 2; };
  const auto of_atan2 = [&](double a) {
    return pi * (1 - 2 * a) - area_under_atan(1 - a) + area_under_atan(a);
  };
  expect_integral("atan2(u, -1)", of_atan2, 0.05, 0.95);
  // The function is a rounded 30 max(0, u). Its rounding adds the last term to the area.
  expect_integral(
      "0.1*ln(1 + exp(-300*a)*exp(300*(x - 1)))",
      [](double a) { return 15 * (1 - a) * (1 - a) + pi * pi / 6 / 3000; }, 0.7, 0.95);
  // The angle is near -pi for |u| < 0.01, and near pi elsewhere.
  expect_integral(
      "(atan2(u^2 - 1e-4, -1) + atan(u^2 - 1e-4) - pi)", [](double) { return -0.04 * pi; }, 0.05, 0.95);
  // The area of 1 / ((1 + exp(-k u)) (1 + exp(k (u - w)))) is w / (1 - exp(-k w)). The second formula is its
  // denominator multiplied out.
  const auto of_pulse = [](double) { return 0.01 / (1 - std::exp(-6)); };
  expect_integral("1/(-1 - exp(-600*u))/(-1 - exp(600*(u - 0.01)))", of_pulse, 0.05, 0.95);
  const std::string pulse = "1/(1 + exp(-6) + exp(-600*u) + exp(600*(u - 0.01)))";
  expect_integral(pulse, of_pulse, 0.05, 0.95);
  // A kink, even one that is never reached, makes the guard examine each step in parts.
  expect_integral(pulse + " + max(x - 9, 0)", of_pulse, 0.05, 0.95);
}

TEST_P(Guarded, ASensitivityTakesInTheJumpOfAtan2) {
  // z integrates f(u) from -a to 1 - a, so its derivative is f(-a) - f(1 - a).
  expect_right("par a=0.5\ninit x=1\nx' = x\nz' = x*atan2(x - 1 - a, -1)",
               {.t_end = std::log(2), .sensitivity = {"a"}}, "d(z)/d(a)", 2 * std::atan2(-0.5, -1));
}

TEST_P(Trust, AnAngleThatGoesRoundAndRoundHasTheRightIntegralAndSensitivity) {
  // The angle is t + a, wrapped into (-pi, pi]. Each whole turn adds nothing to z, whatever a is.
  const Model circle = model("par a=0\nx(0) = cos(a)\ny(0) = sin(a)\nx' = -y\ny' = x\nz' = atan2(y, x)");
  const Results results = run(
      circle, {.t_end = 6 * std::numbers::pi + 0.1, .method = "rodas5p", .rtol = 1e-8, .sensitivity = {"a"}},
      Sweep().axis("a", -3, 3, 13));
  for (std::size_t i = 0; i < results.size; ++i) {
    EXPECT_EQ(results.status[i], Status::ok);
    EXPECT_NEAR(results.value("z", i), 0.1 * (results.swept[0][i] + 0.05), 1e-4);
    EXPECT_NEAR(results.value("d(z)/d(a)", i), 0.1, 1e-4);
  }
}

TEST_P(Trust, TheAngleOfTwoStatesThatDieOutKeepsItsDigits) {
  const Results results =
      run(model("init x=1, y=1\nx' = -x\ny' = -1.01*y\naux a = atan2(y, x)"), {.t_end = 60});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("a"), std::atan(std::exp(-0.6)), 1e-2);
}

TEST_P(Guarded, ANarrowBumpInAConditionIsNotSteppedOver) {
  // The bump exceeds 1/e while x is within 0.01 of 5, and z measures how far x moves meanwhile.
  const std::string bump = "x' = 0.1*(10 - x)\nb = exp(-((x - 5)/0.01)^2) - exp(-1)\n";
  expect_right(bump + "z' = 0.1*(10 - x)*heav(b)", {.t_end = 30}, "z", 0.02);
  expect_right(bump + "z' = 0\nglobal 1 b {z = x}", {.t_end = 30}, "z", 4.99);
}

TEST_P(Trust, NoErrorEstimateIsBlindToAPlainIntegral) {
  for (const std::string& method : adaptive_stiff_methods) {
    const Results results = run(model("x' = 2*t\ny' = 2*t*x^5"), {.t_end = 2, .method = method});
    EXPECT_NEAR(results.value("y"), std::pow(4, 6) / 6, 1) << method;
  }
}

TEST_P(Guarded, ABodyHitsASmallObstacle) {
  expect_right("init x=-50, v=10\nx' = v\nv' = -0.01*v\nn' = 0\nglobal -1 x^2 - 0.04 {n = n + 1; v = -v}",
               {.t_end = 20}, "n", 1);
}

TEST_P(Guarded, ADoseLeavesAnAlgebraicStateOnItsBranch) {
  // The other root of the quadratic is negative.
  const Model binding = model("y' = 0\nsolv c=0\n0 = (y - c)*(0.1 + c) - 5*c");
  const Results results =
      run(binding, {.t_end = 2, .doses = Doses({{.time = 1, .state = "y", .amount = 20}})});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("c"), (14.9 + std::sqrt(14.9 * 14.9 + 8)) / 2, 1e-3);
}

TEST_P(Trust, AnAlgebraicStateFollowsItsBranchRoundASharpCorner) {
  // The complex follows the ligand until the target is full, and then stays at 1.
  const Model binding = model("l' = 0.1\nsolv c=0\n0 = (l - c)*(1 - c) - 1e-8*c");
  for (const char* method : {"trbdf2", "rodas4", "rodas5p", "radau5"}) {
    const Results results = run(binding, {.t_end = 30, .method = method});
    EXPECT_EQ(results.status[0], Status::ok) << method;
    EXPECT_NEAR(results.value("c"), 1, 1e-3) << method;
  }
}

TEST_P(Guarded, TimesThatDifferByRoundingAreOneTime) {
  // In doubles, 3 * 0.1 exceeds 0.3.
  const Model counter = model("par p=0.1\nn' = 0\nm' = 0\nglobal 1 t - 3*p {m = m + 1}");
  const Doses doses({{.state = "n", .every = 0.1}});
  const Results to_end = run(counter, {.t_end = 0.3, .doses = doses});
  EXPECT_EQ(to_end.value("n"), 4);
  EXPECT_EQ(to_end.value("m"), 1);
  const Results at_row = run(counter, {.t_end = 1, .save_at = {0.3}, .doses = doses});
  EXPECT_EQ(at_row.value("n"), 4);
  EXPECT_EQ(at_row.value("m"), 1);
}

TEST_P(Guarded, ARunToASteadyStateDoesNotStopShortOfAThreshold) {
  const Results results =
      run(model("par u=1\nx' = u - x\nglobal 1 x - 0.99999 {u = 5}"), {.t_end = 1e6, .until_steady = true});
  EXPECT_NEAR(results.value("x"), 5, 0.01);
}

TEST_P(Trust, ARunToASteadyStateDoesNotStopWhereTimeWillDestabilizeIt) {
  const Results results =
      run(model("init n=1\nn' = n*(1 - n) - 5*exp(-t/50)*n"), {.t_end = 1e6, .until_steady = true});
  EXPECT_FALSE(is_failure(results.status[0]));
  EXPECT_NEAR(results.value("n"), 1, 0.01);
}

TEST_P(Trust, ADerivativeThatDoesNotExistIsDoubtful) {
  const std::string lagged = "par lag=1\ninit x=1\nx' = -x\nglobal 1 t - lag {x = 2*x}";
  const std::vector<std::pair<std::string, Options>> cases = {
      {"par lag=0\ninit x=1\nx' = -x*heav(t - lag)", {.t_end = 2}},
      {lagged, {.t_end = 2, .doses = Doses({{.time = 1, .state = "x"}})}},
      {lagged, {.t_end = 2, .data = Data({1}, {{.name = "x", .values = {0.5}}})}},
      {lagged, {.t_end = 2, .save_at = {1}}},
      {lagged, {.t_end = 1}}};
  for (auto [text, options] : cases) {
    options.sensitivity = {"lag"};
    // A little further on, the derivative exists.
    const Results results = run(model(text), options, Sweep().axis("lag", {text == lagged ? 1.0 : 0.0, 0.5}));
    EXPECT_THAT(results.status, ElementsAre(Status::doubtful, Status::ok)) << text;
    EXPECT_EQ(results.doubts[0], Doubt::derivative) << text;
  }
}

TEST_P(Trust, ParametersThatLieRightOnAKinkHaveNoDerivative) {
  const Results results = run(model("par a=1, b=1\nx' = min(a, b)"), {.t_end = 4, .sensitivity = {"a"}},
                              Sweep().axis("a", {0.5, 1, 2}));
  EXPECT_THAT(results.status, ElementsAre(Status::ok, Status::doubtful, Status::ok));
  EXPECT_NEAR(results.value("d(x)/d(a)", 0), 4, 1e-6);
}

TEST_P(Trust, NoStepTakesAnAlgebraicStateAcrossAPole) {
  // Once the base exceeds the acid, h is far below atol, and there is another root just below zero.
  const Model acid = model(
      "par dose=0.2\nb' = 0\nsolv h=1e-3\n0 = h + b - 1.8e-6/(1.8e-5 + h) - 1e-14/h\nglobal 1 t - 5 {b = "
      "dose}");
  const Results results =
      run(acid, {.t_end = 10, .method = "rodas5p"}, Sweep().axis("dose", {0.15, 0.18, 0.24}));
  for (std::size_t i = 0; i < results.size; ++i)
    EXPECT_TRUE(is_failure(results.status[i]) || results.value("h", i) > 0) << i;
}

TEST_P(Trust, APeakAtACornerMovesWithThatCorner) {
  // The two lines meet at t = 1 / (1 + k), at the height k / (1 + k).
  const Results results = run(model("par k=3\ninit b=1\na' = k\nb' = -1\naux u = min(a, b)"),
                              {.t_end = 1, .reduce = {"max:u"}, .sensitivity = {"k"}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.summary(1, 0), 1.0 / 16, 1e-4);
}

TEST_P(Trust, ASummaryTakesTheLimitAtOnePointAndIsOtherwiseNotOk) {
  const Model selective = model("init a=1\na' = -a\nb' = 0.7*a\naux s = b/(1 - a)\naux r = sqrt(a - 0.5)");
  const Results limit = run(selective, {.t_end = 2, .select = {"a"}, .reduce = {"mean:s"}});
  EXPECT_EQ(limit.status[0], Status::ok);
  EXPECT_NEAR(limit.summary(0, 0), 0.7, 1e-3);
  const Results undefined = run(selective, {.t_end = 2, .select = {"a"}, .reduce = {"mean:r"}});
  EXPECT_EQ(undefined.status[0], Status::doubtful);
  EXPECT_EQ(undefined.doubts[0], Doubt::not_a_number);
}

TEST_P(Trust, ASmoothQuotientInTimeCostsFewSteps) {
  const Results results =
      run(model("par b=3, h=2\ny' = t^b/(h^b + t^b) - y"), {.t_end = 100, .sensitivity = {"b", "h"}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("y"), 1, 1e-3);
  EXPECT_LT(results.counter(Counter::steps, 0), 1000);
}

TEST_P(Trust, ASecondSolveDiffersFromTheFirstWhateverSetsTheSteps) {
  // The solution is sin t, and each error grows by the factor e^12.
  const Model unstable = model("y' = 4*(y - sin(t)) + cos(t)");
  std::vector<double> times(300);
  for (std::size_t i = 0; i < times.size(); ++i) times[i] = 0.01 * static_cast<double>(i + 1);
  const Data data(times, {{.name = "y", .values = times}});
  for (Options options : {Options{.max_step = 0.01}, Options{.data = data}}) {
    options.t_end = 3;
    options.method = "rodas3";
    options.accuracy = 1e-4;
    const Results results = run(unstable, options);
    EXPECT_EQ(results.status[0], Status::ok);
    EXPECT_NEAR(results.value("y") / std::sin(3), 1, 1e-4);
  }
}

}  // namespace stiffsweep::test
