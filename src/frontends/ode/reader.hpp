// Assembles the statements of a .ode file into a model.
#pragma once

#include <filesystem>

#include "model/definition.hpp"

namespace stiffsweep {

/// `text` is as read_model_text() gives it, and `name` is for messages. Table files are sought in `folder`.
Definition read_ode(const std::string& text, const std::string& name,
                    const std::optional<std::filesystem::path>& folder);

}  // namespace stiffsweep
