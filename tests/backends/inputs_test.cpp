// Series, doses and steady states, on every back end, against closed forms.
#include <numbers>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

class Inputs : public OnBackend {
 protected:
  static Options tight(double t_end, const char* method = "rodas5p") {
    Options options;
    options.t_end = t_end;
    options.method = method;
    options.rtol = 1e-8;
    options.atol = 1e-11;
    return options;
  }
};
ON_ALL_BACKENDS(Inputs);

/// Of y' = -k y, at a time `since` the start of a dose of 1.
double left_of_dose(double since, double duration, double k) {
  if (since < 0) return 0;
  if (duration == 0) return std::exp(-k * since);
  const double infused_for = std::min(since, duration);
  return -std::expm1(-k * infused_for) / (k * duration) * std::exp(-k * (since - infused_for));
}

Doses regimen() {
  return Doses({{.time = 0, .state = "y", .parameter = "dose", .every = 2, .count = 4},
                {.time = 3, .state = "y", .amount = 5, .duration = 2.5, .every = 1.5, .count = 2}});
}

double after_regimen(double t, double dose, double k) {
  double y = 5 * (left_of_dose(t - 3, 2.5, k) + left_of_dose(t - 4.5, 2.5, k));
  for (const double given : {0, 2, 4, 6}) y += dose * left_of_dose(t - given, 0, k);
  return y;
}

TEST_P(Inputs, BolusesAndOverlappingInfusionsAddUp) {
  const std::vector<double> doses = {1, 10, 100}, times = {0, 1, 2, 3.7, 5, 6, 10};
  for (const char* method : {"trbdf2", "rodas5p", "tsit5"}) {
    Options options = tight(10, method);
    options.doses = regimen();
    options.save_at = times;
    const Results results = run(model("par k=0.7, dose=1\ny' = -k*y"), options, Sweep().axis("dose", doses));
    for (std::size_t i = 0; i < doses.size(); ++i) {
      EXPECT_EQ(results.status[i], Status::ok) << method;
      for (std::size_t row = 0; row < times.size(); ++row)
        EXPECT_NEAR(results.value(0, i, row) / after_regimen(times[row], doses[i], 0.7), 1, 2e-5)
            << method << " " << row;
    }
  }
}

TEST_P(Inputs, FixedStepsKeepTheirOrderThroughDosesOffTheGrid) {
  for (const char* method : {"rk4", "bdf2", "trbdf2"}) {
    if (!has(Method(method))) continue;
    Options options;
    options.t_end = 10;
    options.method = method;
    options.step = 0.013;
    options.doses = regimen();
    const Results results = run(model("par k=0.7, dose=1\ny' = -k*y"), options);
    EXPECT_NEAR(results.value(0, 0, 0) / after_regimen(10, 1, 0.7), 1,
                method == std::string("rk4") ? 1e-8 : 1e-3);
  }
}

TEST_P(Inputs, AConstraintFollowsADoseAndAHeldSeries) {
  Options options = tight(3);
  options.doses = Doses({{.time = 1, .state = "y", .amount = 2}});
  options.input.emplace("gain", Series({0, 2}, {1, 3}, Interpolation::hold));
  options.save_at = {0.5, 1, 2, 3};
  const Results results = run(model("par gain=0\ninit y=1\ny' = -z\nsolv z\n0 = z - gain*y"), options);
  const double dosed = std::exp(-1) + 2;
  const std::vector<double> z = {std::exp(-0.5), dosed, 3 * dosed * std::exp(-1), 3 * dosed * std::exp(-4)};
  for (std::size_t row = 0; row < z.size(); ++row) EXPECT_NEAR(results.value(1, 0, row), z[row], 1e-6) << row;
}

TEST_P(Inputs, NoKnotOfAHundredThousandIsSteppedOver) {
  // A flat line with a few narrow peaks, each of which adds its height times the spacing.
  constexpr std::size_t knots = 100'000;
  std::vector<double> times(knots), values(knots);
  double area = 0;
  for (std::size_t k = 0; k < knots; ++k) {
    times[k] = 1e-3 * static_cast<double>(k);
    values[k] = k % 7919 == 11 ? static_cast<double>(k) : 0;
    area += 1e-3 * values[k];
  }
  Options options;
  options.t_end = 120;
  options.method = "rosenbrock23";
  options.input.emplace("u", Series(times, values));
  const Results results = run(model("par u=0\ny' = u"), options);
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value(0, 0, 0) / area, 1, 1e-9);
}

TEST_P(Inputs, ASeriesKeepsItsEndValuesInBothDirections) {
  for (const auto& [from, to] : {std::pair{0.0, 5.0}, {5.0, 0.0}}) {
    Options options = tight(to);
    options.t_start = from;
    options.input.emplace("u", Series({1, 2, 2, 4}, {1, 3, -1, 5}));
    const double integral = 1 + 2 + 4 + 5;
    EXPECT_NEAR(run(model("par u=0\ny' = u"), options).value(0, 0, 0), from < to ? integral : -integral,
                1e-9);
  }
}

TEST_P(Inputs, ASlowModeIsWaitedFor) {
  // The slow rate is below the tolerances from the start.
  Options options;
  options.t_end = 1e15;
  options.until_steady = true;
  options.rtol = 1e-6;
  const std::vector<double> rates = {1e-9, 1e-5, 1};
  const Results results =
      run(model("par slow=1\nx' = 1e3*(y + 1 - x)\ny' = slow*(2 - y)"), options, Sweep().axis("slow", rates));
  for (std::size_t i = 0; i < rates.size(); ++i) {
    EXPECT_EQ(results.status[i], Status::stopped);
    EXPECT_NEAR(results.value(0, i, 0), 3, 2e-5);
    EXPECT_NEAR(results.value(1, i, 0), 2, 1e-5);
    EXPECT_THAT(results.t_reached[i] * rates[i], AllOf(testing::Gt(10), testing::Lt(1000)));
  }
}

TEST_P(Inputs, ASteadyStateMayConserveMassButMustBeStableAndFinal) {
  Options options;
  options.t_end = 1e4;
  options.until_steady = true;
  options.rtol = 1e-6;
  const Model exchange = model("init a=3\na' = b - 2*a\nb' = 2*a - b");
  const Results conserved = run(exchange, options);
  EXPECT_EQ(conserved.status[0], Status::stopped);
  EXPECT_NEAR(conserved.value(0, 0, 0), 1, 1e-5);

  options.doses = Doses({{.time = 500, .state = "a", .amount = 3}});
  const Results dosed = run(exchange, options);
  EXPECT_EQ(dosed.status[0], Status::stopped);
  EXPECT_NEAR(dosed.value(0, 0, 0), 2, 2e-5);

  options.doses = {};
  const Results tipped = run(model("par rest=0\ninit y=1+1e-8\ny' = y*(y - 1)*(2 - y)"), options);
  EXPECT_EQ(tipped.status[0], Status::stopped);
  EXPECT_NEAR(tipped.value(0, 0, 0), 2, 1e-5);
}

TEST_P(Inputs, SbmlEventsKeepTheirOrderDelayAndValues) {
  const Results results = run(Model::from_file(STIFFSWEEP_SOURCE_DIR "/tests/data/events.xml"), tight(10),
                              Sweep().axis("lag", {0.5, 2.5, 50}));
  // The clock passes 1, 2, ... 9. Each time, `seen` gets the clock's reading then, a lag later.
  EXPECT_THAT(results.status, ElementsAre(Status::ok, Status::ok, Status::ok));
  const std::vector<double> seen = {9, 7, 0};
  for (std::size_t i = 0; i < seen.size(); ++i) {
    EXPECT_NEAR(results.value(results.layout.variables[1].column, i, 0), seen[i], 1e-6);
    EXPECT_EQ(results.value(results.layout.variables[2].column, i, 0), (1 + 2) * 10);
  }
}

TEST_P(Inputs, AnExplicitMethodSettlesIntoALightlyDampedWell) {
  const Sweep starts = Sweep().axis("x", -2, 2, on_gpu() ? 2 : 20).set("v", 0.3);
  const Results results = run(model("x' = v\nv' = x - x^3 - 0.15*v"),
                              {.t_end = 1e4, .method = "tsit5", .until_steady = true}, starts);
  EXPECT_THAT(results.status, Each(Status::stopped));
  for (std::size_t i = 0; i < results.size; ++i) EXPECT_NEAR(std::abs(results.value("x", i)), 1, 1e-5);
}

}  // namespace
TEST(Floats, GiveWayToDoublesForAFactorBeyondTheirRange) {
  const Results results = solve(model("init x=1e18\nx' = -1e-54*x*x*x*x"), {},
                                {.t_end = 1, .backend = Backend::cpu, .precision = Precision::f32});
  EXPECT_NEAR(results.value("x"), 1e18 / std::cbrt(4.0), 1e16);
  EXPECT_EQ(results.report.why_in_doubles, "a constant of the model");
}

}  // namespace stiffsweep::test
