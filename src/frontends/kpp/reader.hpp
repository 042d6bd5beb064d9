// Makes a model from the files of KPP, the Kinetic PreProcessor.
#pragma once

#include "frontends/model_files.hpp"
#include "model/definition.hpp"

namespace stiffsweep {

Definition read_kpp(ModelFiles files);

}  // namespace stiffsweep
