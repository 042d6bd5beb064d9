// Prints the pattern of a problem's Jacobian, and its sparse LU.
#pragma once

#include "codegen/members.hpp"
#include "codegen/symbolic_lu.hpp"
#include "job/job.hpp"

namespace stiffsweep {

/// The columns of each row.
using Pattern = std::vector<std::vector<int>>;

struct LuStyle {
  bool inlined;
  bool bare;            ///< as in Emitter::Style
  bool diagonal_apart;  ///< shorter chains of dependence, for a few more products

  /// Of the variables, and what turns an argument into one.
  std::string_view type() const { return bare ? "Bare<Scalar>" : "Number"; }
  std::string_view suffix() const { return bare ? ".reg[0]" : ""; }
};

void print_pattern(const Pattern& pattern, Members& members);
void print_lu(const SymbolicLu& layout, const Pattern& pattern, LuStyle style, Members& members);

/// The entries of the sparse factors, fill included.
std::size_t factor_entries(const Job& job);

}  // namespace stiffsweep
