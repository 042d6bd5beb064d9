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

using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

/// Cuts a file into blocks of whole lines, and converts it from UTF-16 or UTF-32 if it is in those.
class BlockReader {
 public:
  /// `name` is for error messages. A line of more than `longest_line` bytes may be cut, since it is refused
  /// anyway.
  BlockReader(std::istream& input, std::string name, std::size_t longest_line);

  /// Empty at the end of the input.
  std::string next();

 private:
  bool read_more();
  void detect_encoding(std::string_view start);

  std::istream& input_;
  std::string name_;
  std::size_t longest_line_;
  Converter wide_{nullptr, iconv_close};
  std::string raw_;  // of a wide encoding, and not yet converted
  std::string text_;
  std::size_t wide_lines_ = 0;
  bool started_ = false;
};

/// Takes lines of UTF-8 off a block. They may be in UTF-8 or Windows-1252, and have any line end and
/// byte-order marks.
class LineCutter {
 public:
  /// `lines_before` the first one. A line longer than `longest_line` bytes is an InputError.
  LineCutter(std::string name, std::size_t longest_line, std::size_t lines_before = 0);

  /// Removes the first line from `text`, which must not be empty. It is valid until the next call.
  std::string_view cut(std::string_view& text);
  /// Of the line last cut, from 1.
  std::size_t line_number() const { return line_number_; }

 private:
  std::string_view decode(std::string_view line);

  std::string name_;
  std::size_t longest_line_;
  std::size_t line_number_;
  Converter utf8_{nullptr, iconv_close};
  Converter windows_{nullptr, iconv_close};
  std::string decoded_;
};

/// The two together, for a file that is read line by line.
class LineDecoder {
 public:
  LineDecoder(std::istream& input, const std::string& name, std::size_t longest_line)
      : blocks_(input, name, longest_line), lines_(name, longest_line) {}

  /// False at the end of the input.
  bool next(std::string& line);
  std::size_t line_number() const { return lines_.line_number(); }

 private:
  BlockReader blocks_;
  LineCutter lines_;
  std::string block_;
  std::string_view rest_;
};

/// Replaces what word processors put for minus signs, blanks, primes and products by ASCII.
std::string plain_punctuation(std::string text);

}  // namespace stiffsweep
