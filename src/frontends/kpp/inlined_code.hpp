// Learns what it can from the #INLINE blocks of a KPP model, none of which is ever executed.
#pragma once

#include <map>

#include "frontends/kpp/sections.hpp"

namespace stiffsweep::kpp {

struct InlinedCode {
  /// These are TSTART, TEND and TEMP, in lower case, as far as plain assignments give them.
  std::map<std::string, double> defaults;
  /// The code assigns to these other names, or may define functions of them. Each has the place of its block.
  std::map<std::string, std::string> variables, functions;
};

/// Throws a ModelError for code that would change a rate, or a concentration.
InlinedCode read_inlined_code(const Sections& sections);

}  // namespace stiffsweep::kpp
