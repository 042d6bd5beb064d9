// The standard stiff problems against their published values, and the tables of Hosea and Shampine.
#include <fstream>
#include <nlohmann/json.hpp>

#include "bench/paper.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

const nlohmann::json& problems() {
  static const auto table =
      nlohmann::json::parse(std::ifstream(STIFFSWEEP_SOURCE_DIR "/tests/data/problems.json"));
  return table;
}

}  // namespace

class Standard : public OnBackend {
 protected:
  /// E5 has only three digits at its end, so its accuracy is measured at a checkpoint.
  static double error_of(const std::string& name, const std::string& method, double rtol,
                         std::optional<double> max_step = {}) {
    const nlohmann::json& problem = problems()[name];
    const nlohmann::json& point = problem.value("checkpoint", problem);
    const double scale = problem["atol_scale"];
    const Results results =
        run(example("problems/" + name), {.t_end = point.value("t", point.value("t_end", 0.0)),
                                          .method = method,
                                          .rtol = rtol,
                                          .atol = rtol * scale,
                                          .max_step = max_step,
                                          .max_steps = 2'000'000});
    double error = results.status[0] == Status::ok ? 0 : HUGE_VAL;
    for (const auto& state : point["states"].items()) {
      const double expected = state.value();
      error = worse(error, std::abs(results.value(state.key()) - expected) / (std::abs(expected) + scale));
    }
    return error;
  }
};

using Problems = Standard;
ON_ALL_BACKENDS(Problems);

TEST_P(Problems, TrBdf2AndRodasSolveTheLargerOnes) {
  for (const std::string name : {"hires", "pollu", "bruss"}) {
    EXPECT_LT(error_of(name, "trbdf2", 1e-5), 2e-3) << name;
    EXPECT_LT(error_of(name, "rodas4", 1e-5), 1e-4) << name;
  }
}

TEST_P(Problems, SweepsOfAnySizePassVerification) {
  for (const std::uint64_t systems : {1, 33, 257}) {
    const Options options{
        .t_end = 1, .rtol = 1e-5, .atol = 1e-5, .stats = true, .backend = GetParam(), .chunk = 100};
    const Verification verdict =
        verify(example("pendulum"), Sweep().axis("k", 10, systems > 1 ? 20 : 10, systems), options);
    EXPECT_TRUE(verdict.passed()) << verdict.text();
    EXPECT_EQ(verdict.checked, systems);
  }
}

using Convergence = Standard;
ON_BACKENDS(Convergence, Backend::reference, Backend::cpu);

TEST_P(Convergence, EveryAdaptiveImplicitMethodConvergesOnEveryProblem) {
  for (const auto& problem : problems().items()) {
    for (const std::string& method : adaptive_stiff_methods) {
      const double loose = error_of(problem.key(), method, 1e-5),
                   tight = error_of(problem.key(), method, 1e-8);
      EXPECT_LT(tight, Method(method).order() == 2 ? 2e-4 : 2e-6) << problem.key() << " by " << method;
      // TRX2 does not damp the stiff components, which at a loose tolerance can keep it from Robertson's end.
      EXPECT_TRUE(loose < HUGE_VAL || (problem.key() == "rober" && method == "trx2"))
          << problem.key() << " by " << method;
      EXPECT_LT(tight, std::max(loose / 10, 1e-7)) << problem.key() << " by " << method;
    }
  }
}

TEST_P(Convergence, E5ReachesItsEnd) {
  const Results results = run(example("problems/e5"), {.rtol = 1e-7, .atol = 1e-27});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_NEAR(results.value("y2") / 8.861233497626378e-23, 1, 0.02);
}

TEST_P(Convergence, ThePapersTablesAreReproduced) {
  for (const paper::Experiment& experiment : paper::experiments) {
    SCOPED_TRACE(experiment.model + " by " + experiment.method + ", " + experiment.first_stage + ", " +
                 experiment.estimate);
    const Results results = experiment.run(examples, GetParam());
    ASSERT_EQ(results.status[0], experiment.steps == 0 ? Status::max_steps : Status::ok);
    if (experiment.steps == 0) continue;

    const double steps = static_cast<double>(results.counter(Counter::steps, 0)) / experiment.steps,
                 evaluations =
                     static_cast<double>(results.counter(Counter::rhs_evals, 0)) / experiment.rhs_evals;
    if (experiment.is_breakdown()) {
      // These counts depend on what Newton's method leaves over. Being within a factor of 4 still puts them
      // far above those of the smoothed first stage.
      EXPECT_THAT((std::array{steps, evaluations}), Each(AllOf(testing::Gt(0.25), testing::Lt(4))));
    } else {
      EXPECT_THAT(steps, AllOf(testing::Gt(0.7), testing::Le(1.3)));
      EXPECT_THAT(evaluations, AllOf(testing::Gt(0.5), testing::Le(1.5)));
    }
    if (experiment.model == "robertson" && experiment.first_stage == "smoothed") {
      EXPECT_NEAR(results.value("y1") + results.value("y2") + results.value("y3"), 1, 1e-14);
    }
  }
}

}  // namespace stiffsweep::test
