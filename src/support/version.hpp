// Holds the version of the program, which the build defines.
#pragma once

namespace stiffsweep {

inline constexpr const char* program_version = STIFFSWEEP_VERSION;

}  // namespace stiffsweep
