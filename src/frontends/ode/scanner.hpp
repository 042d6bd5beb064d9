// Reads the words, numbers and array indices of one statement, and knows where in the file it is.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stiffsweep::ode {

/// A line holds one statement, without its comment. It is one line of the file, or several that are joined by
/// backslashes.
struct Line {
  const std::string* file;
  std::size_t number;
  std::string text;
  /// These are the positions in `text` at which the further lines of the file start.
  std::vector<std::size_t> continuations;
};

struct Place {
  const Line* line = nullptr;
  std::size_t offset = 0;

  /// Returns "file:line:column".
  std::string text() const;
  /// Throws a ModelError whose message starts with text().
  [[noreturn]] void fail(const std::string& message) const;
  [[noreturn]] void refuse(std::string_view feature) const;
};

bool is_name(std::string_view text);
bool is_reserved(std::string_view name);

constexpr std::string_view time_name = "t";

class Scanner {
 public:
  /// `j` is the index of the array element that the line is being read for.
  Scanner(const Line& line, std::optional<long> j) : line_(&line), text_(line.text), j_(j) {}

  /// Skips blanks, and returns the next character, or 0 at the end of the line.
  char peek() {
    while (at_blank()) ++offset_;
    return offset_ < text_.size() ? text_[offset_] : '\0';
  }
  Place place() {
    peek();
    return {line_, offset_};
  }
  bool at_end() { return peek() == 0; }
  bool at_name();
  bool at_number();
  /// Returns whether a blank follows what was last read.
  bool at_blank() const {
    return offset_ < text_.size() && (text_[offset_] == ' ' || text_[offset_] == '\t');
  }

  bool accept(std::string_view symbol);
  /// Consumes the next name if it is this word in any letter case, and returns whether it was.
  bool accept_word(std::string_view word);
  void expect(std::string_view symbol);
  [[noreturn]] void unexpected(std::string_view wanted);

  /// Reads a name, with its array indices filled in. If `label` is true, the name may even look like a
  /// number.
  std::string name(bool label = false);
  /// Reads a numeric literal, or an array index that stands alone, such as [j].
  double number();
  /// Reads everything up to the next blank or comma.
  std::string_view raw_value();
  std::string_view rest();
  bool is_in_array() const { return j_.has_value(); }

 private:
  std::size_t end_of_number() const;
  long array_index();
  long index_product();

  const Line* line_;
  std::string_view text_;
  std::optional<long> j_;
  std::size_t offset_ = 0;
};

}  // namespace stiffsweep::ode
