// Ctrl-C, and progress on standard error.
#include "cli/console.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <utility>

namespace stiffsweep::cli {
namespace {

std::atomic<bool> signalled = false;

std::string duration(double seconds) {
  if (seconds < 120) return fmt::format("{:.0f} s", seconds);
  return seconds < 7200 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

void print_error(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

Console::Console(bool quiet) : quiet_(quiet), terminal_(isatty(STDERR_FILENO) != 0) {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { signalled = true; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

bool Console::show(const Summary& summary) {
  if (quiet_ || summary.seconds < (terminal_ ? 0.3 : next_line_)) return !signalled;
  const auto done = static_cast<double>(summary.solved + summary.restored), total = static_cast<double>(summary.systems);
  const double rate = static_cast<double>(summary.solved) / summary.seconds;
  std::string line = fmt::format("{:3.0f}%  {:.3g} systems/s  {} left  {} failed", 100 * done / total, rate,
                                 rate > 0 ? duration((total - done) / rate) : "?", summary.failures());
  if (terminal_) {
    constexpr std::size_t width = 24;
    line = fmt::format("[{:<{}}] {}", std::string(static_cast<std::size_t>(width * std::min(done / total, 1.0)), '='), width, line);
    winsize window{};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0) line = line.substr(0, window.ws_col - 1);
    has_bar_ = true;
  }
  print_error(terminal_ ? "\r" + line + "\x1B[K" : line + "\n");
  next_line_ = summary.seconds + std::min(summary.seconds, 300.0);
  return !signalled;
}

void Console::clear() {
  if (std::exchange(has_bar_, false)) print_error("\r\x1B[K");
}

}  // namespace stiffsweep::cli
