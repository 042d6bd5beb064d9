// The histogram, against sorted values.
#include "ensemble/histogram.hpp"

#include <random>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// Returns values of one of several shapes: narrow, of both signs, over many decades, or whole numbers.
std::vector<double> draw_values(int shape, std::size_t count, std::mt19937_64& random) {
  std::normal_distribution<double> normal;
  std::vector<double> values(count);
  for (double& value : values) {
    const double z = normal(random);
    value = std::array{1e9 + 1e-3 * z, z, -std::exp(60 * z), std::round(3 * z)}.at(shape);
  }
  return values;
}

std::vector<double> statistics_of(const Histogram& histogram) {
  std::vector<double> all = {histogram.moments().mean, histogram.moments().sd, histogram.min(),
                             histogram.max()};
  for (int k = 0; k <= 20; ++k) all.push_back(histogram.quantile(k / 20.0));
  return all;
}

TEST(Histogram, ItsStatisticsAreThoseOfTheSortedValues) {
  std::mt19937_64 random(1);
  for (int round = 0; round < 16; ++round) {
    std::vector<double> values = draw_values(round % 4, round < 8 ? 7 : 5001, random);
    Histogram histogram;
    for (const double value : values) histogram.add(value);
    std::ranges::sort(values);
    const auto n = static_cast<double>(values.size());
    const long double mean = std::accumulate(values.begin(), values.end(), 0.0L) / n;
    long double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    const auto sd = static_cast<double>(std::sqrt(squares / (n - 1)));
    EXPECT_NEAR(histogram.moments().mean, static_cast<double>(mean), 1e-15 * (std::abs(mean) + sd));
    EXPECT_NEAR(histogram.moments().sd, sd, 1e-9 * sd);
    for (const double share : {0.0, 0.001, 0.05, 0.5, 0.95, 1.0}) {
      const double exact = values[std::lround(share * (n - 1))];
      // A narrow distribution is resolved within its own width, and whole numbers are exact.
      const double bound =
          round % 4 == 3 ? 0 : std::min(0.004 * std::abs(exact), 0.05 * sd * (round % 4 == 0 ? 1 : 1e9));
      EXPECT_NEAR(histogram.quantile(share), exact, bound) << round << ' ' << share;
    }
  }
}

TEST(Histogram, NeitherTheOrderNorTheSharesChangeABit) {
  std::mt19937_64 random(2);
  for (int shape = 0; shape < 4; ++shape) {
    std::vector<double> values = draw_values(shape, 3000, random);
    Histogram whole, merged;
    for (const double value : values) whole.add(value);
    std::ranges::sort(values);
    for (std::size_t first = 0, length = 1; first < values.size(); first += length, length *= 3) {
      Histogram part;
      for (std::size_t i = first; i < std::min(first + length, values.size()); ++i) part.add(values[i]);
      std::string bytes;
      part.append_to(bytes);
      std::string_view rest = bytes;
      merged.merge_from(rest);
    }
    EXPECT_EQ(statistics_of(merged), statistics_of(whole));
  }
}

TEST(Histogram, NaNIsLeftOutAndInfinityIsNot) {
  Histogram histogram;
  EXPECT_TRUE(std::isnan(histogram.moments().mean));
  for (const double value : {1.0, std::nan(""), HUGE_VAL, -0.0, HUGE_VAL}) histogram.add(value);
  EXPECT_EQ(histogram.count(), 4);
  EXPECT_EQ(histogram.moments().mean, HUGE_VAL);
  EXPECT_EQ(histogram.quantile(1.0 / 3), 1);
  EXPECT_EQ(histogram.quantile(2.0 / 3), HUGE_VAL);
}

}  // namespace
}  // namespace stiffsweep::test
