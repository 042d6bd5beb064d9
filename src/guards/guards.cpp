// Puts the guards of a model together.
#include "guards/guards.hpp"

#include "guards/blocks.hpp"
#include "guards/resolution.hpp"
#include "guards/singular_points.hpp"

namespace stiffsweep {

Guards make_guards(Equations& equations) {
  Guards guards;
  find_blocks(equations, guards);
  find_singular_points(equations, guards);
  bound_steps(equations, guards);
  bound_pieces(equations, guards);
  return guards;
}

}  // namespace stiffsweep
