// Builds a gnuplot script.
#pragma once

#include <string>
#include <vector>

#include "stiffsweep/sweep.hpp"

namespace stiffsweep {

inline Spacing spacing_if(bool logarithmic) { return logarithmic ? Spacing::logarithmic : Spacing::linear; }

class Script {
 public:
  using Rows = std::vector<std::vector<double>>;

  /// Returns the words as a literal in single quotes, within which gnuplot substitutes and runs nothing.
  static std::string text(std::string_view words);
  /// Returns the style for the nth colour of a palette that suits colour-blind readers (Okabe and Ito).
  static std::string colour(std::size_t n);
  /// Returns whether the values in a column are positive, and span so many decades that only a log axis shows
  /// them.
  static bool wants_log(const Rows& rows, std::size_t column);

  /// Returns whether the values are positive, and are spaced more like a geometric series than an arithmetic
  /// one.
  static bool is_geometric(const std::vector<double>& sorted);

  void title(std::string_view words) { command("set title " + text(words)); }
  /// Sets the label and the spacing of an axis. `name` is x, y, y2 or cb, which is the colour bar.
  void axis(const std::string& name, std::string_view label, Spacing spacing);
  void command(const std::string& line) { setup_ += line + '\n'; }
  /// Adds a series of points with its style, such as "using 1:2 with lines". An empty row breaks the line. A
  /// series without rows is left out.
  void series(const Rows& rows, const std::string& style, std::string_view legend = "");

  /// Returns the script, which ends by running `plot`. Plot::render() runs that without an output, so that
  /// gnuplot finds the ranges, and then draws the picture with `replot`.
  std::string finish() const;

 private:
  std::string setup_;
  std::vector<std::string> series_, log_axes_;
};

}  // namespace stiffsweep
