// Lists the pattern of a problem's Jacobian, and its sparse LU.
#pragma once

#include "codegen/formulas.hpp"
#include "program/listing.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep {

void list_pattern(const Pattern& pattern, Listing& listing);

/// Adds the functions `factor` and `solve`. If they would be too long, it adds the tables for the loops of
/// kernels/linear/tabled_lu.hpp instead.
void list_lu(const SymbolicLu& layout, const Pattern& pattern, bool on_gpu, Listing& listing);

/// Returns the number of entries in the sparse factors, including the fill.
std::size_t factor_entries(const Job& job);

}  // namespace stiffsweep
