// Derivatives and misfits, on every back end, against closed forms. Those are differentiated by a complex
// step.
#include <complex>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

using Complex = std::complex<double>;
using Point = std::vector<Complex>;

double summary_named(const Results& results, const std::string& name, std::size_t system = 0) {
  const std::vector<std::string>& names = results.layout.summaries;
  return results.summaries.at((std::ranges::find(names, name) - names.begin()) * results.size + system);
}

class Sensitivities : public OnBackend {
 protected:
  static Options by(std::vector<std::string> names, double t_end, const char* method = "rodas5p") {
    return {.t_end = t_end, .method = method, .rtol = 1e-8, .atol = 1e-10, .sensitivity = std::move(names)};
  }

  /// `exact` gives the value or summary `name` at the end, from the values of what it is differentiated by.
  static void expect(const Results& results, const std::string& name, const std::vector<double>& values,
                     const std::function<Complex(const Point&)>& exact, double tolerance = 1e-6) {
    ASSERT_FALSE(is_failure(results.status[0])) << name_of(results.status[0]);
    const bool is_summary = std::ranges::count(results.layout.summaries, name) > 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      constexpr double step = 1e-30;
      Point point(values.begin(), values.end());
      point[k] += Complex(0, step);
      const std::string column = "d(" + name + ")/d(" + results.layout.wrt[k] + ")";
      const double expected = exact(point).imag() / step;
      EXPECT_NEAR(is_summary ? summary_named(results, column) : results.value(column), expected,
                  tolerance * (std::abs(expected) + 0.1 / std::max(values[k], 1.0)))
          << column << " by " << results.layout.options.method;
    }
  }
};
ON_ALL_BACKENDS(Sensitivities);

TEST_P(Sensitivities, OfAStiffPairAndItsOutput) {
  const Model pair = model("par a=0.7, b=300\ninit x=2\nx' = -a*x\ny' = b*(x - y)\naux z = a*y*t");
  const auto y = [](const Point& p) {
    return p[2] * p[1] / (p[1] - p[0]) * (std::exp(-p[0] * 2.0) - std::exp(-p[1] * 2.0));
  };
  for (const char* method : {"trbdf2", "rodas4", "tsit5"}) {
    const Results results = run(pair, by({"a", "b", "x"}, 2, method));
    expect(results, "y", {0.7, 300, 2}, y, 2e-5);
    expect(
        results, "z", {0.7, 300, 2}, [&](const Point& p) { return p[0] * y(p) * 2.0; }, 2e-5);
  }
}

TEST_P(Sensitivities, AreControlledWhereTheStatesRest) {
  const Results results =
      run(model("par a=0, y0=1\ninit y=y0\ny' = 1 - y + a*sin(20*t)"), by({"a", "y0"}, 3));
  expect(results, "y", {0, 1}, [](const Point& p) {
    return 1.0 + (p[1] - 1.0) * std::exp(-3.0) +
           p[0] * (std::sin(60.0) - 20 * std::cos(60.0) + 20 * std::exp(-3.0)) / 401.0;
  });
}

TEST_P(Sensitivities, PassThroughASwitchWhoseTimeIsAParameter) {
  Options options = by({"on", "k"}, 3);
  options.reduce = {"mean:y", "max:y"};
  const Results results = run(model("par on=1.25, k=2\ny' = if(t < on)then(1)else(-k*y)"), options);
  expect(results, "y", {1.25, 2}, [](const Point& p) { return p[0] * std::exp(-p[1] * (3.0 - p[0])); });
  expect(results, "max:y", {1.25, 2}, [](const Point& p) { return p[0]; });
  expect(results, "mean:y", {1.25, 2}, [](const Point& p) {
    return (p[0] * p[0] / 2.0 + p[0] * (1.0 - std::exp(-p[1] * (3.0 - p[0]))) / p[1]) / 3.0;
  });
}

TEST_P(Sensitivities, PassThroughTheBouncesOfABall) {
  const Model ball = model("par g=9.81, e=0.8\ninit h=1\nh' = v\nv' = -g\nglobal -1 h {v = -e*v}");
  const auto height = [](const Point& p) {
    const Complex fall = std::sqrt(2.0 * p[2] / p[0]), since = 1.5 - fall * (1.0 + 2.0 * p[1]);
    return p[1] * p[1] * p[0] * fall * since - p[0] * since * since / 2.0;
  };
  for (const char* method : {"trbdf2", "rodas5p"}) {
    Options options = by({"g", "e", "h"}, 1.5, method);
    options.reduce = {"max:v", "max:h"};
    options.reduce_from = 0.4;
    options.record_events = true;
    const Results results = run(ball, options);
    expect(results, "h", {9.81, 0.8, 1}, height);
    expect(results, "max:v", {9.81, 0.8, 1},
           [](const Point& p) { return p[1] * std::sqrt(2.0 * p[2] * p[0]); });
    expect(results, "max:h", {9.81, 0.8, 1}, [](const Point& p) { return p[1] * p[1] * p[2]; });
    ASSERT_EQ(results.events.size(), 2);
    EXPECT_THAT(results.events[0].states,
                ElementsAre(testing::DoubleNear(0, 1e-9), testing::DoubleNear(-std::sqrt(2 * 9.81), 1e-6)));
  }
}

TEST_P(Sensitivities, AtAStopAreThoseOfTheValuesThere) {
  const Results results = run(model("par k=2, low=0.25\ninit y=1\ny' = -k*y\nstop when y < low\naux time=t"),
                              by({"k", "low"}, 9));
  expect(results, "y", {2, 0.25}, [](const Point& p) { return p[1]; });
  expect(results, "time", {2, 0.25}, [](const Point& p) { return -std::log(p[1]) / p[0]; });
}

TEST_P(Sensitivities, PassThroughDosesAndAParameterThatAnEventChanges) {
  Options options = by({"k", "dose", "when"}, 3);
  options.doses = Doses({{.time = 0, .state = "y", .parameter = "dose", .every = 2}});
  const Results results =
      run(model("par k=0.5, dose=3, when=1.5\ny' = -k*y\nz' = k\nglobal 1 t - when {k = 3*k}"), options);
  const auto z = [](const Point& p) { return p[0] * p[2] + 3.0 * p[0] * (3.0 - p[2]); };
  expect(results, "z", {0.5, 3, 1.5}, z);
  expect(results, "y", {0.5, 3, 1.5},
         [&](const Point& p) { return p[1] * (std::exp(-z(p)) + std::exp(-3.0 * p[0])); });
}

TEST_P(Sensitivities, ADoseThatMeetsAnEventLeavesNoDerivativeByTheEventsTime) {
  // The event doubles y, with or without the dose, depending on which comes first.
  const Model doubling = model("par k=0.5, dose=3, when=2\ninit y=1\ny' = -k*y\nglobal 1 t - when {y = 2*y}");
  Options options = by({"k", "dose", "when"}, 3);
  options.doses = Doses({{.time = 2, .state = "y", .parameter = "dose"}});
  const Results meeting = run(doubling, options);
  EXPECT_EQ(meeting.status[0], Status::doubtful);
  EXPECT_EQ(meeting.doubts[0], Doubt::derivative);
  for (const double when : {2 - 1e-5, 2 + 1e-5}) {
    expect(run(doubling, options, Sweep().set("when", when)), "y", {0.5, 3, when}, [&](const Point& p) {
      return 2.0 * std::exp(-3.0 * p[0]) + (when > 2 ? 2.0 : 1.0) * p[1] * std::exp(-p[0]);
    });
  }
}

TEST_P(Sensitivities, FollowAnAlgebraicEquationAndAnEventOnItsUnknown) {
  const Model constrained =
      model("par a=2, c=1\ninit y=1\ny' = -z\nsolv z=1\n0 = z^3 - (a*y)^3\nglobal -1 z - c {y = 2*y}");
  const auto y = [](const Point& p) { return 2.0 * p[2] * std::exp(-p[0] * 0.5); };
  for (const char* method : {"trbdf2", "rodas5p"}) {
    Options options = by({"a", "c", "y"}, 0.5, method);
    options.reduce = {"mean:z"};
    const Results results = run(constrained, options);
    expect(results, "y", {2, 1, 1}, y, 2e-5);
    expect(
        results, "z", {2, 1, 1}, [&](const Point& p) { return p[0] * y(p); }, 2e-5);
    expect(
        results, "mean:z", {2, 1, 1}, [&](const Point& p) { return (p[2] + p[1] / p[0] - y(p)) / 0.5; },
        2e-5);
  }
}

TEST_P(Sensitivities, SettleBeforeASystemCountsAsSteady) {
  // The states are steady from the start.
  Options options = by({"k", "a"}, 1e9);
  options.until_steady = true;
  const Results results =
      run(model("par k=2e-3\ninit a=1, b=2\na' = 1e-3*b - k*a\nb' = k*a - 1e-3*b"), options);
  EXPECT_EQ(results.status[0], Status::stopped);
  expect(results, "a", {2e-3, 1}, [](const Point& p) { return (p[1] + 2.0) * 1e-3 / (p[0] + 1e-3); });
}

TEST_P(Sensitivities, AreDoubtfulWhereAnEventGrazes) {
  const Model thrown = model("par ceiling=1\ninit v=2\nh' = v\nv' = -2\nglobal 1 h - ceiling {v = v - 1}");
  Options options = by({"v"}, 1.5);
  options.rtol = 1e-6;
  const Results results = run(thrown, options, Sweep().axis("ceiling", {0.9, 1 - 1e-7, 1, 1 + 1e-7, 1.1}));
  EXPECT_THAT(results.status,
              ElementsAre(Status::ok, Status::doubtful, Status::doubtful, Status::doubtful, Status::ok));
  EXPECT_EQ(results.doubts[2], Doubt::derivative);
}

TEST_P(Sensitivities, ASwitchThatChangesNothingIsNoDoubt) {
  const Results results = run(model("par k=2\nx' = k\ny' = x\nz' = if(y > 0)then(y)else(0)"), by({"k"}, 3));
  expect(results, "z", {2}, [](const Point& p) { return p[0] * 27.0 / 6.0; });
}

TEST_P(Sensitivities, TheMisfitSumsRepeatedTimesSkipsGapsAndFollowsADose) {
  const double gap = std::nan("");
  const std::vector<double> times = {2, 0, 1, 1, 3}, of_y = {0.3, 1.1, 2.5, 2.7, gap},
                            sigmas = {0.1, 1, 0.2, 0.5, 1};
  const std::vector<double> of_square = {gap, gap, 7, gap, 0.5};
  const auto chi2 = [&](const Point& p) {
    Complex sum = 0;
    for (std::size_t i = 0; i < times.size(); ++i) {
      const Complex y =
          p[1] * std::exp(-p[0] * times[i]) + (times[i] >= 1 ? 2.0 * std::exp(-p[0] * (times[i] - 1)) : 0);
      if (!std::isnan(of_y[i])) sum += (y - of_y[i]) * (y - of_y[i]) / (sigmas[i] * sigmas[i]);
      if (!std::isnan(of_square[i])) sum += (y * y - of_square[i]) * (y * y - of_square[i]);
    }
    return sum;
  };
  Options options = by({"k", "y"}, 3);
  options.doses = Doses({{.time = 1, .state = "y", .amount = 2}});
  options.data = Data(times, {{"y", of_y, sigmas}, {"square", of_square}});
  const std::string text = "par k=0.8\ninit y=1\ny' = -k*y\naux square = y^2\n";
  expect(run(model(text), options), "chi2", {0.8, 1}, chi2);

  options.sensitivity.clear();
  const Results results = run(model(text + "stop when y < 0.2"), options, Sweep().axis("k", {0.8, 1.5}));
  EXPECT_NEAR(summary_named(results, "chi2") / chi2({0.8, 1}).real(), 1, 1e-6);
  EXPECT_TRUE(std::isnan(summary_named(results, "chi2", 1))) << "it stopped before its last measurement";
}

TEST_P(Sensitivities, FollowTheDelayOfAnSbmlEvent) {
  const Results results =
      run(Model::from_file(STIFFSWEEP_SOURCE_DIR "/tests/data/events.xml"), by({"lag", "clock"}, 2.5));
  // The clock is seen when it reads 1, whenever that is.
  expect(results, "seen", {1, 0}, [](const Point& /*p*/) { return Complex(1); });
  expect(results, "clock", {1, 0}, [](const Point& p) { return p[1] + 2.5; });
}

}  // namespace
}  // namespace stiffsweep::test
