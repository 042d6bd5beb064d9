// Screens the XML of a model before libSBML sees it. Any errors that are not caught here are left for libSBML
// to report.
#include "frontends/sbml/markup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::sbml {
namespace {

/// A formula may be nested as deeply as in the .ode format. The further levels are for the elements around
/// it.
constexpr std::size_t most_levels = limits::nesting + 16;
/// The operands are limited because libSBML turns a sum of n terms into n nested sums.
constexpr std::size_t most_operands = 10'000;
/// A tag may be long, since Level 1 has its formulas in attributes. But there must be a limit, since libxml2
/// takes quadratic time over many attributes.
constexpr std::size_t longest_tag = 1 << 16;

/// Returns whether libSBML would read all of this text as the number that it means. libSBML stops at the
/// first character that does not fit, and reports no error.
bool is_read_whole(std::string text, bool as_integer) {
  std::ranges::replace_if(
      text, [](char c) { return c == '\n' || c == '\t'; }, ' ');
  if (text.find_first_not_of(as_integer ? " +-.0123456789" : " +-.0123456789eE") != text.npos) return false;
  const std::optional<double> value = parse_number(trim(text));
  return value && (!as_integer || *value == std::floor(*value));
}

class MarkupScreen {
 public:
  MarkupScreen(std::string& text, const std::string& file) : text_(text), file_(file) {}

  void run() {
    for (at_ = text_.find('<'); at_ != text_.npos; at_ = text_.find('<', at_)) {
      if (skip_unparsed()) continue;
      if (starts_with("<!"))
        drop_document_type();
      else
        read_tag();
    }
  }

 private:
  struct Element {
    std::string_view name;
    std::string_view tag;  ///< This is the opening tag, with its attributes.
    std::size_t children = 0;
  };

  [[noreturn]] void fail(const std::string& message) const {
    throw ModelError(
        fmt::format("{}:{}: {}", file_, 1 + std::ranges::count(text_.substr(0, at_), '\n'), message));
  }

  bool starts_with(std::string_view start) const {
    return std::string_view(text_).substr(at_).starts_with(start);
  }

  std::size_t past(std::string_view end, std::size_t from) const {
    const std::size_t found = text_.find(end, from);
    if (found == text_.npos) fail(quote(std::string_view(text_).substr(at_, 12)) + " is never closed");
    return found + end.size();
  }

  void blank_out(std::size_t from, std::size_t to) {
    for (std::size_t i = from; i < to; ++i) text_[i] = text_[i] == '\n' ? '\n' : ' ';
  }

  /// Skips character data, or blanks out a comment or a processing instruction such as the XML declaration.
  /// Returns whether one of these began here.
  bool skip_unparsed() {
    const std::size_t start = at_;
    if (starts_with("<![CDATA[")) {
      at_ = past("]]>", at_);
    } else if (starts_with("<!--") || starts_with("<?")) {
      at_ = starts_with("<?") ? past("?>", at_ + 2) : past("-->", at_ + 4);
      blank_out(start, at_);
    }
    return at_ != start;
  }

  void drop_document_type() {
    const std::size_t end = past(">", at_);
    if (!starts_with("<!DOCTYPE") || text_.substr(at_, end - at_).find('[') != text_.npos)
      fail("XML entities are not supported; SBML has no use for a DOCTYPE");
    blank_out(at_, end);
    at_ = end;
  }

  std::size_t end_of_tag() const {
    for (std::size_t i = at_;; i = past(std::string_view(&text_[i], 1), i + 1)) {
      i = text_.find_first_of("\"'>", i);
      if (i == text_.npos) fail("the file ends inside a tag");
      if (text_[i] == '>') return i + 1;
    }
  }

  /// Returns the name of the tag that begins here, without the prefix of its namespace.
  std::string_view tag_name() const {
    const std::size_t first = at_ + (starts_with("</") ? 2 : 1);
    const std::string_view name =
        std::string_view(text_).substr(first, text_.find_first_of(" \t\n/><", first) - first);
    return name.substr(name.find(':') + 1);
  }

  void read_tag() {
    const std::string_view name = tag_name();
    const bool closes = starts_with("</");
    if (!closes && (name == "notes" || name == "annotation" || name == "annotations" ||
                    name == "annotation-xml" || name == "listOfLayouts" || name == "message"))
      return drop_element(name);

    const std::size_t end = end_of_tag();
    if (end - at_ > longest_tag) fail(fmt::format("a tag may hold at most {} bytes", longest_tag));
    if (closes) {
      if (!open_.empty() && open_.back().name == "cn") check_number(open_.back().tag);
      if (!open_.empty()) open_.pop_back();
    } else {
      if (!has_root_ && name != "sbml") fail("this is XML, but not SBML: it starts with " + quote(name));
      has_root_ = true;
      if (!open_.empty() && open_.back().name == "apply" && ++open_.back().children > most_operands)
        fail(fmt::format("an operation may have at most {} operands", most_operands));
      if (text_[end - 2] != '/') open_.push_back({name, std::string_view(text_).substr(at_, end - at_)});
      if (open_.size() > most_levels) fail(fmt::format("elements are nested more than {} deep", most_levels));
    }
    at_ = end;
  }

  /// Checks the content of the <cn> element that `tag` opens, and that closes here. A fraction and a number
  /// in e-notation have two parts, with <sep/> between them.
  void check_number(std::string_view tag) const {
    const std::string content(tag.data() + tag.size(), std::as_const(text_).data() + at_);
    const auto has_type = [&](const std::string& type) {
      return tag.find('"' + type + '"') != tag.npos || tag.find('\'' + type + '\'') != tag.npos;
    };
    if (tag.find("base=") != tag.npos && !has_type("10"))
      fail(quote(trim(content)) + " is not a number in base 10, which alone is supported");
    const std::size_t separator = content.find('<');
    const bool has_two_parts = has_type("rational") || has_type("e-notation");
    if (has_two_parts == (separator != content.npos) &&
        is_read_whole(content.substr(0, separator), has_type("integer") || has_type("rational")) &&
        (!has_two_parts || is_read_whole(content.substr(content.rfind('>') + 1), /*as_integer=*/true)))
      return;
    fail(
        quote(trim(content)) +
        " is not a number of the type that its <cn> has; write a decimal point, as in 0.5, and a fraction as "
        "<cn type=\"rational\">1<sep/>2</cn>");
  }

  /// Blanks out the element that begins here. Only tags of the same name are matched, so nothing else inside
  /// it needs to be well formed.
  void drop_element(std::string_view name) {
    const std::size_t start = at_;
    const std::string own(name);
    for (std::size_t depth = 0;;) {
      if (skip_unparsed()) {
      } else if (tag_name() != own) {
        ++at_;
      } else {
        const bool closes = starts_with("</");
        at_ = end_of_tag();
        depth = closes ? depth - 1 : text_[at_ - 2] == '/' ? depth : depth + 1;
        if (depth == 0) return blank_out(start, at_);
      }
      at_ = text_.find('<', at_);
      if (at_ != text_.npos) continue;
      at_ = start;
      fail(quote(own) + " is never closed");
    }
  }

  std::string& text_;
  const std::string& file_;
  std::size_t at_ = 0;
  std::vector<Element> open_;
  bool has_root_ = false;
};

}  // namespace

std::string screen_markup(std::string text, const std::string& file) {
  if (const std::size_t null = text.find('\0'); null != text.npos)
    throw ModelError(fmt::format("{}:{}: the file holds a null byte", file,
                                 1 + std::ranges::count(text.substr(0, null), '\n')));
  MarkupScreen(text, file).run();
  return R"(<?xml version="1.0" encoding="UTF-8"?>)" + text;
}

}  // namespace stiffsweep::sbml
