// A 128-bit digest for cache keys and fingerprints.
#pragma once

#include <string>
#include <string_view>

namespace stiffsweep {

/// XXH3-128 in hexadecimal. Stores record it, so it must never change.
std::string digest(std::string_view bytes);

}  // namespace stiffsweep
