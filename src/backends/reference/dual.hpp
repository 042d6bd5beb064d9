// Derivatives by dual numbers, with rules of their own: a check on the symbolic ones.
#pragma once

#include "model/tape.hpp"

namespace stiffsweep::reference {

/// The dual parts of the tape's roots, at the point where it was last evaluated, when the given state
/// has dual part 1. State -1 is time.
void differentiate(const Tape& tape, int state, std::vector<double>& scratch, double* results);

}  // namespace stiffsweep::reference
