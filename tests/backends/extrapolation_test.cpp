// TR-BDF2 with local extrapolation, and the choice of the first and the last steps.
#include <numbers>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

const double d = 1 - std::numbers::sqrt2 / 2;

/// Four solves give the denominator (1 - dz)^4. Only one cubic numerator makes that of third order: the start
/// of the series of exp(z) times the denominator.
double extrapolated_factor(double z) {
  const double first = 1 - 4 * d, second = 0.5 - 4 * d + 6 * d * d,
               third = 1.0 / 6 - 2 * d + 6 * d * d - 4 * d * d * d;
  return (1 + z * (first + z * (second + z * third))) / std::pow(1 - d * z, 4);
}

double plain_factor(double z) { return (1 + (1 - 2 * d) * z) / std::pow(1 - d * z, 2); }

/// Returns the options for adaptive steps that all have this length, since no error could shorten them.
Options with_steps_of(double length, double end) {
  return {.t_end = end, .atol = 1e6, .first_step = length, .max_step = length, .guards = false};
}

}  // namespace

using Extrapolation = OnBackend;
ON_ALL_BACKENDS(Extrapolation);

TEST_P(Extrapolation, EachStepMultipliesAModeByTheLStableFactorOfThirdOrder) {
  const std::vector<double> rates = {-0.8, 0.1, 1, 7, 1e2, 1e4};
  Options options = with_steps_of(1, 3);
  const Results extrapolated = run(decay(), options, Sweep().axis("k", rates));
  const Results plain = run(decay(), options.set("estimate", "filtered"), Sweep().axis("k", rates));
  for (std::size_t i = 0; i < rates.size(); ++i) {
    EXPECT_NEAR(extrapolated.value("y", i) / std::pow(extrapolated_factor(-rates[i]), 3), 1, 1e-6)
        << rates[i];
    EXPECT_NEAR(plain.value("y", i) / std::pow(plain_factor(-rates[i]), 3), 1, 1e-6) << rates[i];
  }
}

TEST_P(Extrapolation, TheInterpolantIsOfThirdOrderToo) {
  const Model forced = model("init y=1\ny' = -y + cos(t) + sin(t)");
  const auto errors_within = [&](double step) {
    Options options = with_steps_of(step, step);
    options.save_at = {0.3 * step, 0.6 * step, 0.85 * step, step};
    const Results results = run(forced, options);
    std::vector<double> errors;
    for (const double t : options.save_at)
      errors.push_back(std::abs(results.value("y", 0, errors.size()) - std::exp(-t) - std::sin(t)));
    return errors;
  };
  const std::vector<double> coarse = errors_within(0.02), fine = errors_within(0.01);
  for (std::size_t row = 0; row < coarse.size(); ++row)
    EXPECT_NEAR(std::log2(coarse[row] / fine[row]), 4, 0.3) << row;
}

TEST_P(Extrapolation, TheErrorFollowsTheToleranceAndMassIsKept) {
  for (const double rtol : {1e-3, 1e-5, 1e-7}) {
    // The end state is that of SciPy's Radau at rtol 1e-12.
    const Results results = run(example("robertson"), {.t_end = 4e7, .rtol = rtol, .atol = 1e-12 * rtol});
    EXPECT_NEAR(results.value("y1") / 5.203071844e-5, 1, 3 * rtol);
    EXPECT_NEAR(results.value("y1") + results.value("y2") + results.value("y3"), 1, 1e-12);
  }
}

TEST_P(Extrapolation, AFastOscillationIsNeverAmplified) {
  const Model oscillator = model("par w=1\ninit x=1\nx' = w*v\nv' = -w*x");
  const std::vector<double> frequencies = {0.03, 0.1, 0.3, 1, 2, 4, 10, 100};
  const Results results = run(oscillator, with_steps_of(1, 2000), Sweep().axis("w", frequencies));
  for (std::size_t i = 0; i < frequencies.size(); ++i)
    EXPECT_LE(std::hypot(results.value("x", i), results.value("v", i)), 1) << frequencies[i];
}

TEST(ExtrapolatedEstimate, IsRefusedWhereItWouldNotBeStable) {
  const auto refusal_with = [](const char* name, const char* value) {
    return refusal(
        [&] { solve(decay(), {}, Options{.t_end = 1}.set("estimate", "extrapolated").set(name, value)); });
  };
  EXPECT_THAT(refusal_with("method", "trx2"), HasSubstr("it is for trbdf2"));
  EXPECT_THAT(refusal_with("gamma", "0.5"), HasSubstr("rules out --gamma"));
  EXPECT_THAT(refusal_with("nonlinear", "fixed-point"), HasSubstr("--nonlinear fixed-point"));
  EXPECT_THAT(refusal_with("step", "0.1"), HasSubstr("adaptive"));
}

using Steps = OnBackend;
ON_ALL_BACKENDS(Steps);

TEST_P(Steps, TheFirstSuitsTheOrderOfTheMethod) {
  // At this tolerance, Euler's method would need a step of 1.5e-4, and one of order 5 about 0.1.
  for (const char* method : {"rodas5p", "tsit5"}) {
    const Results results = run(decay(), {.t_end = 1000, .method = method, .rtol = 1e-8, .max_steps = 1});
    EXPECT_THAT(results.t_reached[0], AllOf(testing::Gt(0.01), testing::Lt(0.2))) << method;
  }
}

TEST_P(Steps, NoneLeapsOverAHillBumpThatADriftingStateMeets) {
  // The integral of u / (1 + u)^2 over c, with u = (c / K)^n, is K (pi / n) / (n sin(pi / n)).
  const std::vector<double> places = {5, 7, 11, 17, 23, 30, 44};
  const double angle = std::numbers::pi / 20, area = angle / (20 * std::sin(angle));
  for (const std::string bump : {"(c/K)^n/(1 + (c/K)^n)^2", "K^20*c^20/(K^20 + c^20)^2"}) {
    const Model drifting = model("par n=20, K=5\ninit c=0.1, y=1\nc' = 1 - 1e-9*c\ny' = " + bump);
    for (const char* method : {"trbdf2", "rodas5p"}) {
      const Results results = run(drifting, {.t_end = 100, .method = method}, Sweep().axis("K", places));
      for (std::size_t i = 0; i < places.size(); ++i)
        EXPECT_NEAR(results.value("y", i), 1 + places[i] * area, 1e-2) << method << " at " << places[i];
    }
  }
}

TEST_P(Steps, TheLastTwoAreEqual) {
  const Results results = run(decay(), with_steps_of(1, 2.2));
  EXPECT_NEAR(results.value("y"), extrapolated_factor(-1) * std::pow(extrapolated_factor(-0.6), 2), 1e-12);
}

}  // namespace stiffsweep::test
