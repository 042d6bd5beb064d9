// Sensitivities by dozens or hundreds of parameters at once, against closed forms.
#include <fmt/format.h>

#include <numbers>

#include "job/job.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// The names stem0, stem1, and so on.
std::vector<std::string> numbered_names(const std::string& stem, int count) {
  std::vector<std::string> names(count);
  for (int j = 0; j < count; ++j) names[j] = stem + std::to_string(j);
  return names;
}

class ManyDirections : public OnBackend {};
ON_BACKENDS(ManyDirections, Backend::reference, Backend::cpu);

// In the chain y0 -> y1 -> ..., the Laplace transform of y_n is k_0 ... k_(n-1) / ((s + k_0) ... (s + k_n)).
// Where all rates are k, y_n is a Poisson probability, and k dy_n/dk_j is [j < n] y_n - [j <= n] y_(n+1).
TEST_P(ManyDirections, AlongAChainAndThroughALongOutput) {
  constexpr int links = 30, harmonics = 200;
  constexpr double k = 2, end = 1.5;
  const Model chain = model(
      "par k[0..29]=2\ninit y0=1\ny0' = -k0*y0\ny[1..29]' = k[j-1]*y[j-1] - k[j]*y[j]\n"
      "aux wave = k0*sum(1,200)of(sin(i'*y1)/i'^3)");
  const auto y = [&](int n) { return std::pow(k * end, n) * std::exp(-k * end) / std::tgamma(n + 1); };
  const auto slope = [&](int n, int j) { return ((j < n ? y(n) : 0) - (j <= n ? y(n + 1) : 0)) / k; };
  double wave = 0, wave_by_y1 = 0;
  for (int i = 1; i <= harmonics; ++i) {
    wave += std::sin(i * y(1)) / (i * i * i);
    wave_by_y1 += k * std::cos(i * y(1)) / (i * i);
  }
  const Results results = run(chain, {.t_end = end,
                                      .method = "rodas5p",
                                      .rtol = 1e-8,
                                      .atol = 1e-10,
                                      .sensitivity = numbered_names("k", links)});
  ASSERT_EQ(results.status[0], Status::ok);
  for (int j = 0; j < links; ++j) {
    for (int n = 0; n < links; ++n)
      EXPECT_NEAR(results.value(fmt::format("d(y{})/d(k{})", n, j)), slope(n, j), 1e-7) << n << " by " << j;
    EXPECT_NEAR(results.value(fmt::format("d(wave)/d(k{})", j)),
                wave_by_y1 * slope(1, j) + (j == 0 ? wave : 0), 1e-6)
        << j;
  }
}

// The state rests, since no pulse has any height. With a few pulses, each copy is guarded on its own. With
// many, all share one mixture, in which the effects of a_j and of b must not cancel.
TEST_P(ManyDirections, FeelPulsesThatTheStatesDoNot) {
  for (const int pulses : {2, 55}) {
    std::string text = fmt::format("par a[0..{}]=0\npar b=0\ny' = 0", pulses - 1);
    for (int j = 0; j < pulses; ++j)
      text += fmt::format(" + (a{} - b)*exp(-((t - {})*100)^2)", j, 10.3 * (j + 1));
    Options options{.t_end = 1000,
                    .method = "rodas5p",
                    .rtol = 1e-5,
                    .atol = 1e-8,
                    .sensitivity = numbered_names("a", pulses)};
    options.sensitivity.emplace_back("b");
    const Results results = run(model(text), options);
    const double area = std::sqrt(std::numbers::pi) / 100;
    for (int j = 0; j < pulses; ++j)
      EXPECT_NEAR(results.value(fmt::format("d(y)/d(a{})", j)), area, 1e-3 * area) << j << " of " << pulses;
    EXPECT_NEAR(results.value("d(y)/d(b)"), -pulses * area, 1e-3 * pulses * area);
  }
}

TEST_P(ManyDirections, AreNotSteadyBeforeAForcingThatOnlyTheyFeel) {
  for (const int ramps : {2, 100}) {
    std::string text = fmt::format("par a[0..{}]=0\ninit y=1\ny' = 1 - y", ramps - 1);
    for (int j = 0; j < ramps; ++j) text += fmt::format(" + a{}*(1 + tanh(t - {}))", j, 500 + j);
    Options options{.t_end = 1e6, .method = "rodas5p", .sensitivity = numbered_names("a", ramps)};
    options.until_steady = true;
    const Results results = run(model(text), options);
    EXPECT_EQ(results.status[0], Status::stopped);
    for (int j = 0; j < ramps; ++j)
      EXPECT_NEAR(results.value(fmt::format("d(y)/d(a{})", j)), 2, 1e-2) << j << " of " << ramps;
  }
}

// Every parameter reaches every rate, the rates depend on the time, and the restarts move.
TEST(ManyDirectionsGraph, GrowsWithWhatACopyStoresAndNotWithTheModel) {
  constexpr std::size_t states = 100, directions = 300;
  const auto nodes = [&](int terms, int names) {
    const Model field =
        model(fmt::format("par k[0..299]=1\ninit y[0..99]=1\n"
                          "m = sum(0,299)of(shift(k0,i')*shift(y0,mod(i',100)))/300\n"
                          "y[0..99]' = exp(-(t - m)^2) - sum(1,{})of(sin(m*y[j]/i'))\n"
                          "global -1 y0 - 0.5 {{y1 = m}}",
                          terms));
    return make_job(field, {}, {.t_end = 1, .sensitivity = numbered_names("k", names)})
        .equations.graph.size();
  };
  const auto for_each_direction = [&](int terms) {
    return (nodes(terms, directions) - nodes(terms, directions / 2)) / (directions / 2);
  };
  const std::size_t of_short = for_each_direction(1), of_long = for_each_direction(20);
  EXPECT_LT(of_short, 20 * states);
  EXPECT_LT(of_long, of_short + states);
}

}  // namespace
}  // namespace stiffsweep::test
