// Cuts the files of a KPP model into the items of their sections. KPP's manual, under "Input for KPP", has
// the syntax.
#include "frontends/kpp/sections.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep::kpp {
namespace {

bool is_among(const std::string& word, std::string_view words) {
  return std::ranges::count(split(words, ' '), word) > 0;
}

constexpr std::string_view meaningful_sections =
    "defvar defrad deffix setvar setrad setfix equations initvalues";
/// These commands concern only KPP's checks, its output, or the code that it would generate, so they are
/// ignored.
constexpr std::string_view
    idle_sections = "atoms check lookat monitor transport families",
    idle_flags = "checkall lookatall transportall write_atm write_spc write_mat write_opt",
    idle_settings =
        "autoreduce declare double driver dummyindex eqntags flux function graph hessian integrator intfile "
        "jacobian mex minversion reorder sparsedata stochastic stoicmat uppercasef90 use xgrid ygrid zgrid";

/// This is the state that the scanners of all files of a model share. An included file continues the section
/// that was open in the file that includes it.
struct Progress {
  ModelFiles& files;
  Sections result;
  std::string section;
  std::size_t bytes = 0;
};

class SectionScanner {
 public:
  SectionScanner(Progress& progress, const ModelFiles::File& file, int depth)
      : progress_(progress), file_(file), text_(plain_punctuation(file.text)), depth_(depth) {}

  void scan() {
    if ((progress_.bytes += text_.size() + 1024) > limits::model_bytes)
      fail(fmt::format("with its includes, a model may hold at most {} MiB", limits::model_bytes >> 20));
    while (at_ < text_.size()) {
      const char c = text_[at_];
      if (c == '{') {
        take_through("}", "a comment");
        item_.text += ' ';
      } else if (text_.compare(at_, 2, "//") == 0) {
        take_through("\n", "a comment");
        item_.text += ' ';
      } else if (c == '<' && item_.place.empty()) {
        take_through(">", "the tag of an equation");
      } else if (c == '#') {
        read_command();
      } else {
        add_character(take(1)[0]);
      }
    }
    require_no_open_item();
  }

 private:
  std::string place() const { return fmt::format("{}:{}", file_.name, line_); }
  [[noreturn]] void fail(const std::string& message) const { throw ModelError(place() + ": " + message); }

  std::string take(std::size_t length) {
    std::string taken = text_.substr(at_, length);
    at_ += taken.size();
    line_ += std::ranges::count(taken, '\n');
    return taken;
  }

  std::string take_through(std::string_view end, const std::string& what) {
    const std::size_t found = text_.find(end, at_);
    if (found == text_.npos && end != "\n") fail(what + " is never closed");
    return take(found == text_.npos ? found : found + end.size() - at_);
  }

  std::string take_word() {
    while (at_ < text_.size() && (text_[at_] == ' ' || text_[at_] == '\t')) ++at_;
    return take(std::min(text_.find_first_of(" \t\n{;", at_), text_.size()) - at_);
  }

  bool is_idle() const { return is_among(progress_.section, idle_sections); }

  void add_character(char c) {
    const bool is_blank = std::isspace(static_cast<unsigned char>(c)) != 0;
    if (c == ';') {
      if (!item_.place.empty() && !is_idle()) progress_.result.items.push_back(item_);
      item_ = {};
    } else if (!item_.place.empty()) {
      item_.text += is_blank ? ' ' : c;
    } else if (!is_blank) {
      if (progress_.section.empty())
        fail("this text stands in no section; a comment goes between { and }, or after //");
      item_ = {progress_.section, std::string(1, c), place()};
    }
  }

  void require_no_open_item() {
    if (!item_.place.empty() && !is_idle()) item_.fail(quote(trim(item_.text)) + " lacks its semicolon");
    item_ = {};
  }

  void read_command() {
    require_no_open_item();
    const std::string written = take_word(), name = lower_case(written.substr(1));
    if (name == "include" || name == "model") return include(take_word() + (name == "model" ? ".def" : ""));
    progress_.section = is_among(name, meaningful_sections) || is_among(name, idle_sections) ? name : "";
    if (name == "inline") return read_code();
    if (name == "language") {
      const std::string language = lower_case(take_word());
      progress_.result.language = language == "fortran90"           ? "f90"
                                  : language.starts_with("fortran") ? "f77"
                                                                    : language;
    } else if (is_among(name, idle_settings)) {
      take_word();
    } else if (progress_.section.empty() && !is_among(name, idle_flags)) {
      fail(quote(written) + " is not a command of KPP that is supported");
    }
  }

  void read_code() {
    constexpr std::string_view end = "#endinline";
    const std::string start = place(), type = lower_case(take_word());
    const auto found = std::search(text_.begin() + static_cast<std::ptrdiff_t>(at_), text_.end(), end.begin(),
                                   end.end(), [](unsigned char a, char b) { return std::tolower(a) == b; });
    if (found == text_.end()) fail("#INLINE lacks its #ENDINLINE");
    progress_.result.code.push_back({type, take(found - text_.begin() - at_), start});
    take(end.size());
  }

  void include(const std::string& path) {
    constexpr int deepest = 10;
    if (depth_ == deepest) fail(fmt::format("includes may be nested at most {} deep", deepest));
    // KPP keeps its table of the elements in a folder of its own. No rate depends on that table, so it may be
    // missing.
    if ((path == "atoms" || path == "atoms.kpp") && !progress_.files.find(path, file_, place())) return;
    SectionScanner(progress_, progress_.files.require(path, file_, place()), depth_ + 1).scan();
  }

  Progress& progress_;
  const ModelFiles::File& file_;
  std::string text_;
  int depth_;
  std::size_t at_ = 0;
  std::ptrdiff_t line_ = 1;
  Item item_;  // The item's place stays empty until its first character has been read.
};

}  // namespace

void Item::fail(const std::string& message) const { throw ModelError(place + ": " + message); }

Sections read_sections(ModelFiles& files) {
  Progress progress{files};
  SectionScanner(progress, files.main(), 0).scan();
  return std::move(progress.result);
}

}  // namespace stiffsweep::kpp
