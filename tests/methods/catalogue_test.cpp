// Order conditions and stability, from the coefficients.
#include <numbers>

#include "methods/order.hpp"
#include "support.hpp"

namespace stiffsweep::test {

TEST(Catalogue, EachTableauMeetsTheConditionsOfItsOrderAndNoMore) {
  for (const Tableau& method : catalogue()) {
    EXPECT_EQ(derived_order(method), method.order) << method.name;
    if (!method.adaptive()) continue;
    std::vector<double> companion(method.stages());
    std::ranges::transform(method.b, method.e, companion.begin(), std::minus());
    EXPECT_EQ(order_of_weights(method, companion), method.companion_order) << method.name;
  }
  EXPECT_EQ(derived_order(find_method("trbdf2", 0.123)), 2);
  EXPECT_EQ(derived_order(find_method("rk2", {}, 0.3)), 2);
}

TEST(Catalogue, AWrongCoefficientOrNodeIsNoticed) {
  for (auto member : {&Tableau::b, &Tableau::c, &Tableau::d}) {
    Tableau method = find_method("rodas4");
    (method.*member)[2] += 1e-8;
    EXPECT_LT(derived_order(method), 4);
  }
}

TEST(Catalogue, InterpolantsHaveTheirOrderAndMeetTheStepsEnds) {
  for (const Tableau& method : catalogue()) {
    if (method.b.empty()) continue;
    const auto weights_at = [&](double theta) {
      std::vector<double> weights(method.c.size());
      for (std::size_t j = 0; j < weights.size(); ++j) {
        const std::vector<double>& polynomial =
            method.dense[j + (theta > method.dense_break ? weights.size() : 0)];
        for (std::size_t k = polynomial.size(); k-- > 0;) weights[j] = weights[j] * theta + polynomial[k];
      }
      return weights;
    };
    // A collocation polynomial has the order of its number of nodes.
    const int wanted = method.family == Family::fully_implicit || method.family == Family::radau
                           ? (method.order + 1) / 2
                           : std::max(method.order - 1, std::min(method.order, 2));
    for (const double theta : {0.3, 0.8})
      EXPECT_GE(order_of_weights(method, weights_at(theta), theta), wanted) << method.name;
    std::vector<double> b = method.b;
    b.resize(method.c.size());
    EXPECT_THAT(weights_at(1), testing::Pointwise(testing::DoubleNear(1e-12), b)) << method.name;
  }
}

TEST(Catalogue, RadausTransformationSplitsItsStages) {
  const Tableau method = find_method("radau5");
  const double x = method.complex_shift[0], y = method.complex_shift[1];
  const auto product = [](const Coefficients& left, const Coefficients& right) {
    Coefficients result(3, std::vector<double>(3));
    for (int k = 0; k < 27; ++k) result[k / 9][k % 3] += left[k / 9][k / 3 % 3] * right[k / 3 % 3][k % 3];
    return result;
  };
  Coefficients a;
  for (int i = 1; i <= 3; ++i) a.emplace_back(method.a[i].begin() + 1, method.a[i].end());
  const Coefficients split = product(product(method.inverse_transform, a), method.transform);
  const Coefficients identity = product(method.inverse_transform, method.transform),
                     scaled_identity = product(split, {{1, 0, 0}, {0, x, -y}, {0, y, x}});
  for (int k = 0; k < 9; ++k) {
    EXPECT_NEAR(identity[k / 3][k % 3], k % 4 == 0 ? 1 : 0, 1e-14);
    EXPECT_NEAR(scaled_identity[k / 3][k % 3], k % 4 == 0 ? method.gamma : 0, 1e-14);
  }
}

TEST(Catalogue, ThePredictorsAreThePapers) {
  // They are written in z_0, z_gamma and y_gamma - y = d (z_0 + z_gamma).
  constexpr double root = std::numbers::sqrt2, tr = (6 + 4.5 * root) * (1 - root / 2);
  EXPECT_THAT(find_method("trbdf2").predictor[2],
              testing::Pointwise(testing::DoubleNear(1e-14), {1.5 + root - tr, 2.5 + 2 * root - tr}));
  EXPECT_THAT(find_method("trx2").predictor[2], ElementsAre(5 - 24 / 4, 8 - 24 / 4));
}

TEST(Stability, AmplificationFactorsHaveTheirClosedForms) {
  const std::complex<double> z(-1.3, 0.7);
  const double gamma = 2 - std::numbers::sqrt2;
  const std::map<std::string, std::complex<double>> factors = {
      {"trbdf2", (1.0 + (1 - gamma) * z) / std::pow(1.0 - gamma / 2 * z, 2)},
      {"rosenbrock23", (1.0 + (1 - gamma) * z) / std::pow(1.0 - gamma / 2 * z, 2)},
      {"trx2", std::pow((4.0 + z) / (4.0 - z), 2)},
      {"heun", 1.0 + z + z * z / 2.0},
      {"gauss4", (12.0 + 6.0 * z + z * z) / (12.0 - 6.0 * z + z * z)},
      {"bdf2", (2.0 + std::sqrt(1.0 + 2.0 * z)) / (3.0 - 2.0 * z)}};
  for (const auto& [name, expected] : factors)
    EXPECT_LT(std::abs(Method(name).amplification(z) - expected), 1e-13) << name;
}

TEST(Stability, LimitsAreTheKnownOnes) {
  const std::map<std::string, std::array<double, 2>> limits = {{"euler", {2, 0}},
                                                               {"heun", {2, 0}},
                                                               {"rk3", {2.5127, std::sqrt(3)}},
                                                               {"rk4", {2.7853, std::sqrt(8)}},
                                                               {"ab2", {1, 0}},
                                                               {"ab3", {6.0 / 11, 0.7236}},
                                                               {"am3", {6, 0}}};
  for (const auto& [name, expected] : limits) {
    EXPECT_NEAR(Method(name).stability_limit(-1), expected[0], 1e-4) << name;
    EXPECT_NEAR(Method(name).stability_limit({0, 1}), expected[1], 1e-4) << name;
  }
}

TEST(Stability, TheStableMethodsAreTheKnownOnes) {
  std::vector<std::string> l_stable, only_a_stable;
  for (const Method& method : Method::all()) {
    if (method.family() != "split" && method.a_stable())
      (method.l_stable() ? l_stable : only_a_stable).push_back(method.name());
  }
  EXPECT_THAT(l_stable,
              testing::UnorderedElementsAre("trbdf2", "sdirk4", "esdirk4", "backward-euler", "rosenbrock23",
                                            "rodas3", "rodas4", "rodas5", "rodas5p", "radau5", "bdf2"));
  EXPECT_THAT(only_a_stable, testing::UnorderedElementsAre("trx2", "trapezoidal", "linearized-trapezoidal",
                                                           "gauss4", "gauss6"));
}

TEST(Stability, PhaseErrorsAreTheKnownOnesAndShowInASolution) {
  constexpr double step = 0.01;
  for (const auto& [name, lag] : {std::pair{"euler", 1.0 / 3},
                                  {"backward-euler", 1.0 / 3},
                                  {"trapezoidal", 1.0 / 12},
                                  {"heun", -1.0 / 6},
                                  {"ab2", -5.0 / 12}}) {
    const Method::OscillationError error = Method(name).oscillation_error(step);
    EXPECT_NEAR(error.phase / std::pow(step, 3), lag, 1e-3) << name;
    const Results results =
        solve(example("oscillator"), {},
              {.method = name, .rtol = 1e-12, .step = step, .backend = Backend::reference});
    EXPECT_NEAR(results.value("lag"), 1000 * error.phase, 1e-6) << name;
    EXPECT_NEAR(results.value("amplitude"), std::pow(1 + error.amplitude, 1000), 1e-7) << name;
  }
}

}  // namespace stiffsweep::test
