// Builds a gnuplot script.
#include "plot/script.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace stiffsweep {
namespace {

/// Returns commands that add labels to a short log axis, which gnuplot would label only at the powers of ten.
/// They run once a plot has found the range. An axis of one to three decades gets labels at 1, 2 and 5 times
/// each power of ten, and a shorter axis gets evenly spaced labels.
std::string ticks_within_decades(const std::string& axis) {
  std::string range = "GPVAL_" + axis;
  std::ranges::transform(range, range.begin(), [](char c) { return static_cast<char>(std::toupper(c)); });
  return fmt::format(R"(if (exists('{1}_MIN')) {{
  low = {1}_MIN < {1}_MAX ? {1}_MIN : {1}_MAX
  high = {1}_MIN + {1}_MAX - low
  if (low > 0 && high > low && high < 1000 * low) {{
    set {0}tics ()
    if (high >= 10 * low) {{
      do for [power = floor(log10(low)):floor(log10(high))] {{
        set {0}tics add (10.0**power, 2 * 10.0**power, 5 * 10.0**power)
      }}
    }} else {{
      spacing = 10.0**floor(log10((high - low) / 2))
      spacing = spacing * (high - low > 10 * spacing ? 2 : 1)
      do for [k = 0:floor((high - low) / spacing)] {{ set {0}tics add ((ceil(low / spacing) + k) * spacing) }}
    }}
  }}
}}
)",
                     axis, range);
}

}  // namespace

std::string Script::text(std::string_view words) {
  std::string literal = "'";
  for (const char c : words) literal += c == '\'' ? "\u2019" : c >= 0 && c < ' ' ? " " : std::string(1, c);
  return literal + "'";
}

std::string Script::colour(std::size_t n) {
  constexpr const char* palette[] = {"0072B2", "E69F00", "009E73", "CC79A7", "56B4E9",
                                     "D55E00", "000000", "B8A800", "999999", "6A3D9A"};
  return fmt::format("lc rgb '#{}'", palette[n % std::size(palette)]);
}

bool Script::wants_log(const Rows& rows, std::size_t column) {
  double least = HUGE_VAL, most = 0;
  for (const std::vector<double>& row : rows) {
    if (row.empty() || !std::isfinite(row[column])) continue;
    least = std::min(least, row[column]);
    most = std::max(most, row[column]);
  }
  return least > 0 && most > 300 * least;
}

bool Script::is_geometric(const std::vector<double>& sorted) {
  if (sorted.size() < 3 || !(sorted.front() > 0 && sorted.back() > 0)) return false;
  const double middle = (sorted[sorted.size() / 2] + sorted[(sorted.size() - 1) / 2]) / 2,
               mean = (sorted.front() + sorted.back()) / 2;
  return middle < 0.7 * mean;
}

void Script::axis(const std::string& name, std::string_view label, Spacing spacing) {
  const bool logarithmic = spacing == Spacing::logarithmic;
  command(fmt::format("set {}label {}", name, text(label)));
  command(fmt::format("set format {} '%g'", name));
  if (!logarithmic) return;
  command("set logscale " + name);
  log_axes_.push_back(name);
}

void Script::series(const Rows& rows, const std::string& style, std::string_view legend) {
  if (rows.empty()) return;
  setup_ += fmt::format("$data{} << END\n", series_.size());
  for (const std::vector<double>& row : rows) {
    for (const double value : row) setup_ += std::isfinite(value) ? fmt::format("{:.12g} ", value) : "NaN ";
    setup_ += '\n';
  }
  setup_ += "END\n";
  series_.push_back(fmt::format("$data{} {} {}", series_.size(), style,
                                legend.empty() ? "notitle" : "title " + text(legend)));
}

std::string Script::finish() const {
  if (series_.empty())
    return setup_ + "set label 'no finite values' at graph 0.5, 0.5 center\nplot [1:10] [1:10] NaN notitle\n";
  std::string script = fmt::format("{}plot {}\n", setup_, fmt::join(series_, ", "));
  for (const std::string& axis : log_axes_) script += ticks_within_decades(axis);
  return script;
}

}  // namespace stiffsweep
