// What the throughput benchmark solves.
#pragma once

#include <fmt/format.h>

#include <filesystem>
#include <functional>

#include "../traced.hpp"

namespace bench::throughput {

using namespace stiffsweep;

struct Setting {
  std::string name, value;
};

inline Options with_settings(Options options, const std::vector<Setting>& settings) {
  for (const Setting& setting : settings) options.set(setting.name, setting.value);
  return options;
}

/// A model, the inputs in which its systems differ, and the options to solve them with.
struct Workload {
  Model model;
  std::vector<Distribution> ranges;
  Options options;
};

/// A workload that is only loaded if the filter selects one of its benchmarks.
struct Problem {
  std::string name;
  std::function<Workload()> load;
};

inline std::vector<Problem> built_in_problems(const std::vector<Setting>& settings) {
  const double rtol = with_settings({}, settings).rtol;
  std::vector<Problem> problems;
  for_each_problem([&](auto problem) {
    const Setup setup = problem.setup();
    const Options options = with_settings({.atol = setup.scale * rtol}, settings);
    problems.push_back({setup.name, [=] { return Workload{trace(problem), ranges_of(setup), options}; }});
  });
  return problems;
}

/// A Solver needs an input even if all systems are alike. This one leaves the model as it is.
inline Distribution constant_input(const Model& model) {
  const bool has_parameter = !model.parameters().empty();
  const double value = has_parameter ? model.parameter_values().front() : model.initial_values().at(0);
  return {has_parameter ? model.parameters().front() : model.states().front(), Distribution::Kind::uniform,
          value, value};
}

/// Reads the argument of --model, which is FILE or FILE:PARAM=LO:HI.
inline Problem problem_of_file(const std::string& text, const Options& options) {
  const std::size_t equals = text.rfind('='),
                    colon = equals == text.npos ? text.npos : text.rfind(':', equals);
  const std::filesystem::path path = text.substr(0, colon);
  std::optional<Distribution> range;
  if (colon != text.npos)
    range = Distribution::parse(text.substr(colon + 1, equals - colon - 1), text.substr(equals + 1));
  return {path.stem(), [=] {
            const Model model = Model::from_file(path);
            return Workload{model, {range ? *range : constant_input(model)}, options};
          }};
}

/// One benchmark.
struct Case {
  Problem problem;
  Backend backend;
  std::string method;
  std::size_t systems;
  std::optional<int> team = {};  ///< Without it, the product chooses.

  std::string engine() const {
    return team ? fmt::format("{}-team{}", name_of(backend), *team) : std::string(name_of(backend));
  }
  std::string name() const { return fmt::format("{}/{}/{}/{}", problem.name, engine(), method, systems); }

  Workload load() const {
    Workload workload = problem.load();
    workload.options.set("method", method).backend = backend;
    if (team) workload.options.team = team;
    return workload;
  }
};

}  // namespace bench::throughput
