// The words that start a statement of the .ode format.
#pragma once

#include "frontends/ode/scanner.hpp"

namespace stiffsweep::ode {

enum class Keyword { parameter, number, initial, solve, auxiliary, global, stop, table, done, ignored };

/// `word` is in lower case, and may stand alone on its line. Like XPPAUT, this goes by its first letters, but
/// warns of an odd spelling. Throws a ModelError if it is no keyword, or one of something that is not
/// supported.
Keyword keyword_of(const std::string& word, bool stands_alone, Place place,
                   std::vector<std::string>& warnings);

}  // namespace stiffsweep::ode
