// Prints the functions of a problem with sensitivities.
//
// For each further copy s of the states, all of them are A s + b, where the matrix A is the same for all
// copies, and b is mostly zeros. So the code has one product, in a loop, and its length hardly grows with the
// copies.
#pragma once

#include "codegen/formulas.hpp"
#include "codegen/members.hpp"

namespace stiffsweep {

class CopiesPrinter {
 public:
  CopiesPrinter(const Equations& equations, Formulas& formulas, Emitter::Style style, Members& members);

  /// The members rhs, time_derivative and add_coupled.
  void print();

 private:
  struct Affine {
    std::vector<Gradient> matrix;            ///< its columns are places of the first copy
    std::vector<std::vector<NodeId>> terms;  ///< b, for each further copy
  };

  Affine along(const Seeds& seeds) const;
  /// With `own`, the first copy's values, it sets `out`; without, it adds to that.
  void print_function(const std::string& name, const std::vector<NodeId>& own, const Affine& affine);
  std::string element(std::string_view vector, std::size_t state) const;

  const Equations& equations_;
  Formulas& formulas_;
  Emitter::Style style_;
  Members& members_;
  Affine rates_;
};

}  // namespace stiffsweep
