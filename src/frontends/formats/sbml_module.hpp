// Declares the entry point of the module that reads SBML. The module needs libSBML, and so is loaded only on
// demand.
#pragma once

#include <filesystem>

#include "model/definition.hpp"

/// Reads SBML into `model`. `text` must be as read_model_text() returns it, and `name` is used in messages.
/// Submodels may come from files in `folder`, if there is one.
extern "C" void stiffsweep_read_sbml(const std::string& text, const std::string& name,
                                     const std::optional<std::filesystem::path>& folder,
                                     const stiffsweep::Drivers& drivers, stiffsweep::Definition& model);
