// Starts the program: it dispatches the command, and turns exceptions into messages and exit codes.
#include <csignal>

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cli/signals.hpp"
#include "support/files.hpp"

namespace stiffsweep::cli {
namespace {

int dispatch(const Arguments& arguments) {
  arguments.check_paths();
  if (arguments.command == "run") return run_command(arguments);
  if (arguments.command == "verify") return verify_command(arguments);
  if (arguments.command == "info") return info_command(arguments);
  if (arguments.command == "stability") return stability_command(arguments);
  if (arguments.command == "stiffness") return stiffness_command(arguments);
  if (arguments.command == "compare") return compare_command(arguments);
  write_file("-", describe_methods());
  return success;
}

}  // namespace
}  // namespace stiffsweep::cli

int main(int count, char** words) {
  using namespace stiffsweep::cli;
  // Ignoring these signals turns a closed pipe and a file over its size limit into ordinary errors, after
  // which partial files are removed.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    watch_signals();
    const auto parsed = parse(count, words);
    return std::holds_alternative<int>(parsed) ? std::get<int>(parsed)
                                               : dispatch(std::get<Arguments>(parsed));
  } catch (const std::exception&) {
    return report_failure();
  }
}
