// Formats the progress of a run as one line of text.
#include "run/progress.hpp"

#include <fmt/format.h>

namespace stiffsweep {
namespace {

std::string duration(double seconds) {
  if (seconds < 120) return fmt::format("{:.0f} s", seconds);
  return seconds < 7200 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

double share_done(const Summary& summary) {
  return static_cast<double>(summary.solved + summary.restored) / static_cast<double>(summary.systems);
}

}  // namespace

std::string progress_line(const Summary& summary) {
  const double rate = static_cast<double>(summary.solved) / summary.seconds,
               left = (1 - share_done(summary)) * static_cast<double>(summary.systems);
  return fmt::format("{:3.0f}%  {:.3g} systems/s  {} left  {} failed", 100 * share_done(summary), rate,
                     rate > 0 ? duration(left / rate) : "?", summary.failures());
}

std::string progress_bar(const Summary& summary) {
  constexpr std::size_t width = 24;
  return fmt::format("[{:<{}}] {}", std::string(static_cast<std::size_t>(width * share_done(summary)), '='),
                     width, progress_line(summary));
}

}  // namespace stiffsweep
