// Turns text files, however they were saved, into lines of UTF-8.
#include "support/decoder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; });
}

/// Other code pages have long runs of bytes beyond ASCII, and damaged UTF-8 has its telltale pairs.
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
std::size_t convert(iconv_t converter, std::string& input, std::string& output) {
  const std::size_t kept = output.size();
  std::size_t unread = input.size();
  std::size_t room = 3 * unread;
  output.resize(kept + room);
  char* from = input.data();
  char* to = output.data() + kept;
  iconv(converter, &from, &unread, &to, &room);
  output.resize(output.size() - room);
  return input.size() - unread;
}

/// Without a mark, wide encodings show in where the zero bytes of ASCII characters fall.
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

LineDecoder::LineDecoder(std::istream& input, std::string name, std::size_t longest_line)
    : input_(input), name_(std::move(name)), longest_line_(longest_line) {}

void LineDecoder::detect_encoding() {
  started_ = true;
  if (raw_.starts_with("PK\x03\x04") || raw_.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(name_ + " is a workbook or an archive, not text; save it as CSV or plain text");
  }
  if (const char* encoding = wide_encoding(raw_)) wide_.reset(open_converter(encoding));
}

bool LineDecoder::refill() {
  constexpr std::size_t block = 1 << 16;
  const std::size_t kept = raw_.size();
  raw_.resize(kept + block);
  input_.read(raw_.data() + kept, block);
  raw_.resize(kept + input_.gcount());
  if (input_.bad()) throw InputError("cannot read " + name_);
  if (raw_.empty()) return false;
  if (!started_) detect_encoding();
  text_.clear();
  position_ = 0;
  if (!wide_) {
    text_.swap(raw_);
    return true;
  }
  raw_.erase(0, convert(wide_.get(), raw_, text_));
  if (text_.empty()) {
    throw InputError(
        fmt::format("{}:{}: the file starts as UTF-16 or UTF-32, but is damaged or cut short here", name_,
                    line_number_ + 1));
  }
  return true;
}

bool LineDecoder::next(std::string& line) {
  line.clear();
  bool ended = false;
  while (!ended && (position_ < text_.size() || refill())) {
    if (std::exchange(after_carriage_return_, false) && text_[position_] == '\n') {
      ++position_;
      continue;
    }
    std::size_t end = position_;
    while (end < text_.size() && text_[end] != '\n' && text_[end] != '\r') ++end;
    line.append(text_, position_, end - position_);
    if (line.size() > longest_line_) {
      throw InputError(
          fmt::format("{}:{}: the line is longer than {} bytes", name_, line_number_ + 1, longest_line_));
    }
    ended = end < text_.size();
    after_carriage_return_ = ended && text_[end] == '\r';
    position_ = end + (ended ? 1 : 0);
  }
  if (!ended && line.ends_with('\x1A')) line.pop_back();  // the end-of-file mark of DOS
  if (!ended && line.empty()) return false;
  ++line_number_;
  if (line.find('\0') != std::string::npos) {
    throw InputError(
        fmt::format("{}:{}: this is not a text file: it holds a zero byte", name_, line_number_));
  }
  while (line.starts_with(byte_order_mark)) line.erase(0, byte_order_mark.size());
  if (is_ascii(line)) return true;

  if (!utf8_) utf8_.reset(open_converter("UTF-8"));
  std::string decoded;
  if (convert(utf8_.get(), line, decoded) == line.size()) return true;
  if (!looks_western(line)) {
    decoded.clear();
    for (const char c : line) decoded += (c & 0x80) == 0 ? std::string_view(&c, 1) : unreadable;
    line = std::move(decoded);
    return true;
  }
  if (!windows_) windows_.reset(open_converter("WINDOWS-1252"));
  for (decoded.clear(); !line.empty();) {
    const std::size_t used = convert(windows_.get(), line, decoded);
    if (used < line.size())
      decoded += unreadable;  // one of the five bytes that the code page leaves undefined
    line.erase(0, used + 1);
  }
  line = std::move(decoded);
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
