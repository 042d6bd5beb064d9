// Reads one phase of a Cantera file, with the species and reactions that it draws from its sections and from
// other files.
#pragma once

#include "frontends/cantera/mechanism.hpp"
#include "frontends/model_files.hpp"

namespace stiffsweep::cantera {

/// Reads the phase with this name, or the first ideal gas if the name is empty. For a bad file, it throws a
/// ModelError that names the file and the line.
Mechanism read_phase(ModelFiles& files, const std::string& name);

}  // namespace stiffsweep::cantera
