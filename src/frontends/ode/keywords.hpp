// Recognizes the keywords that start a statement of the .ode format.
#pragma once

#include "frontends/ode/scanner.hpp"

namespace stiffsweep::ode {

enum class Keyword { parameter, number, initial, solve, auxiliary, global, stop, table, done, ignored };

/// Returns the keyword that `word` stands for. The word must be in lower case, and `stands_alone` says
/// whether it is the only one on its line. As in XPPAUT, only the first letters count, but an odd spelling
/// draws a warning. Throws a ModelError if the word is not a keyword, or if it starts a statement that is not
/// supported.
Keyword keyword_of(const std::string& word, bool stands_alone, Place place,
                   std::vector<std::string>& warnings);

}  // namespace stiffsweep::ode
