// The order, the worked steps and the options of the methods, on every back end that has them.
#include <numbers>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// Nonlinear and time-dependent, with the solution (cos 2t + t/2, exp(-t) + sin t). With `forced` = 0 it is
/// the system of the worked steps, so that one compilation serves both.
Model manufactured() {
  return model(R"(par forced=1
init x=1, y=1
u = cos(2*t) + t/2
v = exp(-t) + sin(t)
g1(a, b) = -a*b + forced*sin(t*b)
g2(a, b) = a^2 - t*b + forced*cos(a)
x' = g1(x, y) + forced*(0.5 - 2*sin(2*t) - g1(u, v)) + (1 - forced)*t^2
y' = stiff(-y) + g2(x, y) + forced*(cos(t) - exp(-t) + v - g2(u, v)))");
}

double manufactured_error(const Results& results) {
  double error = 0;
  for (std::size_t row = 0; row < results.rows; ++row) {
    const double t = results.layout.times()[row];
    error = worse(error, std::hypot(results.value("x", 0, row) - std::cos(2 * t) - t / 2,
                                    results.value("y", 0, row) - std::exp(-t) - std::sin(t)));
  }
  return results.status[0] == Status::ok ? error : HUGE_VAL;
}

}  // namespace

using Methods = OnBackend;
ON_ALL_BACKENDS(Methods);

TEST_P(Methods, EachHasItsOrderAndOutputBetweenSteps) {
  const std::map<std::string, int> orders = {
      {"trbdf2", 2},      {"trx2", 2},         {"sdirk4", 4}, {"esdirk4", 4}, {"backward-euler", 1},
      {"trapezoidal", 2}, {"rosenbrock23", 2}, {"rodas4", 4}, {"rodas5p", 5}, {"linearized-trapezoidal", 2},
      {"gauss4", 4},      {"gauss6", 6},       {"tsit5", 5},  {"euler", 1},   {"heun", 2},
      {"midpoint", 2},    {"rk2", 2},          {"rk3", 3},    {"rk4", 4},     {"ab2", 2},
      {"ab3", 3},         {"am3", 3},          {"bdf2", 2},   {"lawson4", 4}, {"lie", 1},
      {"strang", 2},      {"rodas3", 3},       {"dop853", 8}, {"rodas5", 5},  {"radau5", 5}};
  ASSERT_EQ(Method::all().size(), orders.size());
  for (const Method& method : Method::all()) {
    Options options{.t_end = 2,
                    .save_at = {0.5, 1, 1.5, 2},
                    .method = method.name(),
                    .rtol = 1e-13,
                    .atol = 1e-13,
                    .step = 0.25};
    if (!has(method)) {
      EXPECT_THAT(refusal([&] { run(manufactured(), options); }), HasSubstr("--backend cuda"));
      continue;
    }
    const int order = orders.at(method.name());
    const auto error_at = [&](double step) {
      options.step = step;
      return manufactured_error(run(manufactured(), options));
    };
    const double step = order >= 6 ? 1.0 / 8 : 1.0 / 64;
    EXPECT_NEAR(std::log2(error_at(step) / error_at(step / 2)), order, 0.3) << method.name();

    // This step neither divides the interval nor meets the output times.
    EXPECT_LT(error_at(0.013), 20 * std::pow(0.013, std::min(order, 4))) << method.name();
  }
}

TEST_P(Methods, OneStepMatchesTheWorkedValues) {
  struct Worked {
    std::string method;
    double x, y, dense_x, dense_y;
  };
  // Computed to 40 digits from the published coefficients; the last two are at a quarter of the step.
  const std::vector<Worked> steps = {
      {"rodas3", 0.7319739080454566, 1.4748974887386592, 0.9073921524457065, 1.8667233495874422},
      {"rodas4", 0.7310971852237738, 1.4745900101995053, 0.9027484268107848, 1.8711038503402744},
      {"rodas5p", 0.7310490024959249, 1.474672268299887, 0.9027063478990599, 1.8711476046949913},
      {"rosenbrock23", 0.7267335748021431, 1.476665556268962, 0.9051115584720789, 1.8673667663668494},
      {"tsit5", 0.7310157494433304, 1.4746125457135977, 0.9027191432726416, 1.8711852419157171},
      {"esdirk4", 0.7310539138697107, 1.4745739821365584, 0.9026980258301639, 1.871175640598412},
      {"sdirk4", 0.7310778486798621, 1.4745977908730636, 0.9027441582963202, 1.8707789699748356}};
  for (const Worked& worked : steps) {
    if (!has(Method(worked.method))) continue;
    const Results results = run(manufactured(),
                                {.t_start = 0.5,
                                 .t_end = 0.75,
                                 .save_at = {0.5625, 0.75},
                                 .method = worked.method,
                                 .rtol = 1e-13,
                                 .atol = 1e-13,
                                 .step = 0.25},
                                Sweep().set("forced", 0).set("y", 2));
    EXPECT_THAT(results.values, testing::Pointwise(testing::DoubleNear(2e-13),
                                                   {worked.dense_x, worked.x, worked.dense_y, worked.y}))
        << worked.method;
  }
}

TEST_P(Methods, ThePendulumMatchesItsFixedStepValues) {
  const Results results = run(example("pendulum"), {.t_end = 1, .rtol = 1e-12, .atol = 1e-12, .step = 0.05});
  EXPECT_THAT(std::vector(results.values.begin(), results.values.begin() + 4),
              testing::Pointwise(testing::DoubleNear(1e-9),
                                 {0.25465797700034, -1.18140688307513, 2.70270011531157, 2.52442055421357}));
  EXPECT_EQ(results.counter(Counter::steps, 0), 20);
}

TEST_P(Methods, TheTrapezoidalRuleRingsWhereTrBdf2DoesNot) {
  const std::map<std::string, std::vector<double>> expected = {
      {"trapezoidal", {-0.237179487179475, 1.261382314266927}},
      {"backward-euler", {0.738916256157635, 0.510810745225557}},
      {"trbdf2", {0.571457887909067, 0.456308886958506}}};
  for (const auto& [method, values] : expected) {
    const Results results =
        run(example("two_scales"), {.save_at = {0.4, 0.8}, .method = method, .rtol = 1e-12, .step = 0.4});
    EXPECT_NEAR(results.value("y", 0, 0), values[0], 1e-9) << method;
    EXPECT_NEAR(results.value("y", 0, 1), values[1], 1e-9) << method;
  }
}

TEST_P(Methods, AnyGammaGivesItsAmplificationFactor) {
  const double gamma = 0.3, z = -2;
  const Results results = run(decay(), {.t_end = 2, .rtol = 1e-12, .step = 2, .gamma = gamma});
  EXPECT_NEAR(results.value("y"),
              (2 * (2 - gamma) + (1 + std::pow(1 - gamma, 2)) * z) /
                  ((2 - gamma * z) * (2 - gamma - (1 - gamma) * z)),
              1e-12);
}

TEST_P(Methods, RadausStepIsThePadeApproximantFromOneNewtonCorrection) {
  // x + iy is multiplied by R(z). With exact real and complex factors, the second iteration only confirms.
  const std::complex<double> z(-3, 2), factor = (1.0 + 2.0 * z / 5.0 + z * z / 20.0) /
                                                (1.0 - 3.0 * z / 5.0 + 3.0 * z * z / 20.0 - z * z * z / 60.0);
  const Results results = run(model("init x=1\nx' = -3*x - 2*y\ny' = 2*x - 3*y"),
                              {.t_end = 1, .method = "radau5", .rtol = 1e-10, .atol = 1e-10, .step = 1});
  EXPECT_THAT(results.values, testing::Pointwise(testing::DoubleNear(1e-14), {factor.real(), factor.imag()}));
  EXPECT_EQ(results.counter(Counter::solves, 0), 2);
}

TEST_P(Methods, TheVariantsOfNewtonsMethodAgree) {
  for (const auto& [name, value] : {std::pair{"jacobian", "fd"},
                                    {"jacobian-update", "iteration"},
                                    {"nonlinear", "damped"},
                                    {"gamma", "0.5"}}) {
    const Results results = run(example("d4"), Options{.rtol = 1e-6}.set(name, value));
    EXPECT_NEAR(results.value("y1"), 0.5976546980656, 2e-5) << name;
    EXPECT_LT(results.counter(Counter::steps, 0), 200) << name;
  }
}

TEST_P(Methods, FiniteDifferencesSeeTheSlopeOverAWiderRange) {
  // The exact slope at y = 1 is 0. Over the range of a difference quotient it is -1, but for the ripple's
  // 1e-4.
  const Model rippled = model("init y=1\ny' = -y + 1e-9*sin(1e9*(y - 1))");
  // One step of a Rosenbrock method is a known function of its Jacobian, which it takes on trust.
  Options options{.t_end = 1, .method = "rosenbrock23", .step = 1};
  EXPECT_NEAR(run(rippled, options).value("y"), 0.5, 1e-6);  // With J = 0 it is the midpoint rule.
  const double d = 1 - std::sqrt(0.5), of_decay = (1 - (1 - 2 * d)) / ((1 + d) * (1 + d));
  EXPECT_NEAR(run(rippled, options.set("jacobian", "fd")).value("y"), of_decay, 1e-3);
}

TEST_P(Methods, DampingRescuesANewtonIterationThatOvershoots) {
  const Model arctangent = model("init y=3\ny' = -1e3*atan(y)");
  const Options plain{.t_end = 1, .method = "backward-euler", .rtol = 1e-10, .step = 1};
  EXPECT_EQ(run(arctangent, plain).status[0], Status::newton_failed);
  const double y = run(arctangent, Options(plain).set("nonlinear", "damped")).value("y");
  EXPECT_NEAR(y + 1e3 * std::atan(y), 3, 1e-6);
}

TEST_P(Methods, TheFixedPointIterationHasAStepLimit) {
  Options options{
      .method = "backward-euler", .rtol = 1e-8, .step = 0.04, .nonlinear = Nonlinear::fixed_point};
  const Results below = run(example("fixed_point"), options);
  EXPECT_NEAR(below.value("y"), 0.5, 1e-3);
  EXPECT_EQ(below.counter(Counter::jacobians, 0), 0);
  options.step = 0.0625;
  EXPECT_EQ(run(example("fixed_point"), options).status[0], Status::newton_failed);
}

using Unbatched = OnBackend;
ON_BACKENDS(Unbatched, Backend::reference, Backend::cpu, Backend::cuda);

TEST_P(Unbatched, EulersMethodHasAStepLimitAndAdviceBeyondIt) {
  Options options{.t_end = 100, .method = "euler", .step = 0.02};
  EXPECT_NEAR(run(example("two_scales"), options).value("y"), 0, 1e-9);
  options.step = 0.03;
  const Results beyond = run(example("two_scales"), options);
  EXPECT_EQ(beyond.status[0], Status::not_finite);
  EXPECT_THAT(beyond.report.text(), HasSubstr("stiff method"));
}

TEST_P(Unbatched, AnAdaptiveExplicitMethodServesUntilTheProblemIsStiff) {
  const Results results = run(decay(), {.t_end = 3, .method = "tsit5", .rtol = 1e-9, .max_steps = 500},
                              Sweep().axis("k", {1, 1e6}));
  EXPECT_NEAR(results.value("y"), std::exp(-3), 1e-9);
  EXPECT_EQ(results.status[1], Status::max_steps);
  EXPECT_THAT(results.report.text(), HasSubstr("stiff method"));
}

TEST_P(Unbatched, TheInterpolantOfDop853HasOrderSevenAndCostsOnlyWhereItIsRead) {
  const auto one_step = [](double h, double theta) {
    return run(manufactured(), {.t_end = h, .save_at = {theta * h}, .method = "dop853", .step = h});
  };
  EXPECT_NEAR(std::log2(manufactured_error(one_step(0.2, 0.4)) / manufactured_error(one_step(0.1, 0.4))), 8,
              0.6);
  EXPECT_EQ(one_step(0.1, 0.4).counter(Counter::rhs_evals, 0),
            one_step(0.1, 1).counter(Counter::rhs_evals, 0) + 3);
}

TEST_P(Unbatched, LieIsOfFirstOrderAndStrangOfSecond) {
  const Model nonlinear = model("init u=1\nu' = stiff(-u^2) + u\naux exact = 1/(1 + exp(-t))");
  for (const auto& [method, order] : {std::pair{"lie", 1}, {"strang", 2}}) {
    for (const bool linear : {true, false}) {
      Options options{.t_end = 1, .method = method, .rtol = 1e-12};
      const auto error_at = [&](double step) {
        options.step = step;
        const Results results =
            linear ? run(example("splitting"), options) : run(nonlinear, options, Sweep().set("u", 0.5));
        return std::abs(results.value("u") - results.value("exact"));
      };
      EXPECT_NEAR(std::log2(error_at(0.01) / error_at(0.005)), order, 0.1) << method << linear;
    }
  }
}

TEST_P(Unbatched, LawsonsMethodIsExactOnTheMarkedPartAtAnyStep) {
  const Results results = run(model("init y=1\ny' = stiff(-1e4*(y - 3))\nx' = stiff(y - x)"),
                              {.t_end = 1, .save_at = {1e-4, 1}, .method = "lawson4", .step = 0.5});
  EXPECT_NEAR(results.value("y", 0, 0), 3 - 2 / std::numbers::e, 1e-12);
  EXPECT_NEAR(results.value("x", 0, 1), 3 - (3 + 2 / 9999.0) / std::numbers::e, 1e-11);
}

TEST_P(Unbatched, AMultistepMethodRestartsAfterASwitch) {
  const Model kink = model("init y=1\ny' = if(t<0.4321)then(-y)else(2*y)");
  const auto error_at = [&](double step) {
    return std::abs(run(kink, {.t_end = 1, .method = "ab3", .step = step}).value("y") -
                    std::exp(2 - 3 * 0.4321));
  };
  EXPECT_LT(error_at(0.01), 3e-5);
  EXPECT_LT(error_at(0.001), 3e-8);
}

}  // namespace stiffsweep::test
