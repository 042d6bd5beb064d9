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
      error = std::max(error, std::abs(results.value(state.key()) - expected) / (std::abs(expected) + scale));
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
  double recommended_steps = 0;
  for (const paper::Experiment& experiment : paper::experiments) {
    if (!experiment.is_recommended() && !(experiment.model == "d4" && experiment.estimate == "raw")) continue;
    SCOPED_TRACE(experiment.model + " by " + experiment.method);
    const Results results = experiment.run(examples, GetParam());
    const auto steps = static_cast<double>(results.counter(Counter::steps, 0));
    if (experiment.steps == 0) {
      EXPECT_EQ(results.status[0], Status::max_steps);
    } else if (!experiment.is_recommended()) {
      EXPECT_GT(steps, 10 * recommended_steps);
    } else {
      EXPECT_EQ(results.status[0], Status::ok);
      EXPECT_LE(steps, 1.3 * experiment.steps);
      EXPECT_LE(
          results.counter(Counter::rhs_evals, 0),
          (experiment.model == "linear" && experiment.method == "trx2" ? 1.8 : 1.5) * experiment.rhs_evals);
    }
    if (experiment.method != "trbdf2" || !experiment.is_recommended()) continue;
    recommended_steps = steps;
    if (experiment.model != "robertson") continue;
    EXPECT_NEAR(results.value("y1") + results.value("y2") + results.value("y3"), 1, 1e-14);
  }
}

}  // namespace stiffsweep::test
