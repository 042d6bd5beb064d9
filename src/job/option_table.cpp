// Lists the options with the functions that read and print them as text.
#include "job/option_table.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "stiffsweep/error.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

using Names = std::vector<std::string>;

const Names& backend_names() {
  static const Names names = {"auto", "reference", "cpu", "cuda", "cuda-batched"};
  return names;
}

void read(double& value, std::string_view text, const std::string& option) {
  value = require_number(text, option);
}
void read(std::uint64_t& value, std::string_view text, const std::string& option) {
  value = require_count(text, option);
}
void read(bool& value, std::string_view text, const std::string& option) {
  value = require_name(text, Names{"false", "true"}, "a value of " + option) == 1;
}
void read(Names& values, std::string_view text, const std::string& /*option*/) {
  for (const std::string& item : split(text, ',')) values.push_back(item);
}
template <class T>
void read(std::optional<T>& value, std::string_view text, const std::string& option) {
  read(value.emplace(), text, option);
}

template <class T>
std::string print(const T& value) {
  return fmt::format("{}", value);
}
std::string print(const Names& values) { return join(values, ","); }
template <class T>
std::string print(const std::optional<T>& value) {
  return value ? print(*value) : "";
}

void read_method(Options& options, std::string_view text) {
  options.method = trim(text);
  options.method_is_chosen = true;
}

void read_times(Options& options, std::string_view text) {
  const Sweep times = Sweep().parse_axis("--save-at", text);
  if (times.size() + options.save_at.size() > most_output_times)
    throw InputError("--save-at may give at most 1e7 times");
  for (const double t : values_of(*times.dimensions()[0])) options.save_at.push_back(t);
}

std::string print_times(const Options& options) {
  const std::vector<double>& times = options.save_at;
  if (times.size() <= 20) return fmt::format("{}", fmt::join(times, ","));
  return fmt::format("{} times from {} to {}, digest {}", times.size(), times.front(), times.back(),
                     digest({reinterpret_cast<const char*>(times.data()), times.size() * sizeof(double)}));
}

void read_atol(Options& options, std::string_view text) {
  const Names items = split_assignments(text);
  if (std::ranges::count_if(items, [](const std::string& item) { return item.find('=') == item.npos; }) > 1) {
    throw InputError("--atol " + quote(text) +
                     ": give one value for all states, or name them, as in 1e-9,y2=1e-13");
  }
  for (const std::string& item : items) {
    const std::size_t equals = item.rfind('=');
    options.atol_is_chosen = options.atol_is_chosen || equals == item.npos;
    (equals == item.npos ? options.atol : options.state_atol[std::string(trim(item.substr(0, equals)))]) =
        require_number(item.substr(equals + 1), "--atol");
  }
}

std::string print_atol(const Options& options) {
  std::string text = print(options.atol);
  for (const auto& [name, value] : options.state_atol) text += fmt::format(",{}={}", name, value);
  return text;
}

/// Reads --guards. It takes "true" and "false" besides "on" and "off", since Python's True and False arrive
/// as those words.
void read_guards(Options& options, std::string_view text) {
  const auto truth = find_name(text, Names{"false", "true"});
  options.guards = (truth ? *truth : require_name(text, Names{"off", "on"}, "a value of --guards")) == 1;
}

void read_team(Options& options, std::string_view text) {
  const std::size_t choice =
      require_name(text, Names{"auto", "1", "2", "4", "8", "16", "32"}, "a value of --team");
  options.team = choice == 0 ? std::nullopt : std::optional(1 << (choice - 1));
}

void read_devices(Options& options, std::string_view text) {
  for (const std::string& item : split(text, ',')) {
    const bool all = lower_case(item) == "all";
    options.devices.push_back(
        all ? Options::all_devices
            : static_cast<int>(std::min<std::uint64_t>(require_count(item, "--devices"), 1 << 20)));
  }
}

std::string print_devices(const Options& options) {
  return options.devices == std::vector{Options::all_devices}
             ? "all"
             : fmt::format("{}", fmt::join(options.devices, ","));
}

void read_input(Options& options, std::string_view text) {
  const std::size_t equals = text.find('=');
  if (equals == text.npos)
    throw InputError("--input " + quote(text) + ": write NAME=FILE.csv, or NAME=FILE.csv:hold");
  const std::string name(trim(text.substr(0, equals)));
  const InputFile file = InputFile::parse(text.substr(equals + 1));
  if (!options.input.emplace(name, Series::read(file.path, name, file.interpolation, options.decimal)).second)
    throw InputError("--input names " + quote(name) + " twice");
}

std::string print_input(const Options& options) {
  Names parts;
  for (const auto& [name, series] : options.input) parts.push_back(name + ": " + series.description());
  return join(parts, "; ");
}

void read_doses(Options& options, std::string_view text) {
  if (!options.doses.rows().empty()) throw InputError("--doses takes one table");
  options.doses = Doses::read(std::string(text), options.decimal);
}

void read_data(Options& options, std::string_view text) {
  if (!options.data.empty()) throw InputError("--data takes one table");
  options.data = Data::read(std::string(text), options.decimal);
}

void read_records(Options& options, std::string_view text) {
  if (!options.records.empty()) throw InputError("--records takes one table");
  options.records = Records::read(std::string(text), options.decimal);
}

/// Describes the records. It adds whether each subject ends at its own last record, because the value of
/// --t-end alone does not show whether the user gave it or the library filled it in.
std::string print_records(const Options& options) {
  return options.records.description() + (options.ends_with_records ? ", each to its own end" : "");
}

class TableBuilder {
 public:
  std::vector<OptionEntry> entries;
  std::string group;
  bool affects_results = true;

  void custom(const char* name, const std::string& placeholder, const char* help,
              decltype(OptionEntry::read) reader, decltype(OptionEntry::print) printer) {
    entries.push_back(
        {name, placeholder, group, help, affects_results, std::move(reader), std::move(printer)});
  }

  template <class T>
  void value(const char* name, T Options::*member, const char* placeholder, const char* help) {
    custom(
        name, placeholder, help,
        [=](Options& options, std::string_view text) {
          read(options.*member, text, "--" + std::string(name));
        },
        [=](const Options& options) { return print(options.*member); });
  }

  /// Adds a flag that prints as empty unless it is set. A store that was written without the flag then has
  /// the same record of its options, and can be resumed.
  void flag(const char* name, bool Options::*member, const char* help) {
    value(name, member, "", help);
    entries.back().print = [=](const Options& options) { return options.*member ? "true" : ""; };
  }

  void gas_text(const char* name, std::string GasOptions::*member, const char* placeholder,
                const char* help) {
    custom(
        name, placeholder, help,
        [=](Options& options, std::string_view text) {
          if (trim(text).empty()) throw InputError("--" + std::string(name) + " is empty");
          if (!(options.gas.*member).empty()) throw InputError("--" + std::string(name) + " is given twice");
          options.gas.*member = trim(text);
        },
        [=](const Options& options) { return options.gas.*member; });
  }

  /// Adds an option that chooses an enumerator. `names` must be in the order of the enumerators.
  template <class Enum, class Member>
  void choice(const char* name, Member Options::*member, const Names& names, const char* help) {
    custom(
        name, join(names, "|"), help,
        [=](Options& options, std::string_view text) {
          options.*member = static_cast<Enum>(require_name(text, names, "a value of --" + std::string(name)));
        },
        [=](const Options& options) {
          const std::optional<Enum> chosen = options.*member;
          return chosen ? names[static_cast<std::size_t>(*chosen)] : "";
        });
  }
};

std::vector<OptionEntry> make_table() {
  TableBuilder table;
  table.group = "Times";
  table.value("t-start", &Options::t_start, "T", "Start time (default: the model's t0)");
  table.value("t-end", &Options::t_end, "T",
              "End time, which may lie before the start (default: the model's t0 + total)");
  table.custom("save-at", "LO:HI:N[:log]|T1,T2,...", "Output times (default: the end only)", read_times,
               print_times);

  table.flag("until-steady", &Options::until_steady,
             "End each system once it is within the tolerances of a stable steady state");

  table.group = gas_group;
  table.gas_text("phase", &GasOptions::phase, "NAME",
                 "The phase of a Cantera file (default: its first ideal gas)");
  const Names reactors = {"constant-pressure", "constant-volume", "isothermal"};
  table.custom(
      "reactor", join(reactors, "|"),
      "A closed reactor; the first two are adiabatic (default: constant-pressure)",
      [=](Options& options, std::string_view text) {
        options.gas.reactor = static_cast<Reactor>(require_name(text, reactors, "a value of --reactor"));
      },
      [=](const Options& options) {
        const Reactor reactor = options.gas.reactor.value_or(Reactor::constant_pressure);
        return reactor == Reactor::constant_pressure ? "" : reactors[static_cast<std::size_t>(reactor)];
      });
  table.gas_text("mixture", &GasOptions::mixture, "NAME:MOLES,...",
                 "The initial composition (default: the file's own state)");
  table.gas_text("fuel", &GasOptions::fuel, "NAME:MOLES,...",
                 "With --oxidizer, it adds the parameter phi, the equivalence ratio");
  table.gas_text("oxidizer", &GasOptions::oxidizer, "NAME:MOLES,...", "Such as O2:1,N2:3.76");
  table.custom(
      "ignition", "RISE", "End a system once T has risen by so many K, and add the column 'delay'",
      [](Options& options, std::string_view text) { read(options.gas.ignition, text, "--ignition"); },
      [](const Options& options) { return print(options.gas.ignition); });

  table.group = "Inputs";
  table.custom("input", "NAME=FILE.csv[:hold]", "A parameter follows the file's columns 'time' and NAME",
               read_input, print_input);
  table.custom("doses", "FILE.csv",
               "Columns: time, state, amount; and optionally duration, rate, every, count", read_doses,
               [](const Options& options) { return options.doses.description(); });
  table.custom("records", "FILE.csv", "A system for each ID of a table with ID, TIME, AMT, EVID and so on",
               read_records, print_records);

  table.group = "Derivatives and data";
  table.value("sensitivity", &Options::sensitivity, "NAMES",
              "Add the derivatives with respect to these parameters and initial values");
  table.value("parts", &Options::parts, "N",
              "Divide the sensitivities of each system among N lanes, from 1 to 8");
  table.custom("data", "FILE.csv",
               "Add chi2, the misfit to the columns: time, NAME, and optionally sigma:NAME", read_data,
               [](const Options& options) { return options.data.description(); });
  table.custom(
      "observe", "NAME", "Add chi2, the misfit of this state or output to the column DV of the records",
      [](Options& options, std::string_view text) {
        if (!options.observe.empty()) throw InputError("--observe takes one name");
        options.observe = trim(text);
        if (options.observe.empty()) throw InputError("--observe is empty");
      },
      [](const Options& options) { return options.observe; });

  table.group = "Method and accuracy";
  table.custom(
      "method", "NAME",
      "One of 'stiffsweep methods', or auto to try several (default: trbdf2; with --accuracy, rodas5p)",
      read_method, [](const Options& options) { return options.method; });
  table.value("rtol", &Options::rtol, "TOL", "Relative tolerance (default: 1e-4)");
  table.custom("atol", "TOL|NAME=TOL",
               "Absolute tolerance, of all states or of one (default: 1e-9, or as suits the format)",
               read_atol, print_atol);
  table.value("step", &Options::step, "H", "Take fixed steps");
  table.value("first-step", &Options::first_step, "H", "The first adaptive step (default: automatic)");
  table.value("max-step", &Options::max_step, "H", "The longest adaptive step");
  table.value("max-steps", &Options::max_steps, "N",
              "Attempts allowed to a system (default: 100000, renewed while it keeps pace)");
  table.value("nonnegative", &Options::nonnegative, "NAMES", "States to keep from going below zero");

  table.value("accuracy", &Options::accuracy, "E",
              "Bound the error of each result, and add the column 'error'");
  table.custom("guards", "on|off", "Check each step for what its error estimate cannot see (default: on)",
               read_guards, [](const Options& options) { return options.guards ? "" : "off"; });

  table.group = "Details of the method";
  table.value("gamma", &Options::gamma, "G", "The inner point of trbdf2 (default: 2 - sqrt(2))");
  table.value("alpha", &Options::alpha, "A", "The inner point of rk2 (default: 2/3)");
  table.choice<FirstStage>("first-stage", &Options::first_stage, {"smoothed", "explicit"},
                           "Reuse the last stage, or evaluate f");
  table.choice<Estimate>("estimate", &Options::estimate, {"filtered", "raw", "extrapolated"},
                         "The error estimate of a diagonally implicit method");
  table.choice<Jacobian>("jacobian", &Options::jacobian, {"exact", "fd"},
                         "From the formulas, or by central differences");
  table.choice<JacobianUpdate>("jacobian-update", &Options::jacobian_update,
                               {"auto", "lazy", "step", "iteration"},
                               "When Newton's method gets a new Jacobian");
  table.choice<Nonlinear>("nonlinear", &Options::nonlinear, {"newton", "damped", "fixed-point"},
                          "The iteration for implicit stages");

  table.group = "Columns";
  table.value("select", &Options::select, "NAMES", "The states and outputs to save (default: all)");
  table.value("reduce", &Options::reduce, "KIND:NAME,...",
              "Add summaries of the trajectory: max, min, mean, integral, argmax, argmin;\nand with "
              "NAME@LEVEL above, crossings, period");
  table.value("reduce-from", &Options::reduce_from, "T", "Leave the time before T out of the summaries");
  table.value("reduce-to", &Options::reduce_to, "T", "Leave the time after T out of the summaries");
  table.flag("lyapunov", &Options::lyapunov,
             "Add the largest Lyapunov exponent, over the window of the summaries");
  table.value("stats", &Options::stats, "", "Add the counters");

  table.group = "Machine";
  table.choice<Backend>("backend", &Options::backend, backend_names(), "Where to solve");
  table.choice<Precision>("precision", &Options::precision, {"f64", "f32"}, "Doubles or floats");
  table.choice<LuLibrary>("lu", &Options::lu, {"auto", "cublas", "cusolver"},
                          "What factors the matrices of cuda-batched");
  table.custom("team", "auto|1|2|4|8|16|32", "The GPU threads that share one system on cuda", read_team,
               [](const Options& options) { return print(options.team); });
  table.choice<Simd>("simd", &Options::simd, {"auto", "scalar", "baseline", "avx2", "avx512"},
                     "The instructions that cpu uses");
  table.affects_results = false;
  table.choice<Compiler>("compiler", &Options::compiler, {"auto", "builtin", "host"},
                         "What makes the code for cpu; builtin needs no C++ compiler");
  table.value("threads", &Options::threads, "N", "CPU threads (default: all cores)");
  table.custom("devices", "I,J,...|all", "The GPUs that share the sweep (default: 0)", read_devices,
               print_devices);
  table.value("chunk", &Options::chunk, "N", "The most systems solved and written at a time");
  table.group = "Method and accuracy";
  table.value("spot-check", &Options::spot_check, "N",
              "Solve N systems again, and report their worst error (default: up to 32)");
  return std::move(table.entries);
}

}  // namespace

InputFile InputFile::parse(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  const std::string suffix = colon == text.npos ? "" : lower_case(text.substr(colon + 1));
  if (suffix != "hold" && suffix != "linear") return {std::string(text), Interpolation::linear};
  return {std::string(text.substr(0, colon)), suffix == "hold" ? Interpolation::hold : Interpolation::linear};
}

const std::vector<OptionEntry>& option_table() {
  static const std::vector<OptionEntry> table = make_table();
  return table;
}

Options& Options::set(std::string_view name, std::string_view value) {
  Names names;
  for (const OptionEntry& entry : option_table()) names.push_back(entry.name);
  option_table()[require_name(name, names, "an option")].read(*this, value);
  return *this;
}

std::string_view name_of(Backend backend) { return backend_names()[static_cast<std::size_t>(backend)]; }

}  // namespace stiffsweep
