// The entry point of the module that reads SBML. It needs libSBML, and so is loaded on demand.
#pragma once

#include <filesystem>

#include "model/definition.hpp"

/// `text` is as read_model_text() gives it, and `name` is for messages. Submodels may come from files in
/// `folder`, if there is one.
extern "C" void stiffsweep_read_sbml(const std::string& text, const std::string& name,
                                     const std::optional<std::filesystem::path>& folder,
                                     const stiffsweep::Drivers& drivers, stiffsweep::Definition& model);
