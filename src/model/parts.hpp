// Takes formulas apart into their factors and their terms.
#pragma once

#include "model/term.hpp"

namespace stiffsweep {

/// Returns the subexpressions that read states and whose zeros are the zeros of `f`, each once. To find them,
/// it descends through products, numerators, signs, powers, square roots and absolute values.
std::vector<Term> vanishing_factors(Term f);

/// Returns the terms of a sum, each once and without its sign.
std::vector<Term> terms_of_sum(Term f);

/// Returns the *leads* of the terms of a sum such as K + c exp(u). A lead is log |a / b|, where a is one term
/// and b is the largest of the others, so it changes sign where a becomes the largest term. One lead is left
/// out, since two of them always change sign together. The result is empty unless each term is a constant, or
/// a constant times an exponential.
std::vector<Term> leads_of_terms(Term f);

/// Returns x if f is max(x, c) with a tiny constant c >= 0, and otherwise f itself. In max(x, 1e-300), the
/// constant only keeps a logarithm defined.
Term without_floor(Term f);

}  // namespace stiffsweep
