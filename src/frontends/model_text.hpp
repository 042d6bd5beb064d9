// The text of a model, however it was saved.
#pragma once

#include <istream>
#include <string>

namespace stiffsweep {

/// In UTF-8, with a line feed after each line. Throws a ModelError if it is too large for a model.
std::string read_model_text(std::istream& input, const std::string& name);
std::string read_model_text(const std::string& path);

}  // namespace stiffsweep
