// Assembles the statements of a .ode file into a model.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

/// `text` is as read_model_text() gives it, and `name` is for messages.
Definition read_ode(std::string text, const std::string& name);

}  // namespace stiffsweep
