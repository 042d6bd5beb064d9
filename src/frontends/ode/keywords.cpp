// Recognizes the keywords that start a statement of the .ode format.
#include "frontends/ode/keywords.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

struct Spelling {
  std::string_view word;
  std::size_t letters;  ///< This many first letters decide whether a word matches.
  Keyword keyword;
  std::string_view unsupported_feature = {};
};

/// Where several spellings start with the same letters, the usual one comes first.
constexpr Spelling spellings[] = {
    {"parameter", 1, Keyword::parameter},
    {"number", 1, Keyword::number},
    {"initial", 1, Keyword::initial},
    {"solve", 2, Keyword::solve},
    {"auxiliary", 2, Keyword::auxiliary},
    {"global", 1, Keyword::global},
    {"stop", 4, Keyword::stop},
    {"table", 2, Keyword::table},
    {"done", 1, Keyword::done},
    {"set", 2, Keyword::ignored},
    {"only", 2, Keyword::ignored},
    {"boundary", 1, Keyword::ignored},
    {"bdry", 1, Keyword::ignored},
    {"bndry", 1, Keyword::ignored},
    {"options", 2, Keyword::ignored},
    {"wiener", 1, Keyword::ignored, "wiener processes (noise)"},
    {"markov", 2, Keyword::ignored, "markov chains"},
    {"volterra", 2, Keyword::ignored, "Volterra integrals"},
    {"special", 2, Keyword::ignored, "special (network) functions"},
    {"export", 2, Keyword::ignored, "export statements (external code)"},
};

constexpr std::size_t most_warnings = 100;

}  // namespace

Keyword keyword_of(const std::string& word, bool stands_alone, Place place,
                   std::vector<std::string>& warnings) {
  const Spelling* meant = nullptr;
  bool is_usual = false;
  for (const Spelling& spelling : spellings) {
    if (!word.starts_with(spelling.word.substr(0, spelling.letters))) continue;
    if (!meant) meant = &spelling;
    is_usual = is_usual || spelling.word.starts_with(word.substr(0, 3));
  }
  // A line such as "dx dt = ..." must not end the file as `done` does, and a stray word must not pass for a
  // statement.
  const bool ends = meant && meant->keyword == Keyword::done;
  if (!meant || (ends ? !stands_alone && word != "done" : stands_alone && !is_usual)) {
    static const std::vector<std::string> keywords = {"par",  "number", "init",  "aux", "global",
                                                      "solv", "stop",   "table", "done"};
    place.fail(quote(word) + " is not a keyword" + suggest(word, keywords));
  }
  if (!meant->unsupported_feature.empty()) place.refuse(meant->unsupported_feature);
  if (!is_usual && warnings.size() < most_warnings) {
    warnings.push_back(fmt::format("{}: {} is read as {}, since XPPAUT goes by the first letters",
                                   place.text(), quote(word), quote(meant->word)));
  }
  if (meant->word == "options") warnings.push_back(place.text() + ": a file of options is ignored");
  return meant->keyword;
}

}  // namespace stiffsweep::ode
