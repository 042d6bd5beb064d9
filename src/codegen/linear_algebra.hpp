// Lists the pattern of a problem's Jacobian, and its sparse LU.
#pragma once

#include "codegen/formulas.hpp"
#include "program/listing.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep {

void list_pattern(const Pattern& pattern, Listing& listing);

/// Adds the functions `factor` and `solve`, or the tables for the loops that take their place.
void list_lu(const SymbolicLu& layout, const Pattern& pattern, bool on_gpu, Listing& listing);

/// The entries of the sparse factors, fill included.
std::size_t factor_entries(const Job& job);

}  // namespace stiffsweep
