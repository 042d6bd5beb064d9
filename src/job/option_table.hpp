// Lists the options with the functions that read and print them as text. The command line, Python's keyword
// arguments and the record of a run in a store all come from this one table.
#pragma once

#include <functional>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// The name of the group whose options decide how a model is read.
constexpr const char* gas_group = "Cantera mechanisms";

struct OptionEntry {
  /// The name of the option, without the leading dashes.
  std::string name;
  /// What the help shows for the value, such as "TOL". It is empty for a flag.
  std::string placeholder;
  std::string group;
  std::string help;
  bool affects_results;
  std::function<void(Options&, std::string_view)> read;
  /// Returns the option's value as text, which is empty if the option is not set.
  std::function<std::string(const Options&)> print;
};

const std::vector<OptionEntry>& option_table();

constexpr std::uint64_t most_output_times = 10'000'000;

/// The file of an input series, as it is written after NAME= in --input.
struct InputFile {
  std::string path;
  Interpolation interpolation;

  static InputFile parse(std::string_view text);
};

}  // namespace stiffsweep
