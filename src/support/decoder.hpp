// Turns text files, however they were saved, into lines of UTF-8.
#pragma once

#include <iconv.h>

#include <istream>
#include <memory>
#include <string>
#include <string_view>

namespace stiffsweep {

/// This character replaces bytes whose encoding cannot be recognized. Such bytes are not refused here, since
/// they do no harm in a comment or a title.
constexpr std::string_view unreadable = "\uFFFD";

using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

/// Cuts a file into blocks of whole lines. A file in UTF-16 or UTF-32 is converted to UTF-8 on the way.
class BlockReader {
 public:
  /// `name` names the file in error messages. A block may end inside a line of more than `longest_line`
  /// bytes, since LineCutter refuses such a line anyway.
  BlockReader(std::istream& input, std::string name, std::size_t longest_line);

  /// Returns the next block, or an empty string at the end of the input.
  std::string next();

 private:
  bool read_more();
  void detect_encoding(std::string_view start);

  std::istream& input_;
  std::string name_;
  std::size_t longest_line_;
  Converter wide_{nullptr, iconv_close};
  std::string raw_;  // These bytes of UTF-16 or UTF-32 have been read, but not yet converted.
  std::string text_;
  std::size_t wide_lines_ = 0;
  bool started_ = false;
};

/// Takes lines off a block one at a time, and returns them in UTF-8. The block's lines may be in UTF-8 or
/// Windows-1252, may end in LF, CR or both, and may start with byte-order marks.
class LineCutter {
 public:
  /// `lines_before` is the number of lines that the file has before the first one to be cut. A line longer
  /// than `longest_line` bytes causes an InputError.
  LineCutter(std::string name, std::size_t longest_line, std::size_t lines_before = 0);

  /// Removes the first line from `text`, which must not be empty, and returns that line. The result is valid
  /// until the next call.
  std::string_view cut(std::string_view& text);
  /// Returns the number of the line that was cut last, counting from 1.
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

/// Combines a BlockReader and a LineCutter to read a file line by line.
class LineDecoder {
 public:
  LineDecoder(std::istream& input, const std::string& name, std::size_t longest_line)
      : blocks_(input, name, longest_line), lines_(name, longest_line) {}

  /// Stores the next line in `line`. Returns false at the end of the input.
  bool next(std::string& line);
  std::size_t line_number() const { return lines_.line_number(); }

 private:
  BlockReader blocks_;
  LineCutter lines_;
  std::string block_;
  std::string_view rest_;
};

/// Replaces the typographic minus signs, blanks, primes and multiplication signs of word processors with
/// their ASCII equivalents.
std::string plain_punctuation(std::string text);

}  // namespace stiffsweep
