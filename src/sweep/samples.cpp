// Draws random and quasi-random samples. Each sample is computed from the seed and its own index, so that any
// chunk can be drawn without those before it.
#include <fmt/format.h>

#include <bit>
#include <boost/math/special_functions/erf.hpp>
#include <boost/random/sobol.hpp>
#include <cmath>
#include <numbers>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

using Shape = Distribution::Kind;

std::vector<std::string> sampler_names() { return {"sobol", "lhs", "random"}; }

/// Returns the random bits at position `counter` of the stream `key`. This is the output function of
/// SplitMix64 (Steele, Lea and Flood 2014).
std::uint64_t mix(std::uint64_t key, std::uint64_t counter) {
  std::uint64_t z = key + (counter + 1) * 0x9E3779B97F4A7C15;
  z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
  z = (z ^ z >> 27) * 0x94D049BB133111EB;
  return z ^ z >> 31;
}

/// Maps random bits to a number strictly between 0 and 1.
double unit_interval(std::uint64_t bits) { return (static_cast<double>(bits >> 12) + 0.5) * 0x1p-52; }

/// Returns the image of `index` under a random permutation of 0 .. size - 1, without a table. A Feistel
/// network permutes a larger range, whose size is a power of two, and is applied again until the result is
/// below `size`.
std::uint64_t permute(std::uint64_t index, std::uint64_t size, std::uint64_t key) {
  const auto half = std::bit_width(size) / 2 + 1;
  const std::uint64_t mask = (std::uint64_t{1} << half) - 1;
  do {
    for (std::uint64_t round = 0; round < 6; ++round) {
      const std::uint64_t left = index >> half, right = index & mask;
      index = right << half | (left ^ (mix(key, right << 3 | round) & mask));
    }
  } while (index >= size);
  return index;
}

double quantile(const Distribution& d, double u) {
  if (d.kind == Shape::uniform) return std::lerp(d.a, d.b, u);
  if (d.kind == Shape::log_uniform) return d.a * std::pow(d.b / d.a, u);
  using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  const double normal = d.a - d.b * std::numbers::sqrt2 * boost::math::erfc_inv(2 * u, InDoubles());
  return d.kind == Shape::normal ? normal : std::exp(normal);
}

std::string checked_description(const Distribution& d) {
  constexpr const char* formats[] = {"{}={}:{}", "{}={}:{}:log", "{}=normal:{}:{}", "{}=lognormal:{}:{}"};
  std::string text = fmt::format(fmt::runtime(formats[static_cast<int>(d.kind)]), d.name, d.a, d.b);
  if (d.kind == Shape::log_uniform && !(d.b / d.a > 0)) {
    throw InputError(text + ": the ends of a logarithmic range must have the same sign, and not be 0");
  }
  if (d.kind >= Shape::normal && !(d.b > 0))
    throw InputError(text + ": the standard deviation must be positive");
  if (!std::isfinite(quantile(d, 0x1p-53) - quantile(d, 1 - 0x1p-53)))
    throw InputError(text + ": the values overflow");
  return text;
}

class Samples : public Dimension {
 public:
  Samples(std::vector<Distribution> distributions, std::uint64_t count, Sampler sampler, std::uint64_t seed)
      : distributions_(std::move(distributions)), sampler_(sampler), seed_(mix(seed, 0)) {
    if (distributions_.empty())
      throw InputError("sampling needs at least one range or distribution, as in --sweep k=1:10");
    if (sampler == Sampler::sobol &&
        distributions_.size() > boost::random::default_sobol_table::max_dimension) {
      throw InputError("Sobol's sequence does not have that many dimensions; use --sampler lhs");
    }
    kind = Kind::samples;
    size = count;
    description =
        fmt::format("{} {} samples, seed {}", count, sampler_names()[static_cast<int>(sampler)], seed);
    for (const Distribution& distribution : distributions_) {
      variables.push_back(distribution.name);
      description += ", " + checked_description(distribution);
    }
  }

  void read(std::uint64_t first, std::size_t count, std::span<double* const> columns) const override {
    std::optional<boost::random::sobol> sobol;
    // Boost's sequence leaves out the origin, without which the first 2^m points are not balanced.
    if (sampler_ == Sampler::sobol) sobol.emplace(columns.size()).seed(first == 0 ? 0 : first - 1);
    for (std::uint64_t index = first; index < first + count; ++index) {
      for (std::size_t v = 0; v < columns.size(); ++v) {
        const std::uint64_t key = mix(seed_, v);
        // XOR with the key, known as a digital shift, randomizes Sobol's points and keeps their balance.
        double u = unit_interval(sobol ? (index == 0 ? 0 : (*sobol)()) ^ key : mix(key, index));
        if (sampler_ == Sampler::latin_hypercube) {
          u = std::min((static_cast<double>(permute(index, size, ~key)) + u) / static_cast<double>(size),
                       1 - 0x1p-53);
        }
        columns[v][index - first] = quantile(distributions_[v], u);
      }
    }
  }

 private:
  std::vector<Distribution> distributions_;
  Sampler sampler_;
  std::uint64_t seed_;
};

}  // namespace

bool Distribution::describes(std::string_view text) {
  const std::vector<std::string> parts = split(lower_case(text), ':');
  return parts.size() == 2 || parts[0].ends_with("normal") || (parts.size() == 3 && parts[2] == "log");
}

Distribution Distribution::parse(std::string name, std::string_view text) {
  const std::string context = name + "=" + std::string(text);
  const std::vector<std::string> parts = split(lower_case(text), ':');
  const bool named = parts[0] == "normal" || parts[0] == "lognormal";
  if (named ? parts.size() != 3 : !describes(text)) {
    throw InputError(quote(context) + ": write LO:HI, LO:HI:log, normal:MEAN:SD or lognormal:MU:SIGMA");
  }
  const double a = require_number(parts[named ? 1 : 0], context),
               b = require_number(parts.at(named ? 2 : 1), context);
  if (named) return {std::move(name), parts[0] == "normal" ? Kind::normal : Kind::log_normal, a, b};
  return {std::move(name), parts.size() == 3 ? Kind::log_uniform : Kind::uniform, a, b};
}

Sweep& Sweep::parse(const std::vector<std::pair<std::string, std::string>>& ranges,
                    std::optional<std::uint64_t> samples, std::string_view sampler, std::uint64_t seed) {
  std::vector<Distribution> distributions;
  for (const auto& [name, text] : ranges) {
    if (!Distribution::describes(text)) continue;
    if (!samples)
      throw InputError(quote(name + "=" + text) +
                       ": an axis needs its number of points, as in LO:HI:N; to sample, add --samples N");
    distributions.push_back(Distribution::parse(name, text));
  }
  if (samples)
    sample(distributions, *samples, static_cast<Sampler>(require_name(sampler, sampler_names(), "a sampler")),
           seed);
  for (const auto& [name, text] : ranges) {
    if (!Distribution::describes(text)) parse_axis(name, text);
  }
  return *this;
}

Sweep& Sweep::sample(std::vector<Distribution> distributions, std::uint64_t count, Sampler sampler,
                     std::uint64_t seed) {
  return add(std::make_shared<Samples>(std::move(distributions), count, sampler, seed));
}

}  // namespace stiffsweep
