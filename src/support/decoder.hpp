// Turns text files, however they were saved, into lines of UTF-8.
#pragma once

#include <iconv.h>

#include <istream>
#include <memory>
#include <string>
#include <string_view>

namespace stiffsweep {

/// Stands for bytes in no encoding that can be told. They do no harm in a comment or a title.
constexpr std::string_view unreadable = "\uFFFD";

/// Reads UTF-8, UTF-16, UTF-32 and Windows-1252, with or without a byte-order mark, with any line end.
class LineDecoder {
 public:
  /// `name` is for error messages. A line longer than `longest_line` bytes is an InputError.
  LineDecoder(std::istream& input, std::string name, std::size_t longest_line);

  /// False at the end of the input.
  bool next(std::string& line);
  /// Of the line last read, from 1.
  std::size_t line_number() const { return line_number_; }

 private:
  using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

  bool refill();
  void detect_encoding();

  std::istream& input_;
  std::string name_;
  std::size_t longest_line_;
  Converter wide_{nullptr, iconv_close};  // from UTF-16 or UTF-32
  Converter utf8_{nullptr, iconv_close};
  Converter windows_{nullptr, iconv_close};
  std::string raw_;
  std::string text_;
  std::size_t position_ = 0;
  std::size_t line_number_ = 0;
  bool started_ = false;
  bool after_carriage_return_ = false;
};

/// Replaces what word processors put for minus signs, blanks, primes and products by ASCII.
std::string plain_punctuation(std::string text);

}  // namespace stiffsweep
