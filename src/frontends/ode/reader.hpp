// Assembles the statements of a .ode file into a model.
#pragma once

#include <filesystem>

#include "model/definition.hpp"

namespace stiffsweep {

/// Reads a model in the .ode format. `text` must be as read_model_text() returns it, and `name` is used in
/// messages. Table files are looked for in `folder`.
Definition read_ode(const std::string& text, const std::string& name,
                    const std::optional<std::filesystem::path>& folder);

}  // namespace stiffsweep
