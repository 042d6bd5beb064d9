// Reads the arithmetic of Fortran and C, in which KPP's rates and initial values are written.
#pragma once

#include "frontends/kpp/sections.hpp"
#include "model/term.hpp"

namespace stiffsweep::kpp {

/// Gives the names in a formula their meanings. The names arrive as they are written, and an implementation
/// must compare them without regard to case.
class Names {
 public:
  virtual ~Names() = default;
  virtual Term value_of(const std::string& name, const Item& item) = 0;
  /// Returns what C(ind_NAME) stands for.
  virtual Term concentration_of(const std::string& species, const Item& item) = 0;
  /// Returns the result of a function that is not among the standard ones of Fortran and C.
  virtual Term call(const std::string& function, const std::vector<Term>& arguments, const Item& item) = 0;
};

/// Returns the formula that the text stands for. Errors are reported at the place of `item`.
Term read_formula(std::string_view text, const Item& item, Names& names, Graph& graph);

/// Returns the names in a text, in lower case.
std::vector<std::string> words_in(std::string_view text);
bool is_name(std::string_view text);

}  // namespace stiffsweep::kpp
