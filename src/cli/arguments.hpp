// Holds the command line as it was typed, and declares the commands that act on it.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "stiffsweep/stiffsweep.hpp"

namespace stiffsweep::cli {

enum ExitCode { success = 0, failure = 1, bad_input = 2, systems_failed = 3, interrupted = 130 };

struct Arguments {
  std::string command;
  /// The positional argument, which is the path of the model or the name of a method.
  std::string subject;
  /// The values of each option, under its long name without dashes. A flag has the value "true".
  std::map<std::string, std::vector<std::string>> values;

  bool has(const std::string& name) const { return values.contains(name); }
  /// Returns the last value that was given for an option, or the fallback if there is none.
  std::string text(const std::string& name, const std::string& fallback = "") const {
    return has(name) ? values.at(name).back() : fallback;
  }
  std::vector<std::string> all(const std::string& name) const {
    return has(name) ? values.at(name) : std::vector<std::string>();
  }
  /// Returns all values of an option, split at their commas.
  std::vector<std::string> list(const std::string& name) const;
  double number(const std::string& name, double fallback) const;
  std::uint64_t count(const std::string& name, std::uint64_t fallback) const;

  bool writes_no_results() const { return command == "run" && text("output") == "none"; }

  /// Reads the model, and prints its warnings.
  Model model() const;
  Options options() const;
  Sweep sweep(const Model& model) const;
  /// Throws an InputError if an output file would replace an input file or another output file.
  void check_paths() const;
};

/// Parses the command line. Returns an exit code instead of the arguments if the program has nothing more to
/// do, as after --help or a usage error.
std::variant<Arguments, int> parse(int count, char** words);

int run_command(const Arguments& arguments);
int verify_command(const Arguments& arguments);
int info_command(const Arguments& arguments);
int stability_command(const Arguments& arguments);
int stiffness_command(const Arguments& arguments);
int compare_command(const Arguments& arguments);

}  // namespace stiffsweep::cli
