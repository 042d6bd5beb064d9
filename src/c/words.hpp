// Reads the texts that a C program passes for a Stepper's inputs and options.
#pragma once

#include "stiffsweep/options.hpp"
#include "stiffsweep/sweep.hpp"

namespace stiffsweep {

/// Splits the text at its blanks, except within single or double quotes. Nothing else has a special meaning.
std::vector<std::string> split_words(std::string_view text);

struct OptionsAndSettings {
  Options options;
  Sweep fixed;  ///< The values that --set gives.
};

/// Reads options that are written as "--name value" or "--name=value", as on the command line.
OptionsAndSettings read_option_words(const std::vector<std::string>& words);

}  // namespace stiffsweep
