// Prints progress and errors on standard error.
#pragma once

#include "cli/arguments.hpp"
#include "stiffsweep/run.hpp"

namespace stiffsweep::cli {

/// Shows the progress of a run, and tells the run when a signal has come.
class Console {
 public:
  explicit Console(bool quiet);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { clear(); }

  /// Shows the progress, as a bar on a terminal and as an occasional line in a log. Returns false once a
  /// signal has come, which ends the run.
  bool show(const Summary& summary);
  void clear();
  Control control() {
    return {.progress = [this](const Summary& summary) { return show(summary); }};
  }

 private:
  bool quiet_, terminal_;
  bool has_bar_ = false;
  double next_line_ = 10;
};

void print_error(std::string_view text);

/// Prints the exception that is being handled, and returns the exit code for it.
ExitCode report_failure();

}  // namespace stiffsweep::cli
