// Takes formulas apart into their factors and their terms.
#pragma once

#include <optional>

#include "model/term.hpp"

namespace stiffsweep {

/// Returns the subexpressions that read states and whose zeros are the zeros of `f`, each once. To find them,
/// it descends through products, numerators, signs, powers, square roots and absolute values.
std::vector<Term> vanishing_factors(Term f);

/// Returns the terms of a sum, each once and without its sign.
std::vector<Term> terms_of_sum(Term f);

/// Returns log |a / b| if f is a sum a + b, each of whose terms is a constant or a constant times an
/// exponential, as in K + c exp(u). The result changes sign where the other term takes over.
std::optional<Term> log_ratio_of_terms(Term f);

/// Returns x if f is max(x, c) with a tiny constant c >= 0, and otherwise f itself. In max(x, 1e-300), the
/// constant only keeps a logarithm defined.
Term without_floor(Term f);

}  // namespace stiffsweep
