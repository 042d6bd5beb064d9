// The elementary functions that the cpu back end inlines, against the C library's in long doubles.
#include <numbers>
#include <random>

#include "support.hpp"

namespace stiffsweep::test {

namespace {

/// Returns whether the value is within so many ulp, or is a subnormal number that was flushed to zero.
bool is_within(double value, long double exact, double ulps) {
  const auto rounded = static_cast<double>(exact);
  const double ulp = std::nextafter(std::abs(rounded), HUGE_VAL) - std::abs(rounded);
  const bool is_flushed = value == 0 && !std::isnormal(rounded) && std::isfinite(rounded);
  return value == rounded || is_flushed || std::abs(value - exact) <= ulps * ulp ||
         (std::isnan(value) && std::isnan(rounded));
}

std::vector<Simd> instruction_sets() {
  if (describe_machine().find("AVX-512") == std::string::npos) return {Simd::automatic};
  return {Simd::automatic, Simd::avx2};
}

}  // namespace

using Elementary = OnBackend;
ON_BACKENDS(Elementary, Backend::cpu);

TEST_P(Elementary, FunctionsAreWithinAFewUlpWhateverTheOtherLanesHold) {
  std::mt19937_64 random(2);
  const auto uniform = [&](double size) { return std::uniform_real_distribution(-size, size)(random); };
  std::vector<double> x = {0, 1e-300, 709.78, 709.79, 710.4, -708.3, -746, 1e300, -1e300};
  for (int i = 0; i < 5000; ++i) {
    x.insert(x.end(), {uniform(1), uniform(700), std::exp(uniform(14)),
                       std::round(uniform(6e5)) * std::numbers::pi / 2});
  }
  const Model functions = model(
      "par x=0\ny' = 0\naux e = exp(x)\naux s = sin(x)\naux c = cos(x)\naux th = tanh(x)\naux sh = sinh(x)\n"
      "aux ch = cosh(x)\nbad = sqrt(-1 - x^2)\naux n = exp(bad)\naux m = tanh(bad)");
  for (const Simd simd : instruction_sets()) {
    const Options options{.t_end = 0, .method = "euler", .step = 1, .simd = simd};
    const Results results = run(functions, options, Sweep().axis("x", x));
    const Results reversed = run(functions, options, Sweep().axis("x", {x.rbegin(), x.rend() - 1}));
    for (std::size_t i = 0; i < x.size(); ++i) {
      const long double wide = x[i];
      for (const auto& [name, exact, own_ulps] : {std::tuple{"e", std::exp(wide), 2},
                                                  {"s", std::sin(wide), 2},
                                                  {"c", std::cos(wide), 2},
                                                  {"th", std::tanh(wide), 3},
                                                  {"sh", std::sinh(wide), 3},
                                                  {"ch", std::cosh(wide), 3}}) {
        const double value = results.value(name, i);
        // Beyond this size, it is the vector library's.
        ASSERT_TRUE(is_within(value, exact, std::abs(x[i]) > 1e6 ? 4 : own_ulps)) << name << " of " << x[i];
        if (i > 0) {
          ASSERT_EQ(value, reversed.value(name, x.size() - 1 - i));
        }
      }
      ASSERT_TRUE(std::isnan(results.value("n", i)) && std::isnan(results.value("m", i)));
    }
  }
}

TEST_P(Elementary, PowersHoldTheirBoundsForAnyBaseAndExponent) {
  const std::vector<double> bases = {0, 1, -1, 3, -3, 0.37, -0.37, 1e-200, 4.1e17, 1.0001},
                            exponents = {0, 1, 2, 7, 15, 16, 33, -1, -4, 0.5, 2.7, -1.3, 1e4};
  // One Euler step of length 1 from 0 shows the rate, in which powers are rougher than in an output.
  const Model power = model("par b=1, n=1\ninit x=1\nx' = 0\ny' = (b*x)^n\naux p = (b*x)^n");
  for (const Simd simd : instruction_sets()) {
    const Options options{.t_end = 1, .method = "euler", .step = 1, .simd = simd};
    const Results results = run(power, options, Sweep().axis("b", bases).axis("n", exponents));
    for (std::size_t i = 0; i < bases.size() * exponents.size(); ++i) {
      const double b = bases[i / exponents.size()], n = exponents[i % exponents.size()];
      const long double exact = std::pow(static_cast<long double>(b), n);
      SCOPED_TRACE(std::to_string(b) + " ^ " + std::to_string(n));
      ASSERT_EQ(results.status[i] == Status::ok, std::isfinite(static_cast<double>(exact)));
      if (results.status[i] != Status::ok) continue;
      EXPECT_TRUE(is_within(results.value("p", i), exact, 4 + std::clamp(n, 0.0, 15.0)));
      EXPECT_TRUE(is_within(results.value("y", i), exact,
                            20 + (b == 0 ? 0 : 3 * std::abs(n * std::log(std::abs(b))))));
      EXPECT_EQ(fingerprint(results, i),
                fingerprint(run(power, options, Sweep().axis("b", {b}).axis("n", {n})), 0));
    }
  }
}

}  // namespace stiffsweep::test
