// Declares the writers that save results and events as CSV files.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

class CsvFile;

/// Writes the results as CSV, with one row for each system and output time. The file appears only once it is
/// complete. The path "-" stands for standard output.
class CsvWriter : public ParallelWriter {
 public:
  /// The choice of the rows to write.
  enum class Rows {
    all,             ///< Every row is written.
    first_and_last,  ///< Only the first ten and the last ten rows are written, as suits a terminal.
  };

  /// Prepares to write to this path. Throws an InputError if the path cannot be written.
  explicit CsvWriter(const std::string& path, Rows rows = Rows::all);
  /// Discards the unfinished file if close() has not been called.
  ~CsvWriter() override;

  void open(Layout& layout) override;
  Abilities abilities() const override;
  Finish prepare(const Chunk& chunk) override;
  void write(const Chunk& chunk) override;
  void close() override;

 private:
  class Printer;
  std::unique_ptr<Printer> printer_;
};

/// Writes the events as CSV. Each firing gets a row with the number of the system, the number of the event
/// (counted from 1), the time and the states. The run must have Options::record_events set.
class EventWriter : public ParallelWriter {
 public:
  /// Prepares to write to this path. Throws an InputError if the path cannot be written.
  explicit EventWriter(const std::string& path);
  /// Discards the unfinished file if close() has not been called.
  ~EventWriter() override;

  void open(Layout& layout) override;
  Abilities abilities() const override;
  Finish prepare(const Chunk& chunk) override;
  void write(const Chunk& chunk) override;
  void close() override;

 private:
  std::unique_ptr<CsvFile> file_;
};

}  // namespace stiffsweep
