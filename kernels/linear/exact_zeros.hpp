// Finds the unknowns of a linear system that are exactly zero.
//
// A species that is absent must stay absent, even where any trace of it would grow. An LU without pivoting
// keeps such zeros by itself. An LU with pivoting mixes the rounding errors of other rows into them, and the
// species then grows from those errors. So after a solve with pivoting, the unknowns that are found here are
// set back to zero.
#pragma once

#include "kernels/problem.hpp"

namespace stiffsweep::kernel {

/// On entry, `is_zero` marks the rows whose right-hand side is zero. On return, it marks only those of them
/// whose equations involve no unmarked unknown. These equations have the solution zero, whatever the other
/// unknowns are.
template <class P, class Entries, class Flags>
SS_OUTLINE void find_exact_zeros(Entries jacobian, Flags& is_zero) {
  SS_TYPES_OF(P);
  Mask has_changed = false;
  SS_ROLLED
  for (int i = 0; i < P::order; ++i) has_changed = has_changed || is_zero[i];
  while (any(has_changed)) {
    has_changed = false;
    SS_ROLLED
    for (int entry = 0; entry < P::nonzeros; ++entry) {
      Mask& row = is_zero[P::entry_row(entry)];
      const Mask is_driven = row && !is_zero[P::entry_column(entry)] && jacobian[entry] != Real(0);
      row = row && !is_driven;
      has_changed = has_changed || is_driven;
    }
  }
}

}  // namespace stiffsweep::kernel
