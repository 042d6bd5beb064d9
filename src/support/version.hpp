// The version of the program, from the build.
#pragma once

namespace stiffsweep {

inline constexpr const char* program_version = STIFFSWEEP_VERSION;

}  // namespace stiffsweep
