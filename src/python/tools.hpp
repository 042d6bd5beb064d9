// Declares the bindings of the tools that examine models and methods.
#pragma once

#include <nanobind/nanobind.h>

namespace stiffsweep {

void bind_tools(nanobind::module_& m);

}  // namespace stiffsweep
