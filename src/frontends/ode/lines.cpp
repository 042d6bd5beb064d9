// Cuts the text of a .ode file into the lines of its statements.
#include "frontends/ode/lines.hpp"

#include <fmt/format.h>

#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

/// These warnings are made before the limits on a model's size are checked. Their number is bounded, so that
/// an oversized file is still refused quickly.
constexpr std::size_t most_comment_warnings = 100;

}  // namespace

void read_lines(std::string_view rest, const std::string& file, Source& source) {
  bool continued = false, in_comment = false;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    std::string raw(rest.substr(0, rest.find('\n')));
    rest.remove_prefix(raw.size() + 1);
    if (continued) {
      if (in_comment && raw.find('=') < raw.find('#') && source.warnings.size() < most_comment_warnings) {
        source.warnings.push_back(fmt::format(
            "{}:{}: this line is part of the comment above, which ends in a backslash", file, number));
      }
      source.lines.back().continuations.push_back(source.lines.back().text.size());
    } else {
      source.lines.push_back({&file, number, "", {}});
    }
    std::string& text = source.lines.back().text;
    raw = plain_punctuation(std::move(raw));
    in_comment = (continued && in_comment) || raw.find('#') != raw.npos;
    continued = trim(raw).ends_with('\\');
    text.append(raw, 0, continued ? raw.rfind('\\') : raw.size());
    if (continued) continue;
    if (text.starts_with("#include ") && source.warnings.size() < most_comment_warnings)
      source.warnings.push_back(
          fmt::format("{}:{}: #include is a comment here; paste the other file in", file, number));
    text.erase(std::min(text.find('#'), text.size()));
    const std::string_view body = trim(text);
    const bool block_mark = body == "%" || (body.starts_with('%') && trim(body.substr(1)).starts_with('[') &&
                                            body.ends_with(']'));
    if (body.empty() || body.starts_with('"') || (body.starts_with('%') && !block_mark))
      source.lines.pop_back();
  }
}

}  // namespace stiffsweep::ode
