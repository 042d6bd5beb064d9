// Errors that are within the tolerances when they are made, and that the model blows up later.
#include <fmt/format.h>

#include "guarded.hpp"

namespace stiffsweep::test {
namespace {

/// A ring of cells that exchange quickly. A seed in one of them grows at the rate 1 until all are full, and z
/// adds up the time for which they have been.
std::string ring(int cells, double seed) {
  return fmt::format(R"(init u1={1}
u0 = u{0}
u[1..{0}]' = u[j]*(1 - u[j]) + 1e5*(u[j-1] - u[j])
z' = u1)",
                     cells, seed);
}

double time_of_full_ring(int cells, double seed, double t) {
  return std::log1p(seed / cells * std::expm1(t));
}

}  // namespace

TEST_P(Guarded, AnAbsentSpeciesStaysAbsent) {
  const Model enzyme = model(R"(init p=1000, q=3
p' = 7*q - 0.3*p - 90*e*p/(3 + p) - 40*c*p
e' = 0.9*e*p/(3 + p) + 0.4*c*p - 0.11*e
c' = 0.7*e*q - 3*c
q' = 50 - 1.3*q - 700*e*q + 0.01*p)");
  for (const std::string& method : methods()) {
    const Results results = run(enzyme, {.t_end = 200, .method = method});
    EXPECT_EQ(results.status[0], Status::ok) << method;
    EXPECT_EQ(results.value("e"), 0) << method;
    EXPECT_NEAR(results.value("p"), 7 * 50 / (0.3 * 1.3 - 7 * 0.01), 1) << method;
  }
}

TEST_P(Guarded, ASeedBelowAtolGrowsInABlockOfFortyStates) {
  const Results results = run(model(ring(40, 1e-14)), {.t_end = 50, .method = "rodas4"});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("z"), time_of_full_ring(40, 1e-14, 50), 0.1);
}

TEST_P(Trust, ASeedBelowAtolGrowsInABlockOfTwoHundredStates) {
  const Model large = model(ring(200, 1e-14));
  const Results results = run(large, {.t_end = 50, .method = "rodas5p"});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("z"), time_of_full_ring(200, 1e-14, 50), 0.1);
  EXPECT_LT(run(large, {.t_end = 50, .method = "rodas5p", .guards = false}).value("z"), 1);
}

TEST_P(Trust, ALargeBlockThatGrowsBetweenTwoOfManyEventsIsRight) {
  // The ring gains 30 factors of e while it is switched on. The clock c only causes restarts.
  const Model ring = model(
      "par g=2, period=3, seed=1e-14\ninit x[1..13]=seed\nx0=x13\nx14=x1\n"
      "x[1..13]' = 100*(x[j-1] - 2*x[j] + x[j+1]) + on*g*x[j]*(1 + 1e-9*w)\non'=0\nw'=1-w\nc'=1\n"
      "global 1 c-period {c=0}\nglobal 1 t-10 {on=1}\nglobal 1 t-10-30/g {on=0}");
  const Sweep sweep = Sweep().axis("g", {1.4, 2.7, 4}).axis("period", {1.1, 3.5, 7.4});
  for (const char* method : {"trbdf2", "rodas5p"}) {
    const Results results = run(ring, {.t_end = 100, .method = method}, sweep);
    EXPECT_THAT(results.status, Each(Status::ok)) << method;
    for (std::size_t i = 0; i < results.size; ++i)
      EXPECT_NEAR(results.value("x1", i) / (1e-14 * std::exp(30.0)), 1, 0.1) << method << " " << i;
  }
}

TEST_P(Guarded, AShareReturnsFromATroughNearOne) {
  expect_right("init p=0.3\np' = 4*(3 - t)*p*(1 - p)", {.t_end = 6}, "p", 0.3);
}

TEST_P(Guarded, ASensitivityThatSinksBelowAtolRegrows) {
  // y stays 0, and its derivative is exp(t^2/2 - 10 t).
  const Results results =
      run(model("y' = (t - 10)*y*(1 - y)"), {.t_end = 20, .method = "rodas4", .sensitivity = {"y"}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("d(y)/d(y(0))"), 1, 0.01);
}

TEST_P(Guarded, AQuotientOfStatesBelowAtolIsRight) {
  expect_right("init a=1, b=1\na' = -1.05*a\nb' = -b\naux share = a/(a + b)", {.t_end = 40}, "share",
               1 / (1 + std::exp(2)));
}

TEST_P(Trust, ALogarithmAndAThresholdReadAStateBelowAtol) {
  const Results logarithm = run(model("init v=1\nv' = -v\naux l = ln(v)"), {.t_end = 60});
  EXPECT_EQ(logarithm.status[0], Status::ok);
  EXPECT_NEAR(logarithm.value("l"), -60, 0.1);
  const Results threshold = run(model("init v=1\nv' = -v\nstop when v < 1e-15"), {.t_end = 1e3});
  EXPECT_EQ(threshold.status[0], Status::stopped);
  EXPECT_NEAR(threshold.t_reached[0], 15 * std::log(10), 0.1);
}

TEST_P(Trust, AmountsBelowAtolAreRightAlsoIfAnEventLaterClearsThem) {
  const Results results =
      run(model("init y=1e-18\ny' = -1e18*y^2\nglobal 1 t - 2 {y = 0}"), {.t_end = 3, .save_at = {1}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("y") / 5e-19, 1, 0.01);
}

TEST_P(Guarded, AnOutputThatScalesUpAStateBelowAtolIsRight) {
  expect_right("init d=1e-7\nd' = -d\nc' = d/500 - 0.3*c\naux scaled = 1e12*c", {.t_end = 12}, "scaled",
               200 / 0.7 * (std::exp(-3.6) - std::exp(-12)));
}

TEST_P(Trust, AHillFunctionOfAStateThatDiesOutStaysANumber) {
  const Results results = run(model("init c=100\nc' = -0.5*c\naux e = c^1.5/(1 + c^1.5)"),
                              {.t_end = 2000, .save_at = {72, 88, 96, 500}, .reduce = {"max:e"}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.summary(0, 0), 1000.0 / 1001, 1e-6);
  for (std::size_t row = 0; row < results.rows; ++row) EXPECT_NEAR(results.value("e", 0, row), 0, 1e-9);
}

TEST_P(Trust, AParametricResonanceGrowsFromASeedBelowAtol) {
  // No single Jacobian has a growing mode. The value is SciPy's, by DOP853 with an atol of 1e-30.
  const Results results = run(model("init x=1e-10\nx' = v\nv' = -(1 + 0.2*cos(2*t))*x - 0.01*v"),
                              {.t_end = 500, .method = "rodas5p"});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("x"), -0.10903, 0.002);
}

TEST_P(Trust, ATroughWithinRoundingOfOneIsDoubtful) {
  const Results results = run(model("init p=0.3\np' = 4*(6 - t)*p*(1 - p)"), {.t_end = 12});
  EXPECT_EQ(results.status[0], Status::doubtful);
  EXPECT_EQ(results.doubts[0], Doubt::magnified);
}

TEST_P(Trust, ASymmetricSwitchMayRestOnItsSaddleForAWhile) {
  // On the diagonal, u + u^3 tends to 10. The two states part at the rate 0.6 if they differ at all.
  const Results results = run(model("init u=1, v=1\nu' = 10/(1 + v^2) - u\nv' = 10/(1 + u^2) - v"),
                              {.t_end = 30, .method = "rodas5p"});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("u"), 2, 1e-4);
}

TEST_P(Trust, StatesThatMerelyDecayOrSettleCostNoSecondSolve) {
  const Results results =
      run(model("init a=1, p=0.3\na' = -a\nb' = a - 2*b\np' = p*(1 - p)\naux r = b/(1 + a)"), {.t_end = 1e4});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_EQ(results.doubts[0], Doubt::none);
}

}  // namespace stiffsweep::test
