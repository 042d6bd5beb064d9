// Declares Sweep, which describes the systems to solve as a grid whose dimensions are axes, tables and
// samples. The values of a system are computed only when they are needed.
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

/// The ways in which the points of an axis can be spread.
enum class Spacing {
  linear,       ///< Neighbouring points have equal differences.
  logarithmic,  ///< Neighbouring points have equal ratios.
};

/// The ways in which samples can be drawn.
enum class Sampler {
  /// The samples follow Sobol's quasi-random sequence, with a random shift that depends on the seed.
  sobol,
  /// Each distribution is cut into as many equally likely strata as there are samples, and each stratum gets
  /// one sample.
  latin_hypercube,
  /// The samples are independent pseudo-random numbers.
  random,
};

/// The distribution from which one parameter or initial value is drawn.
struct Distribution {
  /// The kinds of distribution.
  enum class Kind {
    uniform,      ///< The values are uniform between a and b.
    log_uniform,  ///< The values lie between a and b, and their logarithms are uniform.
    normal,       ///< The values are normal, with the mean a and the standard deviation b.
    /// The natural logarithms of the values are normal, with the mean a and the standard deviation b.
    log_normal,
  };

  std::string name;  ///< The name of the parameter, or of the state whose initial value is drawn.
  Kind kind;         ///< The kind of distribution, which decides what a and b mean.
  double a;          ///< The lower end, or the mean of a normal distribution.
  double b;          ///< The upper end, or the standard deviation of a normal distribution.

  /// Reads a distribution that is written as `LO:HI`, `LO:HI:log`, `normal:MEAN:SD` or `lognormal:MU:SIGMA`.
  static Distribution parse(std::string name, std::string_view text);
  /// Returns whether the text has one of the forms that parse() reads, rather than the form of an axis.
  static bool describes(std::string_view text);
};

/// The options for reading a table of systems.
struct TableFormat {
  /// The names of the columns that are carried to the output as labels.
  std::vector<std::string> keep;
  /// The decimal mark, '.' or ','. If it is empty, the mark is found from the file.
  std::optional<char> decimal;
  /// The number of threads that parse the table. The default is one for each core.
  std::optional<std::uint64_t> threads;
  /// Whether a column named ID is kept as a label too, so that the table can be joined to records.
  bool keeps_id = false;

  /// Makes a format from the values of `--keep` and `--decimal`. `decimal` is "point", "comma" or empty.
  static TableFormat parse(std::vector<std::string> keep, std::string_view decimal);
};

/// The systems of a run, as a grid of parameters and initial values.
///
/// A name is that of a parameter, or that of a state, which then stands for the state's initial value. Each
/// function that adds an axis, a table or samples adds one dimension to the grid. The dimension that was
/// added last varies fastest. A sweep without dimensions has one system.
class Sweep {
 public:
  /// Gives a name the same value in all systems. This adds no dimension.
  Sweep& set(std::string name, double value);

  /// Adds an axis with these values.
  Sweep& axis(std::string name, std::vector<double> values);
  /// Adds an axis of `count` points from `first` to `last`, including both ends.
  Sweep& axis(std::string name, double first, double last, std::uint64_t count,
              Spacing spacing = Spacing::linear);
  /// Adds an axis that is written as `LO:HI:N`, `LO:HI:N:log` or `V1,V2,...`.
  Sweep& parse_axis(std::string name, std::string_view text);

  /// Adds a table with one system in each row. Each column is a name with its values. The `labels` are
  /// columns of text, which are carried to the output.
  Sweep& table(std::vector<std::pair<std::string, std::vector<double>>> columns,
               std::vector<std::pair<std::string, std::vector<std::string>>> labels = {});
  /// Adds a table from a CSV file. The file is read once, into scratch space on disk. The names of the model
  /// are used to recognize its header.
  Sweep& read_table(const std::string& path, const Model& model, const TableFormat& format = {});

  /// Adds `count` samples as one dimension. Each sample draws a value from every distribution.
  Sweep& sample(std::vector<Distribution> distributions, std::uint64_t count,
                Sampler sampler = Sampler::sobol, std::uint64_t seed = 0);

  /// Adds dimensions from pairs of a name and a text, as `--sweep NAME=TEXT` gives them. The texts that
  /// describe distributions are sampled together, and that dimension comes before the axes.
  Sweep& parse(const std::vector<std::pair<std::string, std::string>>& ranges,
               std::optional<std::uint64_t> samples = {}, std::string_view sampler = "sobol",
               std::uint64_t seed = 0);

  /// Returns the number of systems.
  std::uint64_t size() const { return size_; }
  /// Returns the names and the values that have been passed to set().
  const std::vector<std::pair<std::string, double>>& settings() const { return settings_; }
  /// Returns the library's internal form of the dimensions. This is not part of the stable interface.
  const std::vector<std::shared_ptr<const Dimension>>& dimensions() const { return dimensions_; }
  /// Adds a dimension in the library's internal form. This is not part of the stable interface.
  Sweep& add(std::shared_ptr<const Dimension> dimension);

 private:
  std::vector<std::pair<std::string, double>> settings_;
  std::vector<std::shared_ptr<const Dimension>> dimensions_;
  std::uint64_t size_ = 1;
};

}  // namespace stiffsweep
