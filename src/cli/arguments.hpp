// The command line, as typed.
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
  std::string subject;  ///< the model's path, or the method
  std::map<std::string, std::vector<std::string>>
      values;  ///< by long name, without dashes; a flag holds "true"

  bool has(const std::string& name) const { return values.contains(name); }
  /// The last value given.
  std::string text(const std::string& name, const std::string& fallback = "") const {
    return has(name) ? values.at(name).back() : fallback;
  }
  std::vector<std::string> all(const std::string& name) const {
    return has(name) ? values.at(name) : std::vector<std::string>();
  }
  /// All values, split at their commas.
  std::vector<std::string> list(const std::string& name) const;
  double number(const std::string& name, double fallback) const;
  std::uint64_t count(const std::string& name, std::uint64_t fallback) const;

  bool writes_no_results() const { return command == "run" && text("output") == "none"; }

  /// Also prints its warnings.
  Model model() const;
  Options options() const;
  Sweep sweep(const Model& model) const;
  /// Throws an InputError if an output would replace an input, or another output.
  void check_paths() const;
};

/// The exit code, if the program is done: after help, or a usage error.
std::variant<Arguments, int> parse(int count, char** words);

int run_command(const Arguments& arguments);
int verify_command(const Arguments& arguments);
int info_command(const Arguments& arguments);
int stability_command(const Arguments& arguments);
int stiffness_command(const Arguments& arguments);
int compare_command(const Arguments& arguments);

}  // namespace stiffsweep::cli
