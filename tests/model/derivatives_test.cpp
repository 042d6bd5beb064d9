// Exact derivatives, against dual numbers and against difference quotients.
#include "model/derivatives.hpp"

#include "backends/reference/dual.hpp"
#include "guards/guards.hpp"
#include "model/definition.hpp"
#include "model/equations.hpp"
#include "model/random_formula.hpp"
#include "support.hpp"

namespace stiffsweep::test {

TEST(Derivatives, OfRandomFormulasMatchDualNumbersAndDifferences) {
  std::mt19937 random(2);
  std::uniform_real_distribution uniform(-2.0, 2.0);
  for (int trial = 0; trial < 1500; ++trial) {
    const std::string formula = random_formula(random, 5);
    Definition definition = model("par p=1\nx' = " + formula + "\ny' = 0").definition();
    const std::span f(definition.rhs.data(), 1);
    std::vector<NodeId> partials = {rates(definition.graph, f)[0], Graph::zero, Graph::zero};
    const std::vector<Gradient> rows = jacobian(definition.graph, f);
    for (const Partial& partial : rows[0]) partials[1 + partial.state] = partial.derivative;

    std::array point = {uniform(random), uniform(random), uniform(random)};  // t, x, y
    const double p = std::copysign(1.2, uniform(random)) + uniform(random) / 4;
    std::array<double, 3> exact{};
    Tape(definition.graph, partials).evaluate(point[0], &point[1], &p, exact.data());
    Tape tape(definition.graph, f);
    for (int k = 0; k < 3; ++k) {
      const auto value_at = [&](double shift) {
        std::array shifted = point;
        shifted[k] += shift;
        double value = 0;
        tape.evaluate(shifted[0], &shifted[1], &p, &value);
        return value;
      };
      const double difference = (value_at(1e-6) - value_at(-1e-6)) / 2e-6,
                   size = 1 + std::abs(value_at(0)) + std::abs(exact[k]);
      double dual = 0;
      reference::Duals duals;
      duals.linearize(tape);
      duals.by_state(tape, k - 1, &dual);
      ASSERT_NEAR(exact[k], dual, 1e-11 * size) << formula;
      ASSERT_NEAR(exact[k], difference, 1e-6 * size) << formula;
    }
  }
}

TEST(Derivatives, SparsityLeavesOutWhatCancelsOrOnlySwitches) {
  EXPECT_THAT(example("robertson").sparsity(),
              ElementsAre(ElementsAre(0, 1, 2), ElementsAre(0, 1, 2), ElementsAre(1)));
  EXPECT_THAT(model("x' = heav(y)*x\ny' = x + y - x").sparsity(),
              ElementsAre(ElementsAre(0), ElementsAre(1)));
}

TEST(Graph, SharesSubexpressionsAcrossSigns) {
  const Definition definition = model("par k=1\nx' = -k*x\ny' = x*k").definition();
  EXPECT_EQ(definition.graph[definition.rhs[0]].operand[0], definition.rhs[1]);
}

TEST(Equations, ASmoothModelHasNoGuards) {
  const auto has_guards = [](const std::string& rate) {
    Equations equations = lower(model("par p=1\ny' = " + rate).definition(), {.is_guarded = true});
    const Guards guards = make_guards(equations);
    return guards.step_is_too_long != Graph::zero || !guards.singular_points.empty() ||
           guards.reads_tiny_states != Graph::zero;
  };
  EXPECT_FALSE(has_guards("p - 2*y"));
  for (const std::string rate : {"exp(-(t - 50)^2) - y", "-1/(y - p)", "-y - abs(y - p)"})
    EXPECT_TRUE(has_guards(rate)) << rate;
}

TEST(Equations, OnlyAJumpInARateMakesAModelHybrid) {
  const auto is_hybrid = [](const std::string& rate) {
    return lower(model("par p=1\naux a = heav(y)\ny' = " + rate).definition()).is_hybrid();
  };
  EXPECT_FALSE(is_hybrid("abs(y) + max(y, t) + heav(p) + flr(p)"));
  for (const std::string rate : {"heav(y)", "sign(y)", "flr(t)", "mod(t, 2)", "y>p", "if(y<1)then(1)else(2)"})
    EXPECT_TRUE(is_hybrid(rate)) << rate;
}

}  // namespace stiffsweep::test
