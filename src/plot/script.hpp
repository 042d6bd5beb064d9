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

  /// A literal in single quotes, within which gnuplot substitutes and runs nothing.
  static std::string text(std::string_view words);
  /// The nth of a palette that suits colour-blind readers (Okabe and Ito).
  static std::string colour(std::size_t n);
  /// Whether the values are positive, and span so many decades that only a log axis shows them.
  static bool wants_log(const Rows& rows, std::size_t column);

  /// Whether the values are positive, and spread evenly in their logarithms rather than in themselves.
  static bool is_geometric(const std::vector<double>& sorted);

  void title(std::string_view words) { command("set title " + text(words)); }
  /// `name` is x, y, y2 or cb.
  void axis(const std::string& name, std::string_view label, Spacing spacing);
  void command(const std::string& line) { setup_ += line + '\n'; }
  /// Adds data and its style, such as "using 1:2 with lines". An empty row is a break. Nothing is added
  /// without rows.
  void series(const Rows& rows, const std::string& style, std::string_view legend = "");

  /// Returns the script. It runs `plot` without a picture, and `replot` then draws one.
  std::string finish() const;

 private:
  std::string setup_;
  std::vector<std::string> series_, log_axes_;
};

}  // namespace stiffsweep
