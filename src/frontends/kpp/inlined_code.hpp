// Extracts defaults from the #INLINE blocks of a KPP model, and notes the names that those blocks define. The
// blocks are never executed.
#pragma once

#include <map>

#include "frontends/kpp/sections.hpp"

namespace stiffsweep::kpp {

struct InlinedCode {
  /// These are the values of TSTART, TEND and TEMP, as far as plain assignments give them. The keys are in
  /// lower case.
  std::map<std::string, double> defaults;
  /// These are the other names that the code assigns to, and the names that it may define as functions. Each
  /// maps to the place of its block.
  std::map<std::string, std::string> variables, functions;
};

/// Reads the blocks. Throws a ModelError for code that could change a rate or a concentration.
InlinedCode read_inlined_code(const Sections& sections);

}  // namespace stiffsweep::kpp
