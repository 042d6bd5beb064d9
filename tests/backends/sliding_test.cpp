// Sliding along a switching surface, against closed forms.
#include <numbers>

#include "backends/guarded.hpp"

namespace stiffsweep::test {

using Slides = Guarded;
ON_ALL_BACKENDS(Slides);
using SlidesOnHost = Guarded;
ON_BACKENDS(SlidesOnHost, Backend::reference, Backend::cpu);

/// The inflow 1 - a t fills the bucket, overflows until t = 1 / a, and then drains it.
const std::string bucket = "par a=0.2, m=1\nh' = if(h<m)then(1 - a*t)else(-a*t)\naux full = h>=m\n";

TEST_P(Slides, ABlockWithCoulombFrictionSticksWhereItsClosedFormSays) {
  // Each half swing takes 2 f off the amplitude, and the block sticks at the first turn within f of 0.
  const double f = 0.1;
  const std::vector<double> starts = {0.05, 0.25, 0.45, 1.07, -0.72};
  const Model block = model("par f=0.1\nx' = v\nv' = -x - f*sign(v)");
  for (const std::string& method : methods()) {
    const Results results =
        run(block, {.t_end = 20, .method = method, .rtol = 1e-6}, Sweep().axis("x", starts));
    for (std::size_t i = 0; i < starts.size(); ++i) {
      double x = starts[i];
      while (std::abs(x) > f) x = std::copysign(2 * f, x) - x;
      EXPECT_EQ(results.status[i], Status::ok) << method;
      EXPECT_NEAR(results.value("x", i), x, 2e-4) << method;
      EXPECT_NEAR(results.value("v", i), 0, 1e-12) << method;
    }
  }
}

TEST_P(Slides, OutputsHaveTheirMeansAndASideLetsGo) {
  const Results results = run(model(bucket), {.t_end = 7, .save_at = {4, 7}, .reduce = {"mean:full"}});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("h", 0, 0), 1, 1e-12);
  EXPECT_NEAR(results.value("full", 0, 0), 0.2, 1e-9);
  EXPECT_NEAR(results.value("h", 0, 1), 0.6, 1e-6);
  EXPECT_NEAR(results.summary(0, 0), 1.5 / 7, 1e-5);
}

TEST_P(SlidesOnHost, AnySpellingOfASurfaceServes) {
  for (const std::string rate :
       {"1 - 2*heav(x - 3)", "(3 - x)/abs(3 - x)", "2.5 - flr(x)", "if(heav(x - 3) > 0.5)then(-1)else(1)",
        "((x/k) < 1.5) - (x > (1.5*k))", "1 - q\n0 = 2*q - 4*(x > 3)\nsolv q=0"})
    expect_right("par k=2\nx' = " + rate, {.t_end = 20}, "x", 3);
  expect_right("x' = sign(x - 3)", {.t_end = -20}, "x", 3);
  EXPECT_NEAR(run(model("x' = -sign(x - 0.5)"), {.t_end = 2, .step = 0.07}).value("x"), 0.5, 1e-12);
}

TEST_P(SlidesOnHost, AComparisonThatOnlyLooksAlikeIsNotOnTheSurface) {
  const std::string slider = "par a=-1, k=0\nx' = 0.5 - sign(x - a)\n";
  expect_right(slider + "aux u = 1 + (x > abs(a))", {.t_end = 5}, "u", 1);
  expect_right(slider + "aux u = 1 + ((k*(x - a)) > 0)", {.t_end = 5}, "u", 1);
  expect_right("x' = 0.5 - sign(x)*(sqrt(abs(x)) + heav(t - 5))\naux u = 1 + 1e3*x", {.t_end = 9}, "u", 1);
}

TEST_P(SlidesOnHost, StaticFrictionHoldsWhereTheModelSaysSo) {
  // The block stops almost at once, and breaks away when the pull u reaches 1.5, at t = 7.5.
  for (const std::string rate :
       {"if(v>0)then(u - 1)else(if(v<0)then(u + 1)else(held))", "if(v==0)then(held)else(u - sign(v))"})
    expect_right("init v=0.1\nu = t/5\nheld = if(u>1.5)then(u - 1)else(0)\nv' = " + rate, {.t_end = 10}, "v",
                 1.875);
}

TEST_P(SlidesOnHost, WhatFlowsThroughASwitchIsConserved) {
  expect_right("init a=1\na' = 0.5 - 10*heav(a)\nm' = 10*heav(a)", {.t_end = 20, .nonnegative = {"a"}}, "m",
               11);
  // The set point rises by less than the tolerance of x.
  expect_right("init x=300\nheat = 3*(x < (300 + 0.02*heav(t - 1)))\nx' = heat - 1e-3\nm' = heat",
               {.t_end = 100}, "m", 0.12);
}

TEST_P(SlidesOnHost, ASurfaceMayMoveAndBend) {
  expect_right("init x=1\nx' = -2*sign(x - sin(t))\naux u = sign(x - sin(t))", {.t_end = 20}, "u",
               -std::cos(20) / 2);
  expect_right("init x=2\ns = sign(x^2 + y^2 - 1)\nx' = -y - s*x\ny' = x - s*y", {.t_end = 8}, "y",
               std::sin(8));
}

TEST_P(SlidesOnHost, AJumpTakesASystemOffTheSurface) {
  // The start and each of three kicks leave a triangle under x.
  expect_right("init x=0.7\nx' = 0.3 - sign(x)\nu' = 1\narea' = x\nglobal 1 u - 2 {u = 0; x = x + 0.7}",
               {.t_end = 7.5}, "area", 4 * 0.35);
}

TEST_P(SlidesOnHost, TwoSurfacesAtOnceFailUnlessTheyAreIndependent) {
  expect_right("x' = 1 - 2*(x > 1)\ny' = 1 - 3*(y > 2)\naux both = x + y", {.t_end = 4}, "both", 3);
  const Results results =
      run(model("init x=1, y=1\nx' = -sign(x) - 0.25*sign(y)\ny' = -sign(y)"), {.t_end = 4});
  EXPECT_EQ(results.status[0], Status::too_many_events);
  EXPECT_NEAR(results.t_reached[0], 1, 1e-9);
}

TEST_P(SlidesOnHost, ASystemThatDoesNotSlideIsNotProbedWhereTheSpeedsOfTwoSidesAgree) {
  // The speeds on the two sides of x = 1000 differ by y, which changes its sign 30 times, or else by a
  // constant.
  const auto evaluations = [&](const std::string& rate) {
    const Model swinging = model("init y=1\ny' = v\nv' = -y\nx' = " + rate);
    return run(swinging, {.t_end = 95, .method = "rodas4", .stats = true}).counter(Counter::rhs_evals, 0);
  };
  EXPECT_EQ(evaluations("1 + if(x > 1000)then(y)else(0)"), evaluations("1 + if(x > 1000)then(2)else(0)"));
}

TEST_P(SlidesOnHost, ASlidingSystemSeesTheNarrowBumpsOfBothSides) {
  // y spends half of the time on each side of 0. Each side has a bump in x, of the area 0.001 sqrt(pi).
  expect_right(
      "init x=1, y=0.1\nx' = x/100\ny' = if(y > 0)then(-1)else(1)\nu = x - if(y > 0)then(5)else(7)\n"
      "z' = 10*x*exp(-(1000*u)^2)",
      {.t_end = 250}, "z", std::sqrt(std::numbers::pi));
}

TEST_P(SlidesOnHost, ANarrowBumpInTheForceReleasesAStuckBlock) {
  // With x as the clock and u = (x - 5) / w, the block slips from u = -1, where the force e^(1 - u^2)
  // overcomes the friction. By u = 1 it has gained the speed w (e sqrt(pi) erf(1) - 2), which an event
  // records.
  expect_right(
      "x' = 0.1*(10 - x)\nv' = 0.1*(10 - x)*(exp(1 - ((x - 5)/0.05)^2) - sign(v))\n"
      "z' = 0\nglobal 1 v*(x - 5.05) - 1e-9 {z = v}",
      {.t_end = 30}, "z", 0.05 * (std::numbers::e * std::sqrt(std::numbers::pi) * std::erf(1) - 2));
}

TEST_P(SlidesOnHost, AnAngleSlidesOnTheJumpOfAtan2) {
  // The angle grows exponentially until it reaches pi, where both sides push it back.
  expect_right("init p=0.1\np' = atan2(sin(p), cos(p))", {.t_end = 20}, "p", std::numbers::pi);
}

TEST_P(SlidesOnHost, ASineOfAWrappedStateDoesNotStopTheSteps) {
  // Each unit of x takes the time 1 / sqrt(3).
  expect_right("x' = 2 + sin(2*pi*mod(x, 1))", {.t_end = 5 / std::numbers::sqrt3}, "x", 5);
  // A body with quadratic drag ends up falling at the speed sqrt(g).
  expect_right("init u=10, v=10\nu' = -(u^2 + v^2)*cos(atan2(v, u))\nv' = -9 - (u^2 + v^2)*sin(atan2(v, u))",
               {.t_end = 20}, "v", -3);
}

TEST_P(SlidesOnHost, ASensitivityIsRightOrDoubtful) {
  // After the bucket has started to drain, h = m - (a t - 1)^2 / (2 a).
  expect_right(bucket, {.t_end = 7, .sensitivity = {"a", "m"}}, "d(h)/d(a)", -12);
  expect_right(bucket, {.t_end = 7, .sensitivity = {"a", "m"}}, "d(h)/d(m)", 1);
  // Five half swings end at x = 10 f - 1.05.
  expect_right("par f=0.1\ninit x=1.05\nx' = v\nv' = -x - f*sign(v)", {.t_end = 20, .sensitivity = {"f"}},
               "d(x)/d(f)", 10);
  const Results from_surface = run(model("c' = 1 - 3*(c > 0)"), {.t_end = 2, .sensitivity = {"c"}});
  EXPECT_EQ(from_surface.status[0], Status::doubtful);
}

TEST_P(SlidesOnHost, ASystemsBitsDoNotDependOnWhetherItsNeighboursSlide) {
  const Model forced = model("par f=0.1\ninit x=1\nx' = v\nv' = sin(t) - x - 0.3*v*x^2 - f*sign(v)");
  const std::vector<double> frictions = {0.01, 5, 0.02, 0.9, 0.03};
  for (const std::string& method : methods()) {
    const Options options{.t_end = 20, .method = method};
    const Results together = run(forced, options, Sweep().axis("f", frictions));
    for (std::size_t i = 0; i < frictions.size(); ++i)
      EXPECT_EQ(fingerprint(together, i),
                fingerprint(run(forced, options, Sweep().axis("f", {frictions[i]})), 0))
          << method;
  }
}

}  // namespace stiffsweep::test
