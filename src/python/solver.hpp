// Declares the binding of Solver.
#pragma once

#include <nanobind/nanobind.h>

namespace stiffsweep {

void bind_solver(nanobind::module_& m);

}  // namespace stiffsweep
