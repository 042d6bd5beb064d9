// Prints progress and errors on standard error.
#include "cli/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <utility>

#include "cli/signals.hpp"
#include "run/progress.hpp"

namespace stiffsweep::cli {

void print_error(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

ExitCode report_failure() {
  const auto fail = [](const std::string& message, ExitCode code) {
    print_error("error: " + message + "\n");
    return code;
  };
  try {
    // A failure after a signal is usually caused by that signal, as when it has ended a compiler. So it is
    // reported as an interruption.
    if (is_signalled()) throw Interrupted();
    throw;
  } catch (const Interrupted&) {
    print_error("interrupted\n");
    return interrupted;
  } catch (const InputError& error) {
    return fail(error.what(), bad_input);
  } catch (const std::bad_alloc&) {
    return fail("out of memory; try fewer output times, or a smaller --chunk", failure);
  } catch (const std::exception& error) {
    return fail(error.what(), failure);
  }
}

Console::Console(bool quiet) : quiet_(quiet), terminal_(isatty(STDERR_FILENO) != 0) {}

bool Console::show(const Summary& summary) {
  if (quiet_ || summary.seconds < (terminal_ ? 0.3 : next_line_)) return !is_signalled();
  std::string line = terminal_ ? progress_bar(summary) : progress_line(summary);
  if (terminal_) {
    winsize window{};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0)
      line = line.substr(0, window.ws_col - 1);
    has_bar_ = true;
  }
  print_error(terminal_ ? "\r" + line + "\x1B[K" : line + "\n");
  next_line_ = summary.seconds + std::min(summary.seconds, 300.0);
  return !is_signalled();
}

void Console::clear() {
  if (std::exchange(has_bar_, false)) print_error("\r\x1B[K");
}

}  // namespace stiffsweep::cli
