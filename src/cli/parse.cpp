// Defines the commands, their options and their help, and parses the command line.
#include <CLI/CLI.hpp>

#include <algorithm>

#include "cli/arguments.hpp"
#include "job/option_table.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

struct Parser {
  CLI::App& program;
  Arguments& arguments;
  std::span<char*> words;
};

class Command {
 public:
  Command(const Parser& parser, const std::string& name, const std::string& help, const std::string& example)
      : app_(parser.program.add_subcommand(name, help)),
        arguments_(parser.arguments),
        is_typed_(std::ranges::count(parser.words, name) > 0) {
    app_->footer("Example:\n  stiffsweep " + name + " " + example);
    app_->callback([&arguments = arguments_, name] { arguments.command = name; });
  }

  Command& subject(const std::string& name, const std::string& help, bool required = true) {
    app_->add_option(name, arguments_.subject, help)->required(required)->type_name("");
    return *this;
  }

  Command& group(const std::string& name) {
    group_ = name;
    return *this;
  }

  /// Adds an option. If it has no placeholder, it is a flag.
  Command& option(const std::string& name, const std::string& placeholder, const std::string& help) {
    // Only the command that was typed gets its options, since adding those of all commands would take longer
    // than a small run.
    if (!is_typed_) return *this;
    const std::string spelling = name == "output" ? "-o,--output" : "--" + name;
    std::map<std::string, std::vector<std::string>>& values = arguments_.values;
    if (placeholder.empty()) {
      app_->add_flag_callback(
              spelling, [&values, name] { values[name] = {"true"}; }, help)
          ->group(group_);
      return *this;
    }
    const CLI::callback_t store = [&values, name](const CLI::results_t& words) {
      values[name] = words;
      return true;
    };
    app_->add_option(spelling, store, help)
        ->type_name(placeholder)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
        ->group(group_);
    return *this;
  }

  Command& solver_options(const std::function<bool(const std::string&)>& wanted = nullptr) {
    for (const OptionEntry& entry : option_table()) {
      if (!wanted || wanted(entry.name)) group(entry.group).option(entry.name, entry.placeholder, entry.help);
    }
    return *this;
  }

  Command& sweep_options() {
    return subject("MODEL", "A model: .ode, SBML, Cantera's YAML or KPP")
        .group("Sweep")
        .option("set", "NAME=V", "A parameter, or the initial value of a state")
        .option("sweep", "NAME=LO:HI:N[:log]",
                "An axis, ends included, or NAME=V1,V2,...; the last varies fastest.\nWith --samples also "
                "LO:HI[:log], normal:MEAN:SD or lognormal:MU:SIGMA")
        .option("params", "FILE.csv", "One system for each row; columns name parameters or states")
        .option("keep", "COLUMN", "Carry a column of the table to the output as a label")
        .option("decimal", "point|comma", "The tables' decimal mark, where a file leaves it in doubt")
        .option("samples", "N", "Draw N systems from the ranges and distributions of --sweep")
        .option("sampler", "sobol|lhs|random", "How to draw them (default: sobol)")
        .option("seed", "S", "The seed of the samples (default: 0)");
  }

  Command& table_output() {
    return group("Output")
        .option("output", "FILE.csv", "Default: standard output")
        .option("plot", "FILE.png|.svg", "Draw a picture, with gnuplot")
        .option("quiet", "", "Print no progress and no report");
  }

 private:
  CLI::App* app_;
  Arguments& arguments_;
  bool is_typed_;
  std::string group_ = "Options";
};

void add_commands(const Parser& parser) {
  Command(parser, "run", "Integrate a sweep",
          "robertson.ode --sweep k1=0.004:0.4:100:log --t-end 1e5 -o sweep.csv")
      .sweep_options()
      .solver_options()
      .group("Output")
      .option("output", "FILE.csv|NAME.zarr|none", "Default: CSV on standard output")
      .option("ensemble", "FILE.csv", "Save statistics across the systems, for each column and time")
      .option("quantiles", "Q1,Q2,...", "Those of --ensemble (default: 0.05,0.5,0.95)")
      .option("events", "FILE.csv", "Record the system, number, time and state of each event")
      .option("plot", "FILE.png|.svg", "Draw the results, with gnuplot")
      .option("plot-value", "NAME", "The state, output or summary to draw (default: the first)")
      .option("plot-events", "NAME", "Draw this state at each event against the first swept name")
      .option("report", "FILE.json", "Save the report for scripts")
      .option("quiet", "", "Print no progress, and no report unless systems fail")
      .group("Zarr stores")
      .option("resume", "", "Compute only what the store lacks")
      .option("overwrite", "", "Replace an existing store")
      .option("compression", "none|zstd", "Default: none")
      .option("shard", "I/N|auto",
              "Compute every Nth chunk from number I, where 0 <= I < N; auto asks Slurm");
  Command(parser, "verify", "Check a back end against the reference",
          "robertson.ode --sweep k1=0.01:0.1:1000")
      .sweep_options()
      .solver_options([](const std::string& name) { return name != "spot-check"; })
      .group("Verification")
      .option("bound", "B", "The largest error that passes, in units of atol + rtol*|y| (default: 100)")
      .option("systems", "N", "Check an even sample of this many (default: 1000)")
      .option("quiet", "", "Print nothing if it passes");
  Command(parser, "info", "Show the back ends and devices, or a model",
          "robertson.ode --method rodas5p --arch 89")
      .subject("MODEL", "A model: .ode, SBML, Cantera's YAML or KPP", /*required=*/false)
      .option("arch", "NN", "Compile the CUDA kernel for sm_NN (default: the first GPU, else 80)")
      .option("cubin", "FILE", "Save that kernel's machine code, for nvdisasm; it needs --arch")
      .solver_options([](const std::string& name) { return name != "sensitivity"; });
  const Command methods(parser, "methods", "List the methods and their properties", "");
  Command(parser, "stability", "Tabulate a method's amplification factor",
          "trbdf2 --real -10:15:251 --plot region.png")
      .subject("METHOD", "See 'stiffsweep methods'")
      .option("real", "LO:HI:N", "The real parts of z (default: -6:6:241)")
      .option("imag", "LO:HI:N", "The imaginary parts (default: -6:6:241)")
      .option("omega-h", "X", "The step, in radians, for the errors of an oscillation (default: 0.1)")
      .solver_options([](const std::string& name) { return name == "gamma" || name == "alpha"; })
      .table_output();
  Command(parser, "stiffness", "Tabulate the Jacobian's eigenvalues along the solution",
          "robertson.ode --save-at 1e-5:1e5:11:log")
      .sweep_options()
      .option("systems", "N", "Examine an even sample of this many (default: 10)")
      .solver_options([](const std::string& name) {
        return name != "select" && name != "stats" && name != "spot-check" && !name.starts_with("reduce") &&
               name != "sensitivity" && name != "data" && name != "records" && name != "observe" &&
               name != "lyapunov";
      })
      .table_output();
  Command(parser, "compare", "Tabulate error against work for several methods",
          "robertson.ode --methods trbdf2,rodas4")
      .group("Comparison")
      .option("methods", "A,B,...", "The methods to compare")
      .option("rtols", "LO:HI:N:log|R1,R2,...",
              "Tolerances for the adaptive methods (default: 1e-3:1e-8:6:log)")
      .option("steps", "LO:HI:N:log|H1,H2,...",
              "Fixed steps for the others, and for all if there is no --rtols")
      .option("systems", "N", "Solve an even sample of this many (default: 1000)")
      .sweep_options()
      .solver_options([](const std::string& name) {
        return name != "method" && name != "stats" && name != "accuracy" && name != "spot-check";
      })
      .table_output();
}

/// Returns a message about a command or an option that does not exist, which suggests the nearest one that
/// does. The message is empty if the error is of another kind.
std::string suggestion(CLI::App& program) {
  const std::vector<CLI::App*> chosen = program.get_subcommands();
  const std::vector<std::string> extras = program.remaining(true);
  if (extras.empty()) return "";
  std::vector<std::string> names;
  if (chosen.empty()) {
    for (const CLI::App* command : program.get_subcommands({})) names.push_back(command->get_name());
    return quote(extras[0]) + " is not a command" + suggest(extras[0], names);
  }
  for (const CLI::Option* option : chosen[0]->get_options()) {
    if (!option->get_lnames().empty()) names.push_back("--" + option->get_lnames()[0]);
  }
  const std::string word = extras[0].substr(0, extras[0].find('='));
  return word.starts_with('-')
             ? quote(word) + " is not an option of " + chosen[0]->get_name() + suggest(word, names)
             : "";
}

}  // namespace

std::variant<Arguments, int> parse(int count, char** words) {
  CLI::App program("Solves parameter sweeps of small stiff ODE systems, on GPUs and SIMD CPUs.",
                   "stiffsweep");
  program.get_formatter()->column_width(34);
  program.set_version_flag("--version", "stiffsweep " + version());
  program.require_subcommand(1);
  Arguments arguments;
  add_commands({program, arguments, {words, static_cast<std::size_t>(count)}});
  program.footer(
      "Exit codes: 0 all well, 1 a run-time error or a mismatch, 2 bad input, 3 some systems failed, 130 "
      "interrupted.");
  try {
    program.parse(count, words);
  } catch (const CLI::Success& request) {
    return program.exit(request);
  } catch (const CLI::ParseError& error) {
    const std::string hint = suggestion(program);
    std::cerr << (count == 1 ? program.help()
                             : "error: " + (hint.empty() ? error.what() : hint) + "\nSee --help.\n");
    return bad_input;
  }
  return arguments;
}

}  // namespace stiffsweep::cli
