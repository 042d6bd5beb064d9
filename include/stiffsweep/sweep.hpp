// The systems to solve: a grid whose dimensions are axes, tables and samples. Values are made on demand.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "stiffsweep/model.hpp"

namespace stiffsweep {

class Dimension;

/// How the points of an axis are spread.
enum class Spacing {
  linear,       ///< in equal differences
  logarithmic,  ///< in equal ratios
};

/// How samples are drawn.
enum class Sampler {
  sobol,            ///< Sobol's quasi-random sequence, shifted by the seed
  latin_hypercube,  ///< one sample in each of `count` strata of each distribution
  random,           ///< independent pseudo-random numbers
};

/// From which one parameter or initial value is drawn.
struct Distribution {
  /// Its shape.
  enum class Kind {
    uniform,      ///< uniform from a to b
    log_uniform,  ///< uniform in the logarithm, from a to b
    normal,       ///< normal, with the mean a and the standard deviation b
    log_normal,   ///< the exponential of such a normal number
  };

  std::string name;  ///< of a parameter or state
  Kind kind;         ///< it says what a and b mean
  double a;          ///< the lower end; or the mean
  double b;          ///< the upper end; or the standard deviation

  /// From LO:HI, LO:HI:log, normal:MEAN:SD or lognormal:MU:SIGMA.
  static Distribution parse(std::string name, std::string_view text);
  /// Whether the text has one of those forms, and not that of an axis.
  static bool describes(std::string_view text);
};

/// How to read a table of systems.
struct TableFormat {
  std::vector<std::string> keep;         ///< columns to carry to the output as labels
  std::optional<char> decimal;           ///< '.' or ','; found from the file if empty
  std::optional<std::uint64_t> threads;  ///< that parse it; default: all cores
  bool keeps_id = false;  ///< A column ID, if there is one, is kept too, so that records can be joined to it.

  /// `decimal` is "point", "comma" or empty.
  static TableFormat parse(std::vector<std::string> keep, std::string_view decimal);
};

/// Names are those of parameters, or of states for their initial values. Each call but set() adds a
/// dimension, and the last one added varies fastest.
class Sweep {
 public:
  /// Gives all systems this value.
  Sweep& set(std::string name, double value);

  /// Adds an axis with these values.
  Sweep& axis(std::string name, std::vector<double> values);
  /// Both ends are included.
  Sweep& axis(std::string name, double first, double last, std::uint64_t count,
              Spacing spacing = Spacing::linear);
  /// From LO:HI:N, LO:HI:N:log or V1,V2,...
  Sweep& parse_axis(std::string name, std::string_view text);

  /// One system for each row. `labels` are carried to the output.
  Sweep& table(std::vector<std::pair<std::string, std::vector<double>>> columns,
               std::vector<std::pair<std::string, std::vector<std::string>>> labels = {});
  /// Reads a CSV file once, into scratch space on disk. The model's names identify its header.
  Sweep& read_table(const std::string& path, const Model& model, const TableFormat& format = {});

  /// Adds `count` systems, drawn from all the distributions at once.
  Sweep& sample(std::vector<Distribution> distributions, std::uint64_t count,
                Sampler sampler = Sampler::sobol, std::uint64_t seed = 0);

  /// Pairs of a name and its text, as for --sweep. The distributions among them are sampled, ahead of the
  /// axes.
  Sweep& parse(const std::vector<std::pair<std::string, std::string>>& ranges,
               std::optional<std::uint64_t> samples = {}, std::string_view sampler = "sobol",
               std::uint64_t seed = 0);

  /// The number of systems.
  std::uint64_t size() const { return size_; }
  /// What set() has been given.
  const std::vector<std::pair<std::string, double>>& settings() const { return settings_; }
  /// The library's own view; not part of the stable interface.
  const std::vector<std::shared_ptr<const Dimension>>& dimensions() const { return dimensions_; }
  /// Adds a dimension of that view, and so is no part of the stable interface either.
  Sweep& add(std::shared_ptr<const Dimension> dimension);

 private:
  std::vector<std::pair<std::string, double>> settings_;
  std::vector<std::shared_ptr<const Dimension>> dimensions_;
  std::uint64_t size_ = 1;
};

}  // namespace stiffsweep
