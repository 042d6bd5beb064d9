// Makes a model of a closed reactor from a Cantera file.
#pragma once

#include "frontends/model_files.hpp"
#include "model/definition.hpp"

namespace stiffsweep {

/// Reads a Cantera file. The drivers choose the phase, the kind of reactor and its initial composition.
Definition read_cantera(ModelFiles files, const Drivers& drivers);

}  // namespace stiffsweep
