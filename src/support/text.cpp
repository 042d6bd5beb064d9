// Parses names and numbers as people type them, and quotes them in error messages.
#include "support/text.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include "stiffsweep/error.hpp"
#include "support/decoder.hpp"

namespace stiffsweep {
namespace {

constexpr std::size_t longest_quote = 60;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

std::string_view trim(std::string_view text) {
  const auto is_blank = [](char c) { return c == ' ' || (c >= '\t' && c <= '\r'); };
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (std::size_t first = 0; first <= text.size();) {
    const std::size_t end = std::min(text.find(separator, first), text.size());
    parts.emplace_back(trim(text.substr(first, end - first)));
    first = end + 1;
  }
  return parts;
}

std::vector<std::string> split_assignments(std::string_view text) {
  std::vector<std::string> items;
  bool is_open = false;  // The last item is the start of a name.
  for (const std::string& piece : split(text, ',')) {
    if (is_open)
      items.back() += "," + piece;
    else
      items.push_back(piece);
    is_open = items.back().find('=') == std::string::npos && !parse_number(items.back());
  }
  return items;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string result;
  for (const std::string& part : parts) {
    if (&part != parts.data()) result += separator;
    result += part;
  }
  return result;
}

std::string quote(std::string_view text) {
  std::size_t length = std::min(text.size(), longest_quote);
  // Do not cut inside a character of UTF-8.
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  std::string shown(text.substr(0, length));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
  return "'" + shown + (length < text.size() ? "...'" : "'");
}

std::optional<double> parse_number(std::string_view text, char decimal) {
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] =
      fast_float::from_chars_advanced(text.data(), text.data() + text.size(), value,
                                      fast_float::parse_options(fast_float::chars_format::general, decimal));
  if (error != std::errc() || !std::isfinite(value)) return std::nullopt;
  const bool underflowed = value == 0 && text.find_first_of("123456789") < text.find_first_of("eEdD");
  if (underflowed) return std::nullopt;
  if (end == text.data() + text.size()) return value;
  if (*end != 'd' && *end != 'D') return std::nullopt;
  std::string standard(text);
  standard[end - text.data()] = 'e';
  return parse_number(standard, decimal);
}

double require_number(std::string_view text, const std::string& context) {
  if (const auto value = parse_number(plain_punctuation(std::string(text)))) return *value;
  throw InputError(context + ": " + quote(text) + " is not a finite number");
}

std::uint64_t require_count(std::string_view text, const std::string& context) {
  std::uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error == std::errc() && end == text.data() + text.size()) return count;
  const double value = require_number(text, context);
  if (value < 0 || value != std::floor(value))
    throw InputError(context + ": " + quote(text) + " is not a whole number from 0");
  if (value >= 0x1p64) throw InputError(context + ": " + quote(text) + " is too large");
  return static_cast<std::uint64_t>(value);
}

std::optional<std::size_t> find_name(std::string_view name, std::span<const std::string> names) {
  if (const auto exact = std::ranges::find(names, name); exact != names.end()) return exact - names.begin();
  const std::string folded = lower_case(name);
  const auto matches = [&](const std::string& other) { return lower_case(other) == folded; };
  if (std::ranges::count_if(names, matches) != 1) return std::nullopt;
  return std::ranges::find_if(names, matches) - names.begin();
}

std::string suggest(std::string_view name, std::span<const std::string> names) {
  const std::string folded = lower_case(name.substr(0, longest_quote));
  const std::string* nearest = nullptr;
  std::size_t least = std::min(folded.size(), 2 + folded.size() / 4);
  for (const std::string& other : names) {
    if (other.size() > folded.size() + least) continue;
    if (const std::size_t distance = edit_distance(folded, lower_case(other)); distance < least) {
      least = distance;
      nearest = &other;
    }
  }
  if (nearest) return "; did you mean " + quote(*nearest) + "?";
  if (names.empty() || names.size() > 30) return "";
  // A name in parentheses belongs to a parameter that the library has added for its own use.
  std::vector<std::string> shown(names.begin(), names.end());
  std::erase_if(shown,
                [](const std::string& other) { return other.starts_with('(') && other.ends_with(')'); });
  return shown.empty() ? "" : "; the choices are " + join(shown, ", ");
}

std::size_t require_name(std::string_view name, std::span<const std::string> names, std::string_view what) {
  if (const auto index = find_name(name, names)) return *index;
  throw InputError(quote(name) + " is not " + std::string(what) + suggest(name, names));
}

}  // namespace stiffsweep
