// Ordinary models that are hard on a solver: each has a plain solution, and must reach it on every back end.
// tests/trust/ sweeps the same kinds in random spellings.
#include <numbers>

#include "backends/guarded.hpp"

namespace stiffsweep::test {

using std::numbers::e;

using Ordinary = Guarded;
ON_ALL_BACKENDS(Ordinary);
using OrdinaryOnHost = Guarded;
ON_BACKENDS(OrdinaryOnHost, Backend::reference, Backend::cpu);

/// TRX2 cannot follow the late transients, since it does not damp them.
const std::vector<std::string> damping_methods = {"trbdf2", "rodas5p"};

TEST_P(Ordinary, ARateMayPassThroughInfinityOnItsWayToZero) {
  // The gamma density of the transit model integrates to 1, and the second rate settles at 1 / (1/2 + 1/4).
  const std::string text =
      "par n=20.1, k=57\nd' = exp(ln(k) + n*ln(k*t) - k*t - lgamma(n + 1))\n"
      "s' = 1 - s\np' = 1/(1/2 + 1/(4*s)) - p\naux both = d*p";
  expect_right(text, {.t_end = 30}, "both", 4.0 / 3);
}

TEST_P(OrdinaryOnHost, AnExponentialMayOverflowInsideALogarithmOrAQuotient) {
  const std::string model = "x' = 1\nu = 400*(x - 1)\ny' = ";
  expect_right(model + "ln(1 + exp(u))/400", {.t_end = 5}, "y", 8);
  expect_right(model + "ln(exp(u) + exp(400 - u))/400", {.t_end = 5}, "y", 2.25 / 2 + 0.75 + 7.875);
  expect_right(model + "1/(1 + exp(u))*exp(u)", {.t_end = 5}, "y", 4);
  expect_right(model + "(exp(u) - exp(-u))/(exp(u) + exp(-u))", {.t_end = 5}, "y", 3);
  expect_right(model + "(exp(u)/(1 + exp(u))) > 0.5", {.t_end = 5}, "y", 4);
  expect_right(model + "0\naux l = ln(exp(u)/(1 + exp(u))^2)", {.t_end = 2.5}, "l", -600);
  expect_right(model + "0\naux l = ln(1 + 1e-250*exp(u))", {.t_end = 3}, "l", 800 - 250 * std::numbers::ln10);
}

TEST_P(OrdinaryOnHost, ASensitivityHasItsTrueSlopeWhereADenominatorIsInfinite) {
  // Without a dose, s rests at 0. A small one gives s = d, and so p = d / k.
  expect_right("par k=2, d=0\ns' = d - s\np' = 1/(1 + k/s) - p", {.t_end = 30, .sensitivity = {"d"}},
               "d(p)/d(d)", 0.5);
  expect_right("par k=0\ninit s=1\ns' = 0\np' = 1/(1 + s/k) - p", {.t_end = 30, .sensitivity = {"k"}},
               "d(p)/d(k)", 1);
}

TEST_P(Ordinary, ATransientMayBeOverBeforeTheTimeChanges) {
  // With s = (t - 1000) / 1e-15, a - b = 5 s exp(-s).
  const std::string text = "a' = (5*heav(t - 1000) - a)/1e-15\nb' = (a - b)/1e-15\naux lag = a - b";
  expect_right(text, {.t_end = 1001, .reduce = {"max:lag"}}, "", 5 / e, {}, damping_methods);
}

TEST_P(OrdinaryOnHost, EventsAndRowsWithinSuchATransientAreResolved) {
  const auto expect = [](const std::string& text, const Options& options, const std::string& name,
                         double value) { expect_right(text, options, name, value, {}, damping_methods); };
  expect("a' = (5*heav(t - 1000) - a)/1e-15\nq' = 1e15*(a < 2.5)*heav(t - 1000)", {.t_end = 1001}, "q",
         std::numbers::ln2);
  expect("v' = (5*heav(t - 1024) - v)/2^-34", {.t_end = 1025, .save_at = {1024 + 0x1p-34}}, "v", 5 - 5 / e);
  expect("v' = (5 - v)/1e-12", {.t_start = 1e9, .t_end = 1e9 + 1}, "v", 5);
  // This is a damped pendulum under a sudden torque, which must not be thrown over the top.
  expect("x' = 1e15*v\nv' = 1e15*(heav(t - 1000) - 2*sin(x) - 0.2*v)", {.t_end = 1001}, "x",
         std::numbers::pi / 6);
}

TEST_P(Ordinary, ATitrationPassesItsEquivalencePoint) {
  const std::string text = "b' = 0.01\n0 = h + b - 0.1 - 1e-14/h\nsolv h=1e-7\naux ph = -log10(h)";
  expect_right(text, {.t_end = 20}, "ph", 13);
  // From a neutral guess, Newton's method heads for the negative root.
  expect_right(text, {.t_end = 5}, "ph", 14 + std::log10(0.15), Sweep().axis("b", {0.2}));
}

TEST_P(Ordinary, AFuelOfNegativeOrderRunsOut) {
  expect_right("init f=0.05, o=0.21\nr = if(f>0)then(5*f^(-0.3)*o^1.3)else(0)\nf' = -r\no' = -2*r",
               {.t_end = 1}, "o", 0.11);
}

TEST_P(OrdinaryOnHost, ADropletEvaporatesAtAnInfiniteRate) {
  for (const std::string& method : methods()) {
    const Results results =
        run(model("init r=1\nr' = -1/r\nstop when r <= 0"), {.t_end = 5, .method = method});
    EXPECT_EQ(results.status[0], Status::stopped) << method;
    EXPECT_NEAR(results.t_reached[0], 0.5, 1e-3) << method;
  }
}

TEST_P(OrdinaryOnHost, WhatDiesOutIsZeroAndWhatMayComeBackIsNot) {
  // The logarithm of x falls to -1000 in both. In the second it then rises by 1800.
  const Results gone =
      run(model("init x=0.5\nx' = (cos(t) - 0.5)*x - x^2"), {.t_end = 2000, .method = "rodas5p"});
  EXPECT_EQ(gone.status[0], Status::ok);
  EXPECT_NEAR(gone.value("x"), 0, 1e-18);
  const Results back = run(model("init x=0.5\nx' = (t - 45)*x - x^2"), {.t_end = 105, .method = "rodas5p"});
  EXPECT_EQ(back.status[0], Status::doubtful);
}

TEST_P(Ordinary, AStartMayLieOnAnIntegrablePole) {
  expect_right("a' = 0.5*(1 - a)/sqrt(t)\nx' = 2/x\naux both = a*x", {.t_end = 4}, "both",
               4 * (1 - std::exp(-2)));
}

TEST_P(OrdinaryOnHost, SoMayAnyOtherTime) {
  expect_right("y' = 1/sqrt(abs(t - 1))", {.t_end = 2}, "y", 4);
  expect_right("y' = 1/sqrt(1 - t)", {.t_end = 1}, "y", 2);
  expect_right("y' = if(t>=1)then(100*(t - 1)^(-0.6))else(0)", {.t_end = 2}, "y", 250);
  expect_right("y' = if(t>0)then(0.1*t^(-0.9))else(0)", {.t_end = 1}, "y", 1);
  expect_right("init x=1\nx' = 1/(x - 1)", {.t_start = 7, .t_end = 9}, "x", 3);
  expect_right("init y=1\ny' = v\nv' = -2*v/t - y", {.t_end = 2}, "y", std::sin(2) / 2);
}

TEST_P(Ordinary, AFlowComesToRest) {
  expect_right("init a=2, b=1\nq = sign(a - b)*sqrt(abs(a - b))\na' = -q\nb' = q", {.t_end = 50}, "a", 1.5);
  expect_right("init a=2, b=1\na' = -q\nb' = q\n0 = q*abs(q) - (a - b)\nsolv q=0", {.t_end = 50}, "a", 1.5);
}

TEST_P(OrdinaryOnHost, ASmallDifferenceOfLargePressuresKeepsItsFlow) {
  // Both differences lie below the tolerance of p, and are 1/2 throughout.
  expect_right("init p=100000.5\nq = sqrt(p - 100000)\np' = sqrt(100001 - p) - q\nv' = q", {.t_end = 100},
               "v", 100 * std::sqrt(0.5));
}

TEST_P(OrdinaryOnHost, SoDoesATrickleBetweenTwoTanks) {
  expect_right("init a=2, b=1\nq = 10*sign(a - b)*sqrt(abs(a - b))\na' = 0.002 - q\nb' = q\naux flow = q",
               {.t_end = 100}, "flow", 0.001, {}, damping_methods);
}

TEST_P(OrdinaryOnHost, TheDefaultBudgetGrowsWithSteadyProgress) {
  const Model beats = model("v' = -50*v + 100*(mod(t, 1) < 0.05)\nq' = v");
  const Results results = run(beats, {.t_end = 2000});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_GT(results.counter(Counter::steps, 0), 100'000);
  EXPECT_NEAR(results.value("q"), 200, 0.5);
  EXPECT_EQ(run(beats, {.t_end = 2000, .max_steps = 100'000}).status[0], Status::max_steps);
  const Results hopeless = run(beats, {.t_end = 1e6});
  EXPECT_EQ(hopeless.status[0], Status::max_steps);
  EXPECT_LE(hopeless.counter(Counter::steps, 0), 100'000);
}

TEST_P(OrdinaryOnHost, WhatHasNoSolutionStillFails) {
  const std::pair<const char*, Status> cases[] = {
      {"init y=1\ny' = y^2", Status::step_too_small},
      {"y' = 1/(t^2 - 2)^2", Status::step_too_small},
      {"y' = if(t>1)then(1/(t - 1))else(0)", Status::step_too_small},
      {"y' = if(t>0)then(1/t)else(0)", Status::step_too_small},
      {"y' = 1/t", Status::not_finite},
      {"x' = -1/x", Status::not_finite},
      {"x' = 1/x\ny' = 1/x^2", Status::not_finite},
      {"init x=1\nx' = -1\ny' = sqrt(x)", Status::not_finite},
      {"x' = 1\n0 = z^2 + x - 1\nsolv z=1", Status::newton_failed},
      {"x' = 1\n0 = z^2 + 1\nsolv z=1", Status::newton_failed},
      {"init y=1\ny' = v\nv' = -100\nglobal -1 y {v = -0.5*v}", Status::too_many_events}};
  for (const auto& [text, status] : cases) {
    for (const std::string method : {"trbdf2", "rodas5p"})
      EXPECT_EQ(run(model(text), {.t_end = 2, .method = method}).status[0], status)
          << text << " by " << method;
  }
}

}  // namespace stiffsweep::test
