// Results, a chunk at a time, and the writers that receive them.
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

/// The word for a status, as in a CSV file.
std::string_view name_of(Status status);
/// The name of a counter's column.
std::string_view name_of(Counter counter);
/// The word for a doubt, as in a report.
std::string_view name_of(Doubt doubt);
/// True of all statuses but ok and stopped.
inline bool is_failure(Status status) { return status != Status::ok && status != Status::stopped; }

struct Chunk;

/// What the results of a run will hold. All its names are distinct.
struct Layout {
  /// A dimension of the sweep's grid.
  struct Extent {
    std::string name;    ///< as in a store
    std::uint64_t size;  ///< its length
    bool is_axis;        ///< its one swept name is its coordinate
    bool logarithmic;    ///< it is an axis that is evenly spaced in the logarithm
  };
  /// A saved state or output.
  struct Variable {
    std::string name;    ///< of its column
    std::size_t column;  ///< in Chunk::values
  };

  Model model;                               ///< that is solved
  Sweep sweep;                               ///< the systems
  Options options;                           ///< with the interval and the back end decided
  std::vector<Extent> extents;               ///< from the slowest to the fastest
  std::vector<std::string> swept;            ///< the names of Chunk::swept
  std::vector<std::size_t> extent_of_swept;  ///< for each of those, the extent along which it varies
  std::vector<std::string> labels;           ///< the names of Chunk::labels
  std::vector<std::string> states;           ///< all, as an event records them
  std::vector<Variable> variables;           ///< the selected states and outputs
  std::vector<std::string> summaries;        ///< the names of Chunk::summaries
  std::uint64_t chunk_size = 0;              ///< at most; chunks are boxes of the grid
  /// What each column of Chunk::values holds, counting the states and then the outputs. That is all of them,
  /// in order, unless the writer reads the selection only.
  std::vector<std::size_t> stored;
  /// What Options::sensitivity names, as "k" or "y(0)". With any, `variables` and `summaries` each go on
  /// after their own with the derivatives: those of the first by each of these, then those of the second.
  /// They count as further outputs.
  std::vector<std::string> wrt;
  /// With records, so many of the first swept names are for the solver alone, and files leave them out. They
  /// are the number of each system's subject, and the first values of its covariates.
  std::size_t hidden_swept = 0;

  /// The rows that one system really has.
  struct OwnRows {
    std::size_t first;              ///< They begin with this row.
    std::span<const double> times;  ///< Each has its time here.
  };

  /// The number of systems in the whole sweep.
  std::uint64_t systems() const { return sweep.size(); }
  /// Whether the rows are observation records, and so have other times in each system.
  bool rows_are_records() const { return options.save_at.empty() && options.records.most_observations() > 0; }
  /// Whether each system has just one row, at its end.
  bool is_end_only() const { return options.save_at.empty() && !rows_are_records(); }
  /// The number of rows for which each system has room. With records some may stay unused, and hold NaN.
  std::size_t rows() const {
    return is_end_only()        ? 1
           : rows_are_records() ? options.records.most_observations()
                                : options.save_at.size();
  }
  /// The times of those rows, unless they are records.
  std::vector<double> times() const {
    return options.save_at.empty() ? std::vector{*options.t_end} : options.save_at;
  }
  /// Returns the rows of a chunk's system. Without records they are all the rows.
  OwnRows rows_of(const Chunk& chunk, std::size_t system) const;
};

/// What varies with one dimension of the grid, over a chunk: each value is repeated, and the list starts
/// over.
template <class T>
struct Column {
  std::vector<T> values;     ///< the list
  std::uint64_t repeat = 1;  ///< the systems that share each value
  std::uint64_t offset = 0;  ///< the systems that come before the chunk's first

  /// Of a system's value in the list.
  std::size_t position(std::uint64_t system) const { return (offset + system) / repeat % values.size(); }
  /// A system's value.
  const T& operator[](std::uint64_t system) const { return values[position(system)]; }

  /// Calls visit(position) for each of the first `count` systems, without dividing.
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
  std::uint64_t system;        ///< in the sweep
  int event;                   ///< from 0, in the order of the model
  double t;                    ///< the time
  std::vector<double> states;  ///< before the event's assignments
};

/// Consecutive systems. Its functions count systems from the first of the chunk.
struct Chunk {
  std::uint64_t index = 0;                  ///< among the chunks of the run
  std::uint64_t first = 0;                  ///< the number of its first system in the sweep
  std::size_t size = 0;                     ///< its systems
  std::size_t rows = 1;                     ///< for each system
  std::vector<Column<double>> swept;        ///< the parameters and initial values that vary
  std::vector<Column<std::string>> labels;  ///< the texts that a table carries along

  std::vector<double> values;       ///< [column][system][row]
  std::vector<double> summaries;    ///< [summary][system]
  std::vector<double> t_reached;    ///< for each system, the time at which it ended
  std::vector<Status> status;       ///< for each system, how it ended
  std::vector<long long> counters;  ///< [counter][system], with Options::stats
  std::vector<EventRecord> events;  ///< by system, then in order; with Options::record_events
  /// Why a system is `doubtful`. For any other: why it had to be solved again, if it was. Stores do not keep
  /// it.
  std::vector<Doubt> doubts;
  std::vector<double> errors;      ///< estimated, with Options::accuracy; NaN where there is no estimate
  std::vector<double> next_steps;  ///< Only a Stepper uses these, for the step sizes that it gives back.

  /// A saved value.
  double value(std::size_t column, std::size_t system, std::size_t row = 0) const {
    return values[(column * size + system) * rows + row];
  }
  /// A system's value of the summary with this number.
  double summary(std::size_t summary, std::size_t system) const { return summaries[summary * size + system]; }
  /// One of a system's counters. It needs Options::stats.
  long long counter(Counter counter, std::size_t system) const {
    return counters.at(static_cast<std::size_t>(counter) * size + system);
  }
};

/// Gets the chunks in order, on the thread that called run(), while later ones are being solved.
class Writer {
 public:
  /// Also after a run that failed, for which close() is not called.
  virtual ~Writer() = default;

  /// Comes before the first chunk. It may change the chunk size.
  virtual void open(Layout& /*layout*/) {}
  /// A writer that already holds this chunk fills in its status and t_reached, and returns true. On any
  /// thread.
  virtual bool restore(Chunk& /*chunk*/) const { return false; }
  /// Takes the next chunk.
  virtual void write(const Chunk& chunk) = 0;
  /// Comes after the last chunk, and only if the run is complete.
  virtual void close() {}
  /// Comes before all else. A writer that continues an earlier run sets the method and the back end to those
  /// of that run, where the options leave them to be chosen.
  virtual void recall_choices(Options& /*options*/) const {}
};

/// A writer that lets the run's threads do its work.
class ParallelWriter : public Writer {
 public:
  /// What the run may make use of. With none, this is a plain Writer.
  struct Abilities {
    bool prepares = false;   ///< the run calls prepare(), and then what that returns, in place of write()
    bool any_order = false;  ///< and it may call the latter on any thread, for several chunks at once
    bool selection_only =
        false;  ///< it reaches Chunk::values through Layout::variables, so no others are kept
    bool own_rows_only = false;  ///< It reads only Layout::rows_of() a system, so the others need no NaN.
  };
  /// The part of a write that prepare() leaves.
  using Finish = std::function<void()>;

  /// What this writer can do.
  virtual Abilities abilities() const = 0;
  /// Does the part of write() that takes computing, and returns the rest, which an interrupted run may drop.
  /// On any thread, for several chunks at once. The chunk lasts until the rest is done.
  virtual Finish prepare(const Chunk& chunk) {
    return [this, &chunk] { write(chunk); };
  }

 protected:
  /// A class that is derived from `Own` may override write(), and count on order and on all columns.
  template <class Own>
  Abilities unless_derived(Abilities own) const {
    return typeid(*this) == typeid(Own) ? own : Abilities();
  }
};

/// How a run went, or has gone so far.
struct Summary {
  /// The systems of one status.
  struct Tally {
    std::uint64_t count = 0;     ///< how many
    std::uint64_t example = 0;   ///< the first such system
    double example_t = 0;        ///< the time at which it ended
    std::string example_inputs;  ///< its swept values, as text
  };

  /// What solving a few systems again, more tightly, has shown. The error of a system is the largest
  /// |y - exact| / (|exact| + atol/rtol) over its saved values and summaries.
  struct SpotCheck {
    std::uint64_t systems = 0;       ///< that could be compared
    double worst_error = 0;          ///< among them
    std::uint64_t worst_system = 0;  ///< the one that has it
    bool is_poor = false;  ///< the error is above 100 times rtol, or above the accuracy that was asked for
    bool ran_out_of_time = false;  ///< It checked fewer systems than it meant to, or none.
  };

  /// After more than ten seconds by the default method, this tells if "auto" would have been much faster.
  struct Advice {
    std::string method;  ///< This one did best in short trials. The name is empty if there is no advice.
    double gain = 0;     ///< That needs about this many times less work, at the same tolerances.
  };

  Backend backend = Backend::automatic;       ///< that solved it
  std::string device;                         ///< what it ran on
  std::string reason;                         ///< why `auto` chose it
  std::string method;                         ///< that was used
  std::uint64_t systems = 0;                  ///< in the sweep
  std::uint64_t solved = 0;                   ///< by this run
  std::uint64_t restored = 0;                 ///< from an earlier one
  double setup_seconds = 0;                   ///< to compile and load
  double seconds = 0;                         ///< to read the table, solve and write
  std::array<Tally, status_count> by_status;  ///< by the status's code
  std::array<std::uint64_t, doubt_count>
      by_doubt{};                  ///< of the doubtful systems; `none` if a store held them
  SpotCheck spot_check;            ///< empty unless one was made
  double read_seconds = 0;         ///< the part of `seconds` that went into reading the table
  bool chose_method = false;       ///< the options said "auto"
  bool has_sensitivities = false;  ///< The options asked for derivatives.
  std::string why_in_doubles;  ///< It says what floats would have lost, if doubles have taken their place.
  std::vector<std::string> unused_columns;  ///< These columns of the records name nothing in the model.
  std::uint64_t excluded_records = 0;       ///< So many rows of the records were marked to be left out.
  Advice advice;                            ///< It names a faster method, if there is one.

  /// The systems that ended so.
  std::uint64_t count(Status status) const { return by_status[static_cast<std::size_t>(status)].count; }
  /// The systems for which is_failure() holds.
  std::uint64_t failures() const;
  /// A few lines for a person, with an example and a remedy for each kind of failure.
  std::string text() const;
  /// The same for scripts.
  std::string json() const;
};

/// A whole sweep in memory, as one chunk.
struct Results : Chunk {
  Layout layout;   ///< what the columns hold
  Summary report;  ///< how the run went

  using Chunk::value;
  /// A state or output by name.
  double value(std::string_view name, std::size_t system = 0, std::size_t row = 0) const;
};

}  // namespace stiffsweep
