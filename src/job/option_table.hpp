// The options as text: one table behind the command line, Python's keywords, and the record in a store.
#pragma once

#include <functional>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// The options of this group decide how a model is read.
constexpr const char* gas_group = "Cantera mechanisms";

struct OptionEntry {
  std::string name;         ///< without dashes in front
  std::string placeholder;  ///< empty for a flag
  std::string group;
  std::string help;
  bool affects_results;
  std::function<void(Options&, std::string_view)> read;
  std::function<std::string(const Options&)> print;  ///< empty if it is not set
};

const std::vector<OptionEntry>& option_table();

constexpr std::uint64_t most_output_times = 10'000'000;

/// What follows NAME= in --input.
struct InputFile {
  std::string path;
  Interpolation interpolation;

  static InputFile parse(std::string_view text);
};

}  // namespace stiffsweep
