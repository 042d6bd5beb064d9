// This file runs the analyses that a model's guards need, and collects their results.
#include "guards/guards.hpp"

#include "guards/blocks.hpp"
#include "guards/branches.hpp"
#include "guards/resolution.hpp"
#include "guards/singular_points.hpp"
#include "guards/tiny_operands.hpp"

namespace stiffsweep {

Guards make_guards(Equations& equations, bool samples_only_ends) {
  Guards guards;
  find_blocks(equations, guards);
  if (!equations.is_regular) {
    find_singular_points(equations, guards);
    find_tiny_operands(equations, guards);
  }
  find_branch_signs(equations, guards);
  bound_steps(equations, samples_only_ends, guards);
  bound_pieces(equations, guards);
  return guards;
}

}  // namespace stiffsweep
