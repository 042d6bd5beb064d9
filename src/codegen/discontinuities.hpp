// Lists the members of a problem that its switches, events and schedule need.
#pragma once

#include "codegen/builder.hpp"

namespace stiffsweep {

void list_discontinuities(ListingBuilder& builder);

}  // namespace stiffsweep
