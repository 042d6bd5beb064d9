// Progress and errors on standard error.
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

  /// On a terminal a bar, in a log an occasional line. Returns false after a signal.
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

/// Prints the exception that is being handled.
ExitCode report_failure();

}  // namespace stiffsweep::cli
