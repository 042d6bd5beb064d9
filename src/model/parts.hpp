// Takes formulas apart into their factors and their terms.
#pragma once

#include "model/term.hpp"

namespace stiffsweep {

/// Returns the formulas in the states whose zeros are those of `f`, each once. So it looks through products,
/// numerators, powers, roots and absolute values.
std::vector<Term> vanishing_factors(Term f);

/// Returns the terms of a sum, each once and without its sign.
std::vector<Term> terms_of_sum(Term f);

/// In max(x, 1e-300) the constant only keeps a logarithm defined. This returns x for such a formula, and any
/// other one as it is.
Term without_floor(Term f);

}  // namespace stiffsweep
