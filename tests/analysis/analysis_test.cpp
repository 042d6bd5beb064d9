// verify, stiffness and compare.
#include "support.hpp"

namespace stiffsweep::test {

TEST(Verify, FindsADeliberatelyWrongResult) {
  const Sweep sweep = Sweep().axis("k1", 0.01, 0.1, 5);
  const Results reference =
      solve(example("robertson"), sweep,
            {.method = "rodas5p", .rtol = 1e-9, .atol = 1e-14, .backend = Backend::reference});
  const Results right = solve(example("robertson"), sweep, {.backend = Backend::reference});
  EXPECT_TRUE(check_results(right, reference, 100).passed());

  for (const double factor : {1.05, std::nan("")}) {
    Results wrong = right;
    wrong.values[2 * wrong.size + 3] *= factor;
    const Verification verdict = check_results(wrong, reference, 100);
    EXPECT_FALSE(verdict.passed());
    EXPECT_EQ(verdict.worst.system, 3);
    EXPECT_EQ(verdict.worst.quantity, "y3");
  }
  Results one_sided = right;
  one_sided.status[4] = Status::max_steps;
  EXPECT_THAT(check_results(one_sided, reference, 100).text(),
              AllOf(HasSubstr("system 4 is max_steps"), HasSubstr("FAILED")));
}

TEST(Verify, SamplesALargeSweepUpToItsLastSystem) {
  const Verification verdict = verify(decay(), Sweep().axis("k", 0, 5, 1'000'000'000),
                                      {.t_end = 1, .backend = Backend::reference}, {.systems = 10});
  EXPECT_EQ(verdict.checked, 10);
  EXPECT_EQ(verdict.worst.system, 999'999'999);
}

TEST(Stiffness, GivesTheEigenvaluesAndTheExplicitLimits) {
  const StiffnessPoint point =
      stiffness(example("two_scales"), {}, {.backend = Backend::reference}).points.back();
  EXPECT_NEAR(point.eigenvalues[0].real(), -99, 1e-10);
  EXPECT_NEAR(point.ratio, 99, 1e-9);
  EXPECT_NEAR(point.euler_step, 2.0 / 99, 1e-12);
  const StiffnessPoint swing =
      stiffness(example("oscillator"), {}, {.backend = Backend::reference}).points[0];
  EXPECT_EQ(swing.euler_step, 0);
  EXPECT_NEAR(swing.rk4_step, std::sqrt(8), 1e-9);
}

TEST(Stiffness, EliminatesAlgebraicUnknowns) {
  const StiffnessReport report = stiffness(model("x' = z - x\n0 = z + 6*x\nsolv z"), {},
                                           {.save_at = {0}, .backend = Backend::reference});
  EXPECT_THAT(report.points[0].eigenvalues, ElementsAre(-7.0));
}

TEST(Compare, ObservesTheOrders) {
  const std::vector<WorkPrecision> points =
      compare(decay(), Sweep().axis("k", 1, 2, 3), {.t_end = 2, .backend = Backend::reference},
              {.methods = {"euler", "trbdf2", "rk4"}, .rtols = {1e-6, 1e-8}, .steps = {0.02, 0.01}});
  ASSERT_EQ(points.size(), 6);
  EXPECT_NEAR(points[1].order, 1, 0.05);
  EXPECT_NEAR(points[3].order, 3, 0.1);  // With adaptive steps, TR-BDF2 extrapolates.
  EXPECT_NEAR(points[5].order, 4, 0.05);
  EXPECT_NEAR(points[1].median_error, 1 - std::pow(0.985, 200) / std::exp(-3), 1e-4);
  EXPECT_EQ(points[5].steps, 200);
}

}  // namespace stiffsweep::test
