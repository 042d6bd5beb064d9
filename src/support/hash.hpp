// Computes a 128-bit digest for cache keys and fingerprints.
#pragma once

#include <string>
#include <string_view>

namespace stiffsweep {

/// Returns the XXH3-128 hash of the bytes, in hexadecimal. Stores record such digests, so the algorithm must
/// never change.
std::string digest(std::string_view bytes);

}  // namespace stiffsweep
