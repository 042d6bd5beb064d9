// Systems with so many sensitivities that they are solved in parts.
#include "job/parts.hpp"

#include <fmt/format.h>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

class Parts : public OnBackend {
 protected:
  static constexpr int rates = 98;  // With y(0), that leaves the last part short.

  /// y decays at the rate K, which is the sum of (i + 1) p_i / 1000. An event doubles it where it has fallen
  /// to 1.
  static Model decay_by_many(const std::string& more = "") {
    std::string parameters, sum = "0";
    for (int i = 0; i < rates; ++i) {
      parameters += fmt::format("par p{}={}\n", i, i % 5 == 0 ? 0 : 0.25);
      sum += fmt::format(" + {}*p{}", (i + 1) / 1000.0, i);
    }
    return model(fmt::format("{}init y=2\ny' = -({})*y{}\nglobal -1 y-1 {{y=2*y}}", parameters, sum, more));
  }

  static Options by_all() {
    Options options{.t_end = 1, .method = "rodas5p", .rtol = 1e-7, .reduce = {"max:y"}};
    for (int i = 0; i < rates; ++i) options.sensitivity.push_back(fmt::format("p{}", i));
    options.sensitivity.emplace_back("y");
    return options;
  }
};
ON_ALL_BACKENDS(Parts);

TEST_P(Parts, EachDerivativeOfEachSystemReachesItsColumn) {
  Options options = by_all();
  options.save_at = {0.5, 1};
  options.record_events = true;
  ASSERT_EQ(parts_of_system(options), 8);
  const std::vector<double> starts = {2, 3};
  const Results results = run(decay_by_many(), options, Sweep().axis("y", starts));

  double rate = 0;
  for (int i = 0; i < rates; ++i) rate += i % 5 == 0 ? 0 : 0.25 * (i + 1) / 1000;
  for (std::size_t system = 0; system < starts.size(); ++system) {
    ASSERT_EQ(results.status[system], Status::ok);
    for (std::size_t row = 0; row < 2; ++row) {
      const double t = options.save_at[row], fallen = starts[system] * std::exp(-rate * t),
                   y = fallen < 1 ? 2 * fallen : fallen;
      EXPECT_NEAR(results.value("y", system, row), y, 1e-5);
      EXPECT_NEAR(results.value("d(y)/d(y(0))", system, row), y / starts[system], 1e-5);
      for (int i = 0; i < rates; ++i)
        EXPECT_NEAR(results.value(fmt::format("d(y)/d(p{})", i), system, row), -t * y * (i + 1) / 1000, 1e-6)
            << i;
    }
  }
  EXPECT_NEAR(results.summary(0, 1), 3, 1e-9);
  EXPECT_NEAR(results.summary(1 + rates, 1), 1, 1e-9);
  ASSERT_EQ(results.events.size(), 1U);
  EXPECT_NEAR(results.events[0].t, std::numbers::ln2 / rate, 1e-5);
}

TEST_P(Parts, AnyNumberOfThemGivesTheSameDerivatives) {
  const Model five = model("par a=1, b=2, c=3, e=4\ninit y=2\ny' = -(a + 2*b + 3*c + 4*e)*y/30");
  for (const std::uint64_t parts : {2, 4, 8}) {
    const Options options{.t_end = 1, .rtol = 1e-7, .sensitivity = {"a", "b", "c", "e", "y"}, .parts = parts};
    const Results results = run(five, options, Sweep().axis("y", {2, 3}));
    for (double weight = 0; const std::string name : {"a", "b", "c", "e"})
      EXPECT_NEAR(results.value("d(y)/d(" + name + ")", 1), -++weight / 10 * std::exp(-1), 1e-6) << parts;
    EXPECT_NEAR(results.value("d(y)/d(y(0))", 1), std::exp(-1), 1e-6) << parts;
  }
  EXPECT_THAT(refusal([&] { run(five, {.t_end = 1, .parts = 2}); }), HasSubstr("needs --sensitivity"));
  for (const std::uint64_t parts : {0, 9}) {
    EXPECT_THAT(refusal([&] { run(five, {.t_end = 1, .sensitivity = {"a"}, .parts = parts}); }),
                HasSubstr("between 1 and 8"));
  }
}

TEST_P(Parts, ASystemSettlesOnlyOnceAllItsPartsHave) {
  std::string text = "init a=1\na' = 1 - 10*a\nb' = p95 - 0.05*b\n";
  Options options{.t_end = 20, .method = "rodas5p", .until_steady = true};
  for (int i = 0; i < 96; ++i) {
    text += fmt::format("par p{}=0\n", i);
    options.sensitivity.push_back(fmt::format("p{}", i));
  }
  EXPECT_EQ(run(model(text), options).status[0], Status::ok);
  options.t_end = 1000;
  const Results settled = run(model(text), options);
  EXPECT_EQ(settled.status[0], Status::stopped);
  EXPECT_NEAR(settled.value("d(b)/d(p95)"), 20, 1e-2);
  EXPECT_GT(settled.t_reached[0], 100);
}

TEST_P(Parts, ADoubtOfOnePartIsOneOfTheSystem) {
  const Results results = run(decay_by_many(" + min(p71, p72)"), by_all(), Sweep().axis("p71", {0.25, 0.2}));
  EXPECT_THAT(results.status, ElementsAre(Status::doubtful, Status::ok));
}

}  // namespace
}  // namespace stiffsweep::test
