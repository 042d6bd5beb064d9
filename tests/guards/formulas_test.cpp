// The formulas that the guards add to a model.
#include <random>

#include "guards/enclosure.hpp"
#include "guards/guards.hpp"
#include "model/random_formula.hpp"
#include "model/removable.hpp"
#include "model/tape.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

Guards guards_of(const std::string& text) {
  Equations equations = lower(model(text).definition());
  return make_guards(equations);
}

/// Of a formula in x and p.
double rewritten_value(const std::string& formula, double x, double p) {
  Definition definition = model("par p=1\nx' = " + formula).definition();
  remove_singularities(definition);
  double value = 0;
  Tape(definition.graph, definition.rhs).evaluate(0, &x, &p, &value);
  return value;
}

}  // namespace

TEST(Enclosure, HoldsTheValuesOfRandomFormulas) {
  std::mt19937 random(3);
  std::uniform_real_distribution uniform(-2.0, 2.0);
  int finite = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    const std::string formula = random_formula(random, 3);
    const auto holds = [&](const char* name) { return formula.find(name) != std::string::npos; };
    if (holds("atan2") || holds("lgamma") || holds("bessely"))
      continue;  // those are bounded at the ends only
    Definition definition = model("par p=1\ny' = 0\nx' = " + formula).definition();
    Graph& graph = definition.graph;
    const double start = uniform(random), end = start + std::pow(4, uniform(random) - 1), p = uniform(random);
    const std::array states = {uniform(random), uniform(random)};
    const Interval range{{&graph, graph.constant(start)}, {&graph, graph.constant(end)}};
    const Interval bounds = enclose(graph, {&definition.rhs[1], 1}, {{graph.time(), range}})[0];
    Tape tape(graph, std::array{bounds.low.id, definition.rhs[1], bounds.high.id});
    std::array<double, 3> values{};
    for (int i = 0; i <= 20; ++i) {
      tape.evaluate(start + (end - start) * i / 20, states.data(), &p, values.data());
      const double rounding = 1e-9 * (1 + std::abs(values[1]));
      ASSERT_THAT(values[1], AllOf(testing::Ge(values[0] - rounding), testing::Le(values[2] + rounding)))
          << formula;
    }
    finite += values[0] < values[2] && std::isfinite(values[2] - values[0]) ? 1 : 0;
  }
  EXPECT_GT(finite, 200);
}

TEST(Removable, EachSpellingKeepsItsValueAndGainsItsLimit) {
  struct Case {
    std::string formula;
    double zero, limit;  // with p = 3
  };
  for (const auto& [formula, zero, limit] :
       std::vector<Case>{{"x/(1 - exp(-x))", 0, 1},
                         {"(0.1 - 0.01*x)/(exp(1 - 0.1*x) - 1)", 10, 0.1},
                         {"(x + 40)*(2 - x)*(1/(p - p*exp(-(x + 40)/10)))", -40, 140},
                         {"p^2*x*(2*exp(p*x/7) - 5)/(-1 + exp(p*x/7))", 0, -63},
                         {"(2*x*exp(x) - p*x)/(exp(x) - 1)", 0, -1},
                         {"(exp(-2*x) - exp(-2*p))/(p - x)", 3, 2 * std::exp(-6)},
                         {"(1 - exp(-0.5*(x - p)))/(0.25*x - p/4)", 3, 2},
                         {"x^2/(exp(x) - 1)^2", 0, 1},
                         {"x/(10^x - 1)", 0, 1 / std::log(10)},
                         {"x/tanh(x/2) + x/sinh(x) + sin(p*x)/x", 0, 6}}) {
    EXPECT_NEAR(rewritten_value(formula, zero, 3), limit, 1e-12 * std::abs(limit)) << formula;
    for (const double x : {zero - 30, zero - 0.07, zero + 0.01, zero + 2.5}) {
      const Definition plain = model("par p=1\nx' = " + formula).definition();
      const double p = 3;
      double expected = 0;
      Tape(plain.graph, plain.rhs).evaluate(0, &x, &p, &expected);
      EXPECT_NEAR(rewritten_value(formula, x, p), expected, 1e-11 * std::abs(expected))
          << formula << " at " << x;
    }
  }
  EXPECT_TRUE(std::isinf(rewritten_value("(x + 1e-9)/(1 - exp(-x))", 0, 3)));  // a true pole stays
}

TEST(Guards, AModelGetsOnlyThoseThatItNeeds) {
  const Guards plain = guards_of("par k=1\nx' = -k*x + exp(-y) + t\ny' = x - y^3\nz' = x");
  EXPECT_EQ(plain.step_is_too_long, Graph::zero);
  EXPECT_EQ(plain.reads_tiny_states, Graph::zero);
  EXPECT_THAT(plain.singular_points, testing::IsEmpty());
  EXPECT_THAT(plain.branch_signs, testing::IsEmpty());
  EXPECT_THAT(plain.blocks, ElementsAre(ElementsAre(0, 1)));
  EXPECT_THAT(plain.sources, ElementsAre(ElementsAre(0, 1)));

  const Guards needy = guards_of("par k=1\nx' = abs(x) + x/(k + x) + exp(-s^2) + tanh(x - 3)\ns' = k");
  EXPECT_NE(needy.step_is_too_long, Graph::zero);
  EXPECT_NE(needy.reads_tiny_states, Graph::zero);
  EXPECT_EQ(needy.kinks, 1);
  EXPECT_EQ(needy.features, 1);
  EXPECT_EQ(needy.singular_points.size(), 3);
}

TEST(Guards, OnlyAlgebraicEquationsThatAreNotLinearHaveBranches) {
  EXPECT_THAT(guards_of("y' = -z\nsolv z=0\n0 = y^2*z - 1").branch_signs, testing::IsEmpty());
  const Guards binding = guards_of("y' = -z\nsolv z=0\n0 = y - z - 5*z/(0.1 + z)");
  EXPECT_EQ(binding.branch_signs.size(), 2);
}

TEST(Guards, AnEventWithTheSignZeroDrawsAWarningIfItCannotFire) {
  const auto warnings = [](const std::string& condition) {
    return model("y' = 1\nglobal 0 " + condition + " {y = 3}").warnings();
  };
  EXPECT_THAT(warnings("t - 5"), ElementsAre(AllOf(HasSubstr(":2:"), HasSubstr("'global 1'"))));
  EXPECT_THAT(warnings("2 - y"), ElementsAre(HasSubstr("'global -1'")));
  EXPECT_THAT(warnings("t"), testing::IsEmpty());
  EXPECT_THAT(warnings("1 - heav(t - 5)"), testing::IsEmpty());
}

}  // namespace stiffsweep::test
