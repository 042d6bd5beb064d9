// Declares the binding of Stepper.
#pragma once

#include <nanobind/nanobind.h>

namespace stiffsweep {

void bind_stepper(nanobind::module_& m);

}  // namespace stiffsweep
