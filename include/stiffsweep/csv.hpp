// Results and events as CSV.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

class CsvFile;

/// One row for each system and output time. The file appears only when complete; "-" is standard output.
class CsvWriter : public ParallelWriter {
 public:
  /// Which rows are written.
  enum class Rows {
    all,             ///< every row
    first_and_last,  ///< the first and the last ten, as for a terminal
  };

  /// Throws an InputError if the path cannot be written.
  explicit CsvWriter(const std::string& path, Rows rows = Rows::all);
  /// Without close(), it leaves no file.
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

/// One row for each event: system, event (from 1), t and the states. It needs Options::record_events.
class EventWriter : public ParallelWriter {
 public:
  /// Throws an InputError if the path cannot be written.
  explicit EventWriter(const std::string& path);
  /// Without close(), it leaves no file.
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
