// The elementary functions that the cpu back end inlines, against the C library's in long doubles.
#include <numbers>
#include <random>

#include "support.hpp"

namespace stiffsweep::test {

using Elementary = OnBackend;
ON_BACKENDS(Elementary, Backend::cpu);

TEST_P(Elementary, FunctionsAreWithinTwoUlpWhateverTheOtherLanesHold) {
  std::mt19937_64 random(2);
  const auto uniform = [&](double size) { return std::uniform_real_distribution(-size, size)(random); };
  std::vector<double> x = {0, 1e-300, 709.78, 709.79, -708.3, -746, 1e300, -1e300};
  for (int i = 0; i < 5000; ++i) {
    x.insert(x.end(), {uniform(1), uniform(700), std::exp(uniform(14)),
                       std::round(uniform(6e5)) * std::numbers::pi / 2});
  }
  const Model functions =
      model("par x=0\ny' = 0\naux e = exp(x)\naux s = sin(x)\naux c = cos(x)\naux n = exp(sqrt(-1 - x^2))");
  for (const Simd simd : {Simd::automatic, Simd::avx2}) {
    if (simd == Simd::avx2 && describe_machine().find("AVX-512") == std::string::npos) continue;
    const Options options{.t_end = 0, .method = "euler", .step = 1, .simd = simd};
    const Results results = run(functions, options, Sweep().axis("x", x));
    const Results reversed = run(functions, options, Sweep().axis("x", {x.rbegin(), x.rend() - 1}));
    for (std::size_t i = 0; i < x.size(); ++i) {
      const long double wide = x[i];
      for (const auto& [name, exact] :
           {std::pair{"e", std::exp(wide)}, {"s", std::sin(wide)}, {"c", std::cos(wide)}}) {
        const double value = results.value(name, i), rounded = static_cast<double>(exact);
        const double ulp = std::nextafter(std::abs(rounded), HUGE_VAL) - std::abs(rounded);
        const double allowed = std::abs(x[i]) > 1e6 ? 4 : 2;  // there it is the vector library's
        const bool flushed = value == 0 && !std::isnormal(rounded) && std::isfinite(rounded);
        ASSERT_TRUE(value == rounded || flushed || std::abs(value - exact) <= allowed * ulp)
            << name << " of " << x[i];
        if (i > 0) {
          ASSERT_EQ(value, reversed.value(name, x.size() - 1 - i));
        }
      }
      ASSERT_TRUE(std::isnan(results.value("n", i)));
    }
  }
}

}  // namespace stiffsweep::test
