// Prints a listing as the members of a C++ struct, for the host compiler or NVRTC.
#pragma once

#include "codegen/listing.hpp"

namespace stiffsweep {

struct PrintStyle {
  bool floats;
  bool inlined;  ///< the functions are to be inlined into their callers
  bool bare;     ///< arithmetic is done on the one register of a pack; see kernels/lanes/pack.hpp
};

std::string print_members(const Listing& listing, PrintStyle style);

}  // namespace stiffsweep
