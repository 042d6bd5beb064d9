// What drives a model from outside: measured series and doses; and what it is compared with. No row causes a
// compilation.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace stiffsweep {

/// How a series runs between its knots.
enum class Interpolation {
  linear,  ///< along a line
  hold,    ///< at the earlier value
};

/// A function of time, given at knots. Beyond them it keeps its end values. Immutable, and cheap to copy.
class Series {
 public:
  /// The times must not fall. Where one repeats, the function jumps. A value that is NaN is no knot.
  Series(std::vector<double> times, std::vector<double> values,
         Interpolation interpolation = Interpolation::linear);
  /// From the columns `time` and `name` of a CSV file. `decimal` is '.' or ','; found from the file if empty.
  static Series read(const std::string& path, const std::string& name,
                     Interpolation interpolation = Interpolation::linear, std::optional<char> decimal = {});

  /// Of the knots.
  const std::vector<double>& times() const { return knots_->times; }
  /// At the knots.
  const std::vector<double>& values() const { return knots_->values; }
  /// Between the knots.
  Interpolation interpolation() const { return interpolation_; }
  /// Short, and different whenever the function is.
  std::string description() const;

 private:
  struct Knots {
    std::vector<double> times, values;
  };

  std::shared_ptr<const Knots> knots_;
  Interpolation interpolation_;
};

/// Something that is added to a state, once or repeatedly.
struct Dose {
  double time = 0;        ///< of the first
  std::string state;      ///< its name
  double amount = 1;      ///< of each
  std::string parameter;  ///< if one is named, the amount is multiplied by it
  double duration = 0;    ///< over which the amount is infused; 0 for a bolus
  double every = 0;       ///< the time until it is given again; 0 for never
  std::optional<std::uint64_t>
      count;  ///< how often it is given; default: once, or with `every` until the end
};

/// A table of doses. Immutable, and cheap to copy.
class Doses {
 public:
  /// No doses.
  Doses() = default;
  /// In any order.
  explicit Doses(std::vector<Dose> rows);
  /// From a CSV file with the columns time, state and amount, and optionally duration, every and count.
  static Doses read(const std::string& path, std::optional<char> decimal = {});

  /// As they were given.
  const std::vector<Dose>& rows() const { return *rows_; }
  /// Short, and different whenever the rows are; empty if there are none.
  std::string description() const;

 private:
  std::shared_ptr<const std::vector<Dose>> rows_ = std::make_shared<std::vector<Dose>>();
};

/// Measurements of states and outputs. Immutable, and cheap to copy.
class Data {
 public:
  /// The measurements of one state or output.
  struct Column {
    std::string name;            ///< of that state or output
    std::vector<double> values;  ///< for each time; NaN where there is no measurement
    std::vector<double> sigmas;  ///< for each time, or empty; 1 where there is none
  };

  /// No data.
  Data() = default;
  /// The times may come in any order, and repeat.
  Data(std::vector<double> times, std::vector<Column> columns);
  /// From a CSV file with the columns time, NAME and optionally sigma:NAME.
  static Data read(const std::string& path, std::optional<char> decimal = {});

  /// Of the rows.
  const std::vector<double>& times() const { return table_->times; }
  /// With all their sigmas filled in.
  const std::vector<Column>& columns() const { return table_->columns; }
  /// Whether there are no data.
  bool empty() const { return columns().empty(); }
  /// Short, and different whenever the measurements are; empty if there are none.
  std::string description() const;

 private:
  struct Table {
    std::vector<double> times;
    std::vector<Column> columns;
  };

  std::shared_ptr<const Table> table_ = std::make_shared<Table>();
};

}  // namespace stiffsweep
