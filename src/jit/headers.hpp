// Gives access to the headers that generated code includes. The build embeds their text in the library, so
// that an installed copy needs no source tree.
#pragma once

#include <span>

namespace stiffsweep {

struct Header {
  const char* path;
  const char* text;
};

std::span<const Header> embedded_headers();

}  // namespace stiffsweep
