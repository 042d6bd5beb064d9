// Reads the texts that a C program passes for a Stepper's inputs and options.
#pragma once

#include "stiffsweep/options.hpp"
#include "stiffsweep/sweep.hpp"

namespace stiffsweep {

/// Splits the text at its blanks, except within single or double quotes. Nothing else has a special meaning.
std::vector<std::string> split_words(std::string_view text);

struct OptionsAndSettings {
  Options options;
  Sweep fixed;  ///< It holds what --set gives.
};

/// Takes "--name value" and "--name=value", as the command line does.
OptionsAndSettings read_option_words(const std::vector<std::string>& words);

}  // namespace stiffsweep
