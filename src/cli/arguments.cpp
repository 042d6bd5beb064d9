// Turns the text of the command line into a model, options and a sweep.
#include "cli/arguments.hpp"

#include <filesystem>

#include "cli/console.hpp"
#include "job/option_table.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

std::pair<std::string, std::string> name_and_value(const std::string& option, const std::string& text) {
  // The name of a species may contain "=", and so may the path of a file. So --input is split at the first
  // "=", and the other options at the last.
  const std::size_t equals = option == "--input" ? text.find('=') : text.rfind('=');
  if (equals == std::string::npos) throw InputError(option + " " + quote(text) + ": write NAME=VALUE");
  return {std::string(trim(text.substr(0, equals))), text.substr(equals + 1)};
}

}  // namespace

std::vector<std::string> Arguments::list(const std::string& name) const {
  return has(name) ? split(join(values.at(name), ","), ',') : std::vector<std::string>();
}

double Arguments::number(const std::string& name, double fallback) const {
  return has(name) ? require_number(text(name), "--" + name) : fallback;
}

std::uint64_t Arguments::count(const std::string& name, std::uint64_t fallback) const {
  return has(name) ? require_count(text(name), "--" + name) : fallback;
}

Model Arguments::model() const {
  Options deciding;
  for (const OptionEntry& entry : option_table()) {
    if (entry.group != gas_group && entry.name != "precision") continue;
    for (const std::string& value : all(entry.name)) entry.read(deciding, value);
  }
  Model result = Model::from_file(subject, deciding);
  for (const std::string& warning : result.warnings()) print_error("warning: " + warning + "\n");
  return result;
}

Options Arguments::options() const {
  Options result;
  result.decimal = TableFormat::parse({}, text("decimal")).decimal;
  for (const OptionEntry& entry : option_table()) {
    for (const std::string& value : all(entry.name)) entry.read(result, value);
  }
  return result;
}

Sweep Arguments::sweep(const Model& model) const {
  for (const auto& [option, needed] :
       {std::pair{"keep", "params"}, {"sampler", "samples"}, {"seed", "samples"}}) {
    if (has(option) && !has(needed)) throw InputError(std::string("--") + option + " needs --" + needed);
  }
  if (has("decimal") && !has("params") && !has("input") && !has("doses") && !has("data") && !has("records"))
    throw InputError("--decimal needs --params, --input, --doses, --data or --records");
  Sweep result;
  for (const std::string& item : has("set") ? split_assignments(join(all("set"), ",")) : all("set")) {
    const auto [name, value] = name_and_value("--set", item);
    result.set(name, require_number(value, "--set " + name));
  }
  if (all("params").size() > 1) throw InputError("--params takes one table");
  if (has("params")) {
    TableFormat format = TableFormat::parse(all("keep"), text("decimal"));
    if (has("threads")) format.threads = count("threads", 1);
    format.keeps_id = has("records");
    result.read_table(text("params"), model, format);
  }
  std::vector<std::pair<std::string, std::string>> ranges;
  for (const std::string& item : all("sweep")) ranges.push_back(name_and_value("--sweep", item));
  return result.parse(ranges, has("samples") ? std::optional(count("samples", 0)) : std::nullopt,
                      text("sampler", "sobol"), count("seed", 0));
}

void Arguments::check_paths() const {
  namespace fs = std::filesystem;
  std::map<fs::path, std::string> roles;
  const auto claim = [&](const std::string& path, const std::string& role) {
    if (path.empty()) throw InputError(role + " has an empty path");
    std::error_code ignored;
    if (path == "-" ? role == "--params" : fs::is_other(path, ignored)) return;
    // A name such as /dev/stderr is written in place, and so replaces nothing.
    if (path != "-" && named_descriptor(path)) return;
    const auto [entry, is_new] = roles.emplace(fs::weakly_canonical(fs::absolute(path), ignored), role);
    // Several input series may come from one file.
    if (!is_new && role != "--input")
      throw InputError(role + " would overwrite " + entry->second + ": both are " + quote(path));
  };
  if (command != "stability" && !subject.empty()) claim(subject, "the model");
  for (const std::string& item : all("input"))
    claim(InputFile::parse(name_and_value("--input", item).second).path, "--input");
  for (const std::string option :
       {"doses", "data", "records", "params", "output", "ensemble", "events", "plot", "report", "cubin"}) {
    if (option == "output" && writes_no_results()) continue;
    if (has(option) || option == "output") claim(text(option, "-"), "--" + option);
  }
}

}  // namespace stiffsweep::cli
