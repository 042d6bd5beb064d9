// Declares the bindings that run a sweep and give its results to Python.
#pragma once

#include <nanobind/nanobind.h>

namespace stiffsweep {

void bind_runs(nanobind::module_& m);

}  // namespace stiffsweep
