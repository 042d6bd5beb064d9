// Turns text files, however they were saved, into lines of UTF-8.
#include "support/decoder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; });
}

/// Returns the address of the first byte that is either beyond ASCII or a control character up to '\r', which
/// includes both line ends. Returns `end` if there is none. It tests eight bytes at a time.
const char* skip_ordinary(const char* at, const char* end) {
  constexpr std::uint64_t each_byte = 0x0101010101010101;
  for (std::uint64_t word = 0; end - at >= 8; at += 8) {
    std::memcpy(&word, at, 8);
    if ((((word - each_byte * ('\r' + 1)) | word) & each_byte * 0x80) != 0) break;
  }
  while (at<end&& static_cast<signed char>(*at)> '\r') ++at;
  return at;
}

/// Returns whether a line that is not valid UTF-8 is likely to be in Windows-1252. Two things speak against
/// it: four bytes in a row beyond ASCII suggest another code page, and a valid two-byte character of UTF-8
/// suggests damaged UTF-8.
bool looks_western(std::string_view text) {
  const auto high = [&](std::size_t i) { return i < text.size() && (text[i] & 0x80) != 0; };
  for (std::size_t i = 0; i + 1 < text.size(); ++i) {
    const bool utf8_pair = (text[i] == '\xC2' || text[i] == '\xC3') && (text[i + 1] & 0xC0) == 0x80;
    if (utf8_pair || (high(i) && high(i + 1) && high(i + 2) && high(i + 3))) return false;
  }
  return true;
}

iconv_t open_converter(const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw Error(fmt::format("the C library cannot convert text from {}", encoding));
  }
  return converter;
}

/// Appends the converted text to `output`, and returns how much of `input` it could use.
std::size_t convert(iconv_t converter, std::string_view input, std::string& output) {
  const std::size_t kept = output.size();
  std::size_t unread = input.size();
  std::size_t room = 3 * unread;
  output.resize(kept + room);
  char* from = const_cast<char*>(input.data());  // iconv only reads the input.
  char* to = output.data() + kept;
  iconv(converter, &from, &unread, &to, &room);
  output.resize(output.size() - room);
  return input.size() - unread;
}

/// Returns the name of the encoding if the file starts as UTF-16 or UTF-32, and null otherwise. Without a
/// byte-order mark, UTF-16 is recognized by the zero bytes of its ASCII characters, which fall on every
/// second position.
const char* wide_encoding(std::string_view start) {
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  std::size_t zeros[2] = {0, 0};
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == 0 ? 1 : 0;
  if (zeros[1] > start.size() / 4 && zeros[0] <= zeros[1] / 8) return "UTF-16LE";
  if (zeros[0] > start.size() / 4 && zeros[1] <= zeros[0] / 8) return "UTF-16BE";
  return nullptr;
}

}  // namespace

BlockReader::BlockReader(std::istream& input, std::string name, std::size_t longest_line)
    : input_(input), name_(std::move(name)), longest_line_(longest_line) {}

void BlockReader::detect_encoding(std::string_view start) {
  if (start.starts_with("PK\x03\x04") || start.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(name_ + " is a workbook or an archive, not text; save it as CSV or plain text");
  }
  constexpr std::size_t telling_bytes = 1 << 16;
  if (const char* encoding = wide_encoding(start.substr(0, telling_bytes)))
    wide_.reset(open_converter(encoding));
}

bool BlockReader::read_more() {
  constexpr std::size_t block = 1 << 20;
  const std::size_t kept = text_.size();
  text_.resize(kept + block);
  input_.read(text_.data() + kept, block);
  text_.resize(kept + input_.gcount());
  if (input_.bad()) throw InputError("cannot read " + name_);
  if (!std::exchange(started_, true)) detect_encoding(text_);
  if (!wide_) return text_.size() > kept;

  raw_.append(text_, kept);
  text_.resize(kept);
  if (raw_.empty()) return false;
  raw_.erase(0, convert(wide_.get(), raw_, text_));
  if (text_.size() == kept) {
    throw InputError(
        fmt::format("{}:{}: the file starts as UTF-16 or UTF-32, but is damaged or cut short here", name_,
                    wide_lines_ + 1));
  }
  for (std::size_t i = kept; i < text_.size(); ++i)
    wide_lines_ += text_[i] == '\r' || (text_[i] == '\n' && (i == 0 || text_[i - 1] != '\r')) ? 1 : 0;
  return true;
}

std::string BlockReader::next() {
  while (read_more()) {
    // A carriage return at the very end may yet be followed by its line feed.
    const std::size_t last =
        std::string_view(text_).substr(0, text_.size() - (text_.back() == '\r' ? 1 : 0)).find_last_of("\r\n");
    if (last == std::string::npos && text_.size() <= longest_line_ + 1) continue;
    std::string rest = last == std::string::npos ? "" : text_.substr(last + 1);
    text_.resize(text_.size() - rest.size());
    return std::exchange(text_, std::move(rest));
  }
  if (text_.ends_with('\x1A')) text_.pop_back();  // DOS marks the end of a file with this byte.
  return std::exchange(text_, {});
}

LineCutter::LineCutter(std::string name, std::size_t longest_line, std::size_t lines_before)
    : name_(std::move(name)), longest_line_(longest_line), line_number_(lines_before) {}

std::string_view LineCutter::cut(std::string_view& text) {
  ++line_number_;
  bool plain = true;
  const char *end = text.data(), *const limit = end + text.size();
  for (; (end = skip_ordinary(end, limit)) < limit && *end != '\n' && *end != '\r'; ++end) {
    plain = plain && *end == '\t';
  }
  const std::string_view line(text.data(), end - text.data());
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : text.empty() ? 0 : 1);
  if (line.size() > longest_line_)
    throw InputError(
        fmt::format("{}:{}: the line is longer than {} bytes", name_, line_number_, longest_line_));
  return plain ? line : decode(line);
}

std::string_view LineCutter::decode(std::string_view line) {
  if (line.find('\0') != std::string::npos)
    throw InputError(
        fmt::format("{}:{}: this is not a text file: it holds a zero byte", name_, line_number_));
  while (line.starts_with(byte_order_mark)) line.remove_prefix(byte_order_mark.size());
  if (!utf8_) utf8_.reset(open_converter("UTF-8"));
  decoded_.clear();
  if (convert(utf8_.get(), line, decoded_) == line.size()) return line;

  decoded_.clear();
  if (!looks_western(line)) {
    for (const char c : line) decoded_ += (c & 0x80) == 0 ? std::string_view(&c, 1) : unreadable;
    return decoded_;
  }
  if (!windows_) windows_.reset(open_converter("WINDOWS-1252"));
  while (!line.empty()) {
    line.remove_prefix(convert(windows_.get(), line, decoded_));
    if (line.empty()) break;
    decoded_ += unreadable;  // This is one of the five bytes that the code page leaves undefined.
    line.remove_prefix(1);
  }
  return decoded_;
}

bool LineDecoder::next(std::string& line) {
  if (rest_.empty()) rest_ = block_ = blocks_.next();
  if (rest_.empty()) return false;
  line = lines_.cut(rest_);
  return true;
}

std::string plain_punctuation(std::string text) {
  if (is_ascii(text)) return text;
  constexpr std::pair<std::string_view, std::string_view> replacements[] = {
      {"\u2212", "-"}, {"\u2013", "-"}, {"\u2010", "-"}, {"\u2011", "-"}, {"\u00A0", " "},
      {"\u202F", " "}, {"\u2009", " "}, {"\u3000", " "}, {"\u200B", ""},  {"\uFEFF", ""},
      {"\u2019", "'"}, {"\u2032", "'"}, {"\u00D7", "*"}, {"\u00B7", "*"}};
  std::string plain;
  for (std::string_view rest = text; !rest.empty();) {
    const auto* match =
        std::ranges::find_if(replacements, [&](const auto& r) { return rest.starts_with(r.first); });
    const bool found = match != std::end(replacements);
    plain += found ? match->second : rest.substr(0, 1);
    rest.remove_prefix(found ? match->first.size() : 1);
  }
  return plain;
}

}  // namespace stiffsweep
