// Cuts the text of a .ode file into the lines of its statements.
#pragma once

#include "frontends/ode/statements.hpp"

namespace stiffsweep::ode {

/// Fills in Source::lines. It joins continued lines and drops comments.
void read_lines(std::string_view rest, const std::string& file, Source& source);

}  // namespace stiffsweep::ode
