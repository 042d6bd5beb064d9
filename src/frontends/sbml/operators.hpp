// Expresses the operators of MathML in terms of the graph's operations.
#pragma once

#include <sbml/math/ASTNode.h>

#include <optional>

#include "model/term.hpp"

LIBSBML_CPP_NAMESPACE_USE

namespace stiffsweep::sbml {

/// Applies an operator. Returns nothing if there is no such operator for that many operands.
std::optional<Term> apply_operator(ASTNodeType_t type, const std::vector<Term>& operands, Graph& graph);

/// Returns a formula that is 1 if x is not 0, and otherwise 0.
Term truth_of(Term x);

}  // namespace stiffsweep::sbml
