// Reads the words, numbers and array indices of one statement, and knows where in the file it is.
#include "frontends/ode/scanner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || (c & 0x80) != 0;
}
bool is_name_part(char c) { return is_letter(c) || is_digit(c); }
/// XPPAUT accepts these characters inside a name too.
bool is_odd_name_part(char c) { return std::string_view(".$?~%@").find(c) != std::string_view::npos; }

constexpr long largest_index = 1'000'000'000;

}  // namespace

std::string Place::text() const {
  const auto next = std::ranges::upper_bound(line->continuations, offset);
  const std::size_t joined = next - line->continuations.begin();
  const std::size_t start = joined == 0 ? 0 : *(next - 1);
  const auto column = std::ranges::count_if(std::string_view(line->text).substr(0, offset).substr(start),
                                            [](char c) { return (c & 0xC0) != 0x80; });
  return fmt::format("{}:{}:{}", *line->file, line->number + joined, column + 1);
}

void Place::fail(const std::string& message) const { throw ModelError(text() + ": " + message); }

void Place::refuse(std::string_view feature) const {
  fail(fmt::format("{} are not supported; stiffsweep solves ordinary differential and algebraic equations",
                   feature));
}

bool is_name(std::string_view text) {
  return !text.empty() && is_letter(text[0]) && std::ranges::all_of(text, is_name_part);
}

bool is_reserved(std::string_view name) {
  const std::string word = lower_case(name);
  return name == time_name || word == "pi" || word == "if" || word == "then" || word == "else" ||
         word == "not";
}

/// A name may start with digits, as 2B does.
bool Scanner::at_name() {
  if (!is_digit(peek())) return is_letter(peek());
  const std::size_t end = end_of_number();
  return end < text_.size() && is_letter(text_[end]) &&
         std::ranges::all_of(text_.substr(offset_, end - offset_), is_name_part);
}

bool Scanner::at_number() { return (is_digit(peek()) && !at_name()) || peek() == '.' || peek() == '['; }

bool Scanner::accept(std::string_view symbol) {
  if (peek() != symbol[0] || !text_.substr(offset_).starts_with(symbol)) return false;
  offset_ += symbol.size();
  return true;
}

bool Scanner::accept_word(std::string_view word) {
  if ((peek() | 0x20) != word[0] || lower_case(text_.substr(offset_, word.size())) != word) return false;
  const std::size_t end = offset_ + word.size();
  if (end < text_.size() && is_name_part(text_[end])) return false;
  offset_ = end;
  return true;
}

void Scanner::expect(std::string_view symbol) {
  if (!accept(symbol)) unexpected(quote(symbol));
}

void Scanner::unexpected(std::string_view wanted) {
  const Place here = place();
  here.fail(fmt::format("expected {}, but {}", wanted,
                        at_end() ? "the line ends" : "found " + quote(text_.substr(offset_))));
}

std::string Scanner::name(bool label) {
  if (!at_name() && !(label && is_digit(peek()))) unexpected("a name");
  std::string result;
  while (offset_ < text_.size()) {
    const char c = text_[offset_];
    if (c == '[') {
      if (lower_case(result) == "int" && text_.find('{', offset_) != text_.npos)
        place().refuse("Volterra integrals");
      result += std::to_string(array_index());
    } else if (is_name_part(c) || is_odd_name_part(c)) {
      result += text_[offset_++];
    } else {
      break;
    }
  }
  return result;
}

std::size_t Scanner::end_of_number() const {
  const auto at = [&](std::size_t i) { return i < text_.size() ? text_[i] : '\0'; };
  std::size_t end = offset_;
  while (is_digit(at(end)) || at(end) == '.') ++end;
  if (std::string_view("eEdD").find(at(end)) != std::string_view::npos) {
    std::size_t digit = end + (at(end + 1) == '+' || at(end + 1) == '-' ? 2 : 1);
    while (is_digit(at(digit))) end = ++digit;
  }
  return end;
}

double Scanner::number() {
  if (peek() == '[') return static_cast<double>(array_index());
  const Place start = place();
  offset_ = end_of_number();
  if (offset_ < text_.size() && is_letter(text_[offset_]))
    unexpected("an operator such as '*' after the number");
  const std::string_view literal = text_.substr(start.offset, offset_ - start.offset);
  const auto value = parse_number(literal);
  if (!value) start.fail(quote(literal) + " is not a number within the range of a double");
  return *value;
}

std::string_view Scanner::rest() { return trim(text_.substr(std::exchange(offset_, text_.size()))); }

std::string_view Scanner::raw_value() {
  const std::size_t start = place().offset;
  offset_ = std::min(text_.find_first_of(" \t,", start), text_.size());
  return text_.substr(start, offset_ - start);
}

/// Reads an index such as [j] or [2*j+1], and returns its value. The range that makes the line an array, such
/// as [1..9], stands for j itself.
long Scanner::array_index() {
  const Place start = place();
  expect("[");
  long value = peek() == '-' ? 0 : index_product();
  if (accept("..")) {
    index_product();
    if (!j_) start.fail("a range cannot stand here");
    value = *j_;
  }
  while (peek() == '+' || peek() == '-') {
    const long sign = text_[offset_++] == '+' ? 1 : -1;
    value += sign * index_product();
  }
  expect("]");
  return value;
}

long Scanner::index_product() {
  const Place start = place();
  long product = 1;
  do {
    long factor = 0;
    if (accept_word("j")) {
      if (!j_) start.fail("[j] needs a range, as in x[1..9]' = x[j-1], or a block that starts with %[1..9]");
      factor = *j_;
    } else {
      if (!is_digit(peek())) unexpected("j or a whole number");
      const auto [end, error] = std::from_chars(text_.data() + offset_, text_.data() + text_.size(), factor);
      offset_ = end - text_.data();
      if (error != std::errc()) factor = largest_index + 1;
    }
    if (factor > largest_index || (product *= factor) > largest_index) start.fail("this index is too large");
  } while (accept("*"));
  return product;
}

}  // namespace stiffsweep::ode
