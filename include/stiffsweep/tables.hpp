// Declares the tables that drive a model from outside (input series, doses and records), and the measurements
// with which a model is compared. Their rows are run-time data, and cause no compilation.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace stiffsweep {

/// The ways in which a series can be continued between its knots.
enum class Interpolation {
  linear,  ///< The values are joined by straight lines.
  hold,    ///< Each value is held until the next knot.
};

/// A function of time that is given by its values at certain times, the *knots*. Before the first knot and
/// after the last, it keeps the value at that end. A series is immutable, and cheap to copy.
class Series {
 public:
  /// Makes a series from its knots. The times must not decrease, and where a time repeats, the function
  /// jumps. A row whose value is NaN is skipped.
  Series(std::vector<double> times, std::vector<double> values,
         Interpolation interpolation = Interpolation::linear);
  /// Reads a series from the columns `time` and `name` of a CSV file. `decimal` is the decimal mark, '.' or
  /// ','. If it is empty, the mark is found from the file.
  static Series read(const std::string& path, const std::string& name,
                     Interpolation interpolation = Interpolation::linear, std::optional<char> decimal = {});

  /// Returns the times of the knots.
  const std::vector<double>& times() const { return knots_->times; }
  /// Returns the values at the knots.
  const std::vector<double>& values() const { return knots_->values; }
  /// Returns how the function is continued between the knots.
  Interpolation interpolation() const { return interpolation_; }
  /// Returns a short text with a digest of the knots, which differs whenever the function differs.
  std::string description() const;

 private:
  struct Knots {
    std::vector<double> times, values;
  };

  std::shared_ptr<const Knots> knots_;
  Interpolation interpolation_;
};

/// An amount that is added to a state, once or repeatedly. It is given either at once, as a *bolus*, or over
/// a time, as an *infusion*.
struct Dose {
  /// The members of a dose that can be replaced by a Formula. For the amount, use Dose::parameter instead.
  enum class Cell {
    time,      ///< The formula replaces Dose::time.
    duration,  ///< The formula replaces Dose::duration.
    every,     ///< The formula replaces Dose::every.
    rate,      ///< The formula replaces Dose::rate.
  };
  /// A formula in the model's parameters, such as "12 + lag", that takes the place of a number.
  struct Formula {
    Cell cell;         ///< The member of the dose that the formula replaces.
    std::string text;  ///< The formula, written as in an .ode file.
  };

  /// The time at which the dose is first given.
  double time = 0;
  /// The name of the state to which the amount is added.
  std::string state;
  /// The amount that is added each time.
  double amount = 1;
  /// The name of a parameter, or a formula, by which the amount is multiplied. It may be empty.
  std::string parameter;
  /// The time over which the amount is infused, or 0 for a bolus.
  double duration = 0;
  /// The time from one dose to the next, or 0 if the dose is not repeated.
  double every = 0;
  /// The number of times that the dose is given. By default it is given once, or if `every` is set, until the
  /// end of the run.
  std::optional<std::uint64_t> count;
  /// The rate at which the amount is infused, or 0 if there is none. A dose may have a rate or a duration,
  /// but not both.
  double rate = 0;
  /// The formulas that replace some of the numbers above. Their parameters can be swept, and the results can
  /// be differentiated with respect to them.
  std::vector<Formula> formulas;
};

/// A table of doses. It is immutable, and cheap to copy.
class Doses {
 public:
  /// Makes an empty table.
  Doses() = default;
  /// Makes a table of these doses, which may come in any order.
  explicit Doses(std::vector<Dose> rows);
  /// Reads a CSV file with the columns `time`, `state` and `amount`, and optionally `duration`, `rate`,
  /// `every` and `count`. `decimal` is as for Series::read().
  static Doses read(const std::string& path, std::optional<char> decimal = {});

  /// Returns the doses, as they were given.
  const std::vector<Dose>& rows() const { return *rows_; }
  /// Returns a short text with a digest of the doses, which differs whenever they differ. It is empty if
  /// there are no doses.
  std::string description() const;

 private:
  std::shared_ptr<const std::vector<Dose>> rows_ = std::make_shared<std::vector<Dose>>();
};

/// A table of measurements of states and outputs. It is immutable, and cheap to copy.
class Data {
 public:
  /// The measurements of one state or output.
  struct Column {
    /// The name of the state or output that was measured.
    std::string name;
    /// The measurement at each time, or NaN where there is none.
    std::vector<double> values;
    /// The standard deviation of the measurement at each time. The list may be empty, and a missing value
    /// counts as 1.
    std::vector<double> sigmas;
  };

  /// Makes an empty table.
  Data() = default;
  /// Makes a table of these measurements. The times may come in any order, and may repeat.
  Data(std::vector<double> times, std::vector<Column> columns);
  /// Reads a CSV file with the column `time`, a column `NAME` for each measured quantity, and optionally
  /// columns `sigma:NAME`. `decimal` is as for Series::read().
  static Data read(const std::string& path, std::optional<char> decimal = {});

  /// Returns the time of each row.
  const std::vector<double>& times() const { return table_->times; }
  /// Returns the columns, in which all missing sigmas have been filled in.
  const std::vector<Column>& columns() const { return table_->columns; }
  /// Returns whether there are no measurements.
  bool empty() const { return columns().empty(); }
  /// Returns a short text with a digest of the measurements, which differs whenever they differ. It is empty
  /// if there are no measurements.
  std::string description() const;

 private:
  struct Table {
    std::vector<double> times;
    std::vector<Column> columns;
  };

  std::shared_ptr<const Table> table_ = std::make_shared<Table>();
};

struct RecordTable;

/// The doses, observations and covariates of a trial, in a table as NONMEM users keep it. Each row is a
/// *record*. Each ID is a *subject*, which is solved as a system of its own. The table is immutable, and
/// cheap to copy.
class Records {
 public:
  /// One column of the table.
  struct Column {
    /// The name of the column. It is ID, TIME, AMT and so on, in any letter case, or the name of a parameter.
    std::string name;
    /// The number in each row, or NaN for an empty cell. A column that holds only texts may leave this empty.
    std::vector<double> numbers;
    /// The text in each row, if any. A text that is not empty takes the place of the number in its row.
    std::vector<std::string> texts;
  };

  /// Makes an empty table.
  Records() = default;
  /// Makes a table from its columns. Throws an InputError that names the first row that is wrong.
  explicit Records(const std::vector<Column>& columns);
  /// Reads the records from a CSV file. `decimal` is as for Series::read().
  static Records read(const std::string& path, std::optional<char> decimal = {});

  /// Returns whether there are no records.
  bool empty() const { return !table_; }
  /// Returns the IDs, in the order of the table.
  std::span<const std::string> ids() const;
  /// Returns the times of the observation records of the subject with this number.
  std::span<const double> observation_times(std::size_t subject) const;
  /// Returns the largest number of observation records that any subject has.
  std::size_t most_observations() const;
  /// Returns the columns, from which the same records can be made again.
  std::vector<Column> columns() const;
  /// Returns a short text with a digest of the records, which differs whenever they differ. It is empty if
  /// there are no records.
  std::string description() const;
  /// Returns the library's internal form of the table. This is not part of the stable interface.
  const RecordTable& table() const { return *table_; }

 private:
  std::shared_ptr<const RecordTable> table_;
};

}  // namespace stiffsweep
