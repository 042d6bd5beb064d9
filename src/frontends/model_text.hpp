// Reads the text of a model, whatever its encoding and its line ends are.
#pragma once

#include <istream>
#include <string>

namespace stiffsweep {

/// Returns the text in UTF-8, with a line feed after each line. Throws a ModelError if it is too large for a
/// model.
std::string read_model_text(std::istream& input, const std::string& name);
std::string read_model_text(const std::string& path);

}  // namespace stiffsweep
