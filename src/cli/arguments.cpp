// From the command line's text to options and a sweep.
#include "cli/arguments.hpp"

#include <filesystem>

#include "cli/console.hpp"
#include "job/option_table.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

std::pair<std::string, std::string> name_and_value(const std::string& option, const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) throw InputError(option + " " + quote(text) + ": write NAME=VALUE");
  return {std::string(trim(text.substr(0, equals))), text.substr(equals + 1)};
}

}  // namespace

std::vector<std::string> Arguments::list(const std::string& name) const {
  return has(name) ? split(join(values.at(name), ","), ',') : std::vector<std::string>();
}

double Arguments::number(const std::string& name, double fallback) const { return has(name) ? require_number(text(name), "--" + name) : fallback; }

std::uint64_t Arguments::count(const std::string& name, std::uint64_t fallback) const {
  return has(name) ? require_count(text(name), "--" + name) : fallback;
}

Model Arguments::model() const {
  Model result = Model::from_file(subject);
  for (const std::string& warning : result.warnings()) print_error("warning: " + warning + "\n");
  return result;
}

Options Arguments::options() const {
  Options result;
  for (const OptionEntry& entry : option_table()) {
    for (const std::string& value : all(entry.name)) entry.read(result, value);
  }
  return result;
}

Sweep Arguments::sweep(const Model& model) const {
  for (const auto& [option, needed] : {std::pair{"keep", "params"}, {"decimal", "params"}, {"sampler", "samples"}, {"seed", "samples"}}) {
    if (has(option) && !has(needed)) throw InputError(std::string("--") + option + " needs --" + needed);
  }
  Sweep result;
  for (const std::string& item : list("set")) {
    const auto [name, value] = name_and_value("--set", item);
    result.set(name, require_number(value, "--set " + name));
  }
  TableFormat format{all("keep"), std::nullopt};
  if (has("decimal")) format.decimal = ".,"[require_name(text("decimal"), split("point,comma", ','), "a value of --decimal")];
  if (all("params").size() > 1) throw InputError("--params takes one table");
  if (has("params")) result.read_table(text("params"), model, format);

  std::vector<Distribution> distributions;
  std::vector<std::pair<std::string, std::string>> axes;
  for (const std::string& item : all("sweep")) {
    const auto [name, value] = name_and_value("--sweep", item);
    if (!Distribution::describes(value)) axes.emplace_back(name, value);
    else if (has("samples")) distributions.push_back(Distribution::parse(name, value));
    else throw InputError("--sweep " + quote(item) + ": an axis needs its number of points, as in LO:HI:N; to sample, add --samples N");
  }
  if (has("samples")) {
    const std::size_t sampler = require_name(text("sampler", "sobol"), split("sobol,lhs,random", ','), "a sampler");
    result.sample(distributions, count("samples", 0), static_cast<Sampler>(sampler), count("seed", 0));
  }
  for (const auto& [name, value] : axes) result.parse_axis(name, value);
  return result;
}

void Arguments::check_paths() const {
  namespace fs = std::filesystem;
  std::map<fs::path, std::string> roles;
  const auto claim = [&](const std::string& path, const std::string& role) {
    if (path.empty()) throw InputError(role + " has an empty path");
    std::error_code ignored;
    if (path == "-" ? role == "--params" : fs::is_other(path, ignored)) return;
    const auto [entry, is_new] = roles.emplace(fs::weakly_canonical(fs::absolute(path), ignored), role);
    if (!is_new) throw InputError(role + " would overwrite " + entry->second + ": both are " + quote(path));
  };
  if (command != "stability" && !subject.empty()) claim(subject, "the model");
  for (const std::string option : {"params", "output", "events", "plot", "report"}) {
    if (has(option) || option == "output") claim(text(option, "-"), "--" + option);
  }
}

}  // namespace stiffsweep::cli
