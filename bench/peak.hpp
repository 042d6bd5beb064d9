// The most arithmetic that one core can do.
#pragma once

namespace bench {

/// Double-precision multiply-adds, in the widest vectors, with no dependence or memory in the way.
double peak_operations_per_second();

/// In an attempt of Rodas4 on Robertson, counting a multiply-add as one: six right-hand sides of 6, the
/// Jacobian (7), the LU (14), six solves of 8, the arguments (3 x 12), the couplings (3 x 20), and the
/// error's weights (3 x 4).
constexpr double rodas4_robertson_operations = 36 + 7 + 14 + 48 + 36 + 60 + 12;

}  // namespace bench
