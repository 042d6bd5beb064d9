// What drives a model from outside: measured series, doses and records; and what it is compared with. No row
// causes a compilation.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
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
  /// The numbers of a dose that a formula can stand for, beside its amount.
  enum class Cell {
    time,      ///< It stands for Dose::time.
    duration,  ///< It stands for Dose::duration.
    every,     ///< It stands for Dose::every.
    rate,      ///< It stands for Dose::rate.
  };
  /// A formula in the model's parameters, such as "12 + lag", that takes the place of a number.
  struct Formula {
    Cell cell;         ///< It says which number.
    std::string text;  ///< It is written as in a .ode file.
  };

  double time = 0;        ///< of the first
  std::string state;      ///< its name
  double amount = 1;      ///< of each
  std::string parameter;  ///< It is a parameter or a formula, by which the amount is multiplied, or empty.
  double duration = 0;    ///< over which the amount is infused; 0 for a bolus
  double every = 0;       ///< the time until it is given again; 0 for never
  std::optional<std::uint64_t>
      count;        ///< how often it is given; default: once, or with `every` until the end
  double rate = 0;  ///< If it is not 0, the amount is infused at this rate, and there must be no duration.
  std::vector<Formula> formulas;  ///< They can be swept and differentiated.
};

/// A table of doses. Immutable, and cheap to copy.
class Doses {
 public:
  /// No doses.
  Doses() = default;
  /// In any order.
  explicit Doses(std::vector<Dose> rows);
  /// From a CSV file with the columns time, state and amount, and optionally duration, rate, every and count.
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

struct RecordTable;

/// The doses, observations and covariates of a trial, in a table as NONMEM users keep it. Each ID is a
/// *subject*, and is solved as a system of its own. Immutable, and cheap to copy.
class Records {
 public:
  /// One column of the table.
  struct Column {
    std::string name;             ///< It is ID, TIME, AMT and so on in any letter case, or a parameter.
    std::vector<double> numbers;  ///< They are NaN in the empty cells. A column of texts may leave them out.
    std::vector<std::string> texts;  ///< Where one is not empty, it counts in the place of the number.
  };

  /// No records.
  Records() = default;
  /// Throws an InputError that names the first row that is wrong.
  explicit Records(const std::vector<Column>& columns);
  /// Reads a CSV file. `decimal` is '.' or ','; it is found from the file if empty.
  static Records read(const std::string& path, std::optional<char> decimal = {});

  /// Whether there are no records.
  bool empty() const { return !table_; }
  /// Returns the IDs, in the order of the table.
  std::span<const std::string> ids() const;
  /// Returns the times of the observation records of the subject with this number.
  std::span<const double> observation_times(std::size_t subject) const;
  /// Returns the largest number of observation records that any subject has.
  std::size_t most_observations() const;
  /// Returns the columns, from which the same records can be made again.
  std::vector<Column> columns() const;
  /// Short, and different whenever the records are; empty if there are none.
  std::string description() const;
  /// The library's own view; not part of the stable interface.
  const RecordTable& table() const { return *table_; }

 private:
  std::shared_ptr<const RecordTable> table_;
};

}  // namespace stiffsweep
