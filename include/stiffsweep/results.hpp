// Declares the results of a run, the writers that receive them, and the report on the run.
//
// A run solves its sweep in chunks of consecutive systems. A Layout says what all chunks hold, a Chunk holds
// the numbers, and a Writer receives first the layout and then the chunks.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <typeinfo>
#include <vector>

#include "stiffsweep/model.hpp"
#include "stiffsweep/options.hpp"
#include "stiffsweep/status.hpp"
#include "stiffsweep/sweep.hpp"

namespace stiffsweep {

/// Returns the name of a status, as it appears in a CSV file.
std::string_view name_of(Status status);
/// Returns the name of a counter's column.
std::string_view name_of(Counter counter);
/// Returns the name of a doubt, as it appears in a report.
std::string_view name_of(Doubt doubt);
/// Returns whether a status counts as a failure. All statuses do, except `ok` and `stopped`.
inline bool is_failure(Status status) { return status != Status::ok && status != Status::stopped; }

struct Chunk;

/// The description of a run's results: their dimensions, their columns and their rows. No two of its columns
/// have the same name.
struct Layout {
  /// A dimension of the sweep's grid.
  struct Extent {
    std::string name;    ///< The name that the dimension has in a store.
    std::uint64_t size;  ///< The number of points along the dimension.
    /// Whether the dimension is an axis. An axis sweeps just one name, and the values of that name label its
    /// points.
    bool is_axis;
    bool logarithmic;  ///< Whether the dimension is an axis that is evenly spaced in the logarithm.
  };
  /// A saved state or output.
  struct Variable {
    std::string name;    ///< The name of its column in files.
    std::size_t column;  ///< The number of its column in Chunk::values.
  };

  Model model;      ///< The model that is solved.
  Sweep sweep;      ///< The systems that are solved.
  Options options;  ///< The options, in which the interval and the back end have been filled in.
  /// The dimensions of the grid, from the one that varies slowest to the one that varies fastest.
  std::vector<Extent> extents;
  std::vector<std::string> swept;  ///< The names of the columns in Chunk::swept.
  /// For each swept name, the position in `extents` of the dimension along which it varies.
  std::vector<std::size_t> extent_of_swept;
  std::vector<std::string> labels;     ///< The names of the columns in Chunk::labels.
  std::vector<std::string> states;     ///< The names of all states, in the order of EventRecord::states.
  std::vector<Variable> variables;     ///< The states and outputs that were selected.
  std::vector<std::string> summaries;  ///< The names of the summaries in Chunk::summaries.
  /// The most systems in a chunk. A chunk may have fewer, since each chunk is a rectangular box of the grid.
  std::uint64_t chunk_size = 0;
  /// For each column of Chunk::values, the number of the quantity that it holds. The model's states are
  /// numbered first, and its outputs next. All states and outputs are stored, in that order, unless the
  /// writer reads only the selected ones (ParallelWriter::Abilities::selection_only).
  std::vector<std::size_t> stored;
  /// The parameters and initial values with respect to which the results are differentiated, written as "k"
  /// or "y(0)". They come from Options::sensitivity.
  ///
  /// If there are any, the derivatives are appended to `variables` and to `summaries`. The derivatives of the
  /// first quantity with respect to each of these names come first, then those of the second quantity, and so
  /// on. In `stored`, the derivatives are numbered like further outputs.
  std::vector<std::string> wrt;
  /// The number of leading entries of `swept` that only the solver uses, and that files leave out. It is 0
  /// unless the run has records. These entries are the number of each system's subject, and the first values
  /// of that subject's covariates.
  std::size_t hidden_swept = 0;

  /// The rows that one system uses. With records, these may be fewer than rows().
  struct OwnRows {
    std::size_t first;              ///< The number of the first row that the system uses.
    std::span<const double> times;  ///< The time of each row that the system uses.
  };

  /// Returns the number of systems in the whole sweep.
  std::uint64_t systems() const { return sweep.size(); }
  /// Returns whether the rows are the observations of a table of records, whose times differ between
  /// subjects.
  bool rows_are_records() const { return options.save_at.empty() && options.records.most_observations() > 0; }
  /// Returns whether each system has just one row, which holds its values at the end.
  bool is_end_only() const { return options.save_at.empty() && !rows_are_records(); }
  /// Returns the number of rows for which each system has room. With records, a system may leave some of them
  /// unused, and those hold NaN.
  std::size_t rows() const {
    return is_end_only()        ? 1
           : rows_are_records() ? options.records.most_observations()
                                : options.save_at.size();
  }
  /// Returns the times of the rows. If rows_are_records(), use rows_of() instead.
  std::vector<double> times() const {
    return options.save_at.empty() ? std::vector{*options.t_end} : options.save_at;
  }
  /// Returns the rows that a system of the chunk uses. Without records, it uses all rows.
  OwnRows rows_of(const Chunk& chunk, std::size_t system) const;
};

/// The values that one swept name or label takes over the systems of a chunk.
///
/// Along a grid, each value of a dimension is repeated for several systems, and the list starts over after
/// its last value. So only the list is stored, and system i has the value `values[(offset + i) / repeat %
/// values.size()]`.
template <class T>
struct Column {
  std::vector<T> values;     ///< The list of values.
  std::uint64_t repeat = 1;  ///< The number of consecutive systems that share each value.
  std::uint64_t offset = 0;  ///< The position of the chunk's first system in this repeating pattern.

  /// Returns the position of a system's value in `values`.
  std::size_t position(std::uint64_t system) const { return (offset + system) / repeat % values.size(); }
  /// Returns the value of a system.
  const T& operator[](std::uint64_t system) const { return values[position(system)]; }

  /// Calls `visit(position(i))` for each of the first `count` systems. This is faster than calling position()
  /// for each, since it does not divide in the loop.
  template <class Visit>
  void for_each_position(std::uint64_t count, const Visit& visit) const {
    std::size_t at = position(0);
    for (std::uint64_t left = repeat - offset % repeat; count > 0; --count) {
      visit(at);
      if (--left > 0) continue;
      left = repeat;
      if (++at == values.size()) at = 0;
    }
  }
};

/// One firing of an event.
struct EventRecord {
  std::uint64_t system;        ///< The number of the system in the sweep.
  int event;                   ///< The number of the event, counted from 0 in the order of the model.
  double t;                    ///< The time at which the event fired.
  std::vector<double> states;  ///< The states as they were before the event's assignments.
};

/// The inputs and the results of some consecutive systems of a sweep. Its arrays and functions count the
/// systems from the first one of the chunk.
struct Chunk {
  /// The number of this chunk among the chunks of the run.
  std::uint64_t index = 0;
  /// The number that the chunk's first system has in the sweep.
  std::uint64_t first = 0;
  /// The number of systems in the chunk.
  std::size_t size = 0;
  /// The number of rows of each system.
  std::size_t rows = 1;
  /// The values of the parameters and initial values that vary. Layout::swept has their names.
  std::vector<Column<double>> swept;
  /// The labels, which are texts that a table of systems carries to the output.
  std::vector<Column<std::string>> labels;

  /// The saved states and outputs, laid out as `[column][system][row]`.
  std::vector<double> values;
  /// The summaries, laid out as `[summary][system]`.
  std::vector<double> summaries;
  /// The time at which each system ended.
  std::vector<double> t_reached;
  /// The status with which each system ended.
  std::vector<Status> status;
  /// The counters, laid out as `[counter][system]`. This is empty without Options::stats.
  std::vector<long long> counters;
  /// The events, sorted by system and then in the order of firing. This is empty without
  /// Options::record_events.
  std::vector<EventRecord> events;
  /// The doubt about each system. For a `doubtful` system, it is the reason for that status. For any other,
  /// it is the reason why the system had to be solved again, or `none`. Stores do not keep the doubts.
  std::vector<Doubt> doubts;
  /// The estimated error of each system, or NaN where there is no estimate. This is empty without
  /// Options::accuracy.
  std::vector<double> errors;
  /// The step size with which each cell should start its next call. Only a Stepper uses this.
  std::vector<double> next_steps;

  /// Returns a saved value. Layout::Variable::column gives the column of a state or an output.
  double value(std::size_t column, std::size_t system, std::size_t row = 0) const {
    return values[(column * size + system) * rows + row];
  }
  /// Returns a system's value of the summary with this number.
  double summary(std::size_t summary, std::size_t system) const { return summaries[summary * size + system]; }
  /// Returns one of a system's counters. The run must have had Options::stats set.
  long long counter(Counter counter, std::size_t system) const {
    return counters.at(static_cast<std::size_t>(counter) * size + system);
  }
};

/// The interface through which run() delivers its results.
///
/// A writer gets the chunks in order, on the thread that called run(). Meanwhile, other threads solve the
/// later chunks.
class Writer {
 public:
  /// Destroys the writer. After a run that has failed, this happens without a call of close().
  virtual ~Writer() = default;

  /// Receives the layout, before the first chunk. The writer may change Layout::chunk_size.
  virtual void open(Layout& /*layout*/) {}
  /// Lets a writer skip a chunk that it holds from an earlier run. Such a writer fills in Chunk::status and
  /// Chunk::t_reached and returns true, and the chunk is then neither solved nor written. Any thread may call
  /// this.
  virtual bool restore(Chunk& /*chunk*/) const { return false; }
  /// Receives the next chunk.
  virtual void write(const Chunk& chunk) = 0;
  /// Finishes the output after the last chunk. It is called only if the run is complete.
  virtual void close() {}
  /// Lets a writer that continues an earlier run repeat the choices of that run. Where the options leave the
  /// method or the back end to be chosen, the writer sets them to what the earlier run used. This is called
  /// before all other functions.
  virtual void recall_choices(Options& /*options*/) const {}
};

/// A writer whose work can be done by the run's threads, for several chunks at once.
class ParallelWriter : public Writer {
 public:
  /// The freedoms that the writer gives to the run. If all are false, it is treated as a plain Writer.
  struct Abilities {
    /// Whether the run calls prepare(), and later the function that prepare() returns, instead of write().
    bool prepares = false;
    /// Whether the function that prepare() returns may be called in any order, on any thread, and for several
    /// chunks at once.
    bool any_order = false;
    /// Whether the writer reads only those columns of Chunk::values that Layout::variables lists. The run
    /// then stores no other columns.
    bool selection_only = false;
    /// Whether the writer reads only the rows that Layout::rows_of() gives for each system. The run then need
    /// not fill the other rows with NaN.
    bool own_rows_only = false;
  };
  /// The part of writing a chunk that remains after prepare().
  using Finish = std::function<void()>;

  /// Returns the freedoms that this writer gives to the run.
  virtual Abilities abilities() const = 0;
  /// Does the computing that is needed to write a chunk, and returns a function that does the rest.
  ///
  /// Any thread may call this, for several chunks at once. The chunk stays valid until the returned function
  /// has run. A run that is interrupted may drop that function without calling it.
  virtual Finish prepare(const Chunk& chunk) {
    return [this, &chunk] { write(chunk); };
  }

 protected:
  /// Returns `own` if this object is exactly of the class `Own`, and no abilities if it is of a derived
  /// class. A user's class that derives from one of the library's writers can therefore override write(), and
  /// rely on getting all columns of each chunk, in order.
  template <class Own>
  Abilities unless_derived(Abilities own) const {
    return typeid(*this) == typeid(Own) ? own : Abilities();
  }
};

/// The report on a run, or on as much of it as is done so far. It has nothing to do with the summaries of
/// Options::reduce.
struct Summary {
  /// The count of the systems that ended with one status, and an example of them.
  struct Tally {
    std::uint64_t count = 0;     ///< The number of systems with this status.
    std::uint64_t example = 0;   ///< The number of the first such system, which is the example.
    double example_t = 0;        ///< The time at which the example ended.
    std::string example_inputs;  ///< The swept values of the example, as text.
  };

  /// The result of the spot check, which solves a few systems again with tighter tolerances.
  ///
  /// The error of a system is the largest `|y - exact| / (|exact| + atol/rtol)` over its saved values, its
  /// summaries and the time that it reached, where the tighter solve counts as exact.
  struct SpotCheck {
    /// The number of systems that could be compared.
    std::uint64_t systems = 0;
    /// The largest error among those systems.
    double worst_error = 0;
    /// The number of the system that has the largest error.
    std::uint64_t worst_system = 0;
    /// Whether that error is above Options::accuracy, or if no accuracy was asked for, above 100 times rtol.
    bool is_poor = false;
    /// Whether time ran out, so that fewer systems were checked than planned, or none.
    bool ran_out_of_time = false;
  };

  /// A suggestion of a faster method. It is made after a run of more than ten seconds with the default
  /// method, if short trials show that "auto" would have been much faster.
  struct Advice {
    /// The method that did best in the trials. The name is empty if there is no advice.
    std::string method;
    /// The approximate factor by which that method needs less work, at the same tolerances.
    double gain = 0;
  };

  Backend backend = Backend::automatic;  ///< The back end that solved the systems.
  std::string device;                    ///< A description of the hardware on which the back end ran.
  std::string reason;  ///< The reason why this back end was chosen, if the options left the choice open.
  std::string method;  ///< The name of the method that was used.
  std::uint64_t systems = 0;   ///< The number of systems in the whole sweep.
  std::uint64_t solved = 0;    ///< The number of systems that this run has solved.
  std::uint64_t restored = 0;  ///< The number of systems whose results were kept from an earlier run.
  double setup_seconds = 0;    ///< The time that it took to compile and load the code.
  /// The time that it took to read the table of systems, to solve them and to write the results.
  double seconds = 0;
  /// The tally of each status, indexed by the code of the status.
  std::array<Tally, status_count> by_status;
  /// The number of doubtful systems for each reason, indexed by the code of the Doubt. Doubtful systems from
  /// an earlier run count under `none`, since a store does not keep the reasons.
  std::array<std::uint64_t, doubt_count> by_doubt{};
  SpotCheck spot_check;            ///< The result of the spot check. It is empty if no check was made.
  double read_seconds = 0;         ///< The part of `seconds` that went into reading the table of systems.
  bool chose_method = false;       ///< Whether the library chose the method, because the options said "auto".
  bool has_sensitivities = false;  ///< Whether the options asked for sensitivities.
  /// What floats would have lost, if the run used doubles although the options asked for floats. Otherwise it
  /// is empty.
  std::string why_in_doubles;
  /// The columns of the records that name no parameter of the model, and so were not used.
  std::vector<std::string> unused_columns;
  std::uint64_t excluded_records = 0;  ///< The number of rows of the records that were marked to be left out.
  Advice advice;                       ///< A faster method, if one was found.

  /// Returns the number of systems that ended with this status.
  std::uint64_t count(Status status) const { return by_status[static_cast<std::size_t>(status)].count; }
  /// Returns the number of systems that failed, in the sense of is_failure().
  std::uint64_t failures() const;
  /// Returns the report as a few lines for a person, with an example and a remedy for each kind of failure.
  std::string text() const;
  /// Returns the report as JSON, for scripts.
  std::string json() const;
};

/// The results of a whole sweep, held in memory as one chunk.
struct Results : Chunk {
  Layout layout;   ///< The description of the columns and the rows.
  Summary report;  ///< The report on the run.

  using Chunk::value;
  /// Returns a saved value of the state or output with this name. Throws an InputError if there is no such
  /// name, system or row.
  double value(std::string_view name, std::size_t system = 0, std::size_t row = 0) const;
};

}  // namespace stiffsweep
