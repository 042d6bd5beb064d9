// Writes a definition in the .ode format.
#include "frontends/ode/writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontends/ode/scanner.hpp"
#include "frontends/ode/tables.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

std::string literal(double value) {
  if (std::isnan(value)) return "(0/0)";
  if (std::isinf(value)) return value > 0 ? "(1/0)" : "(-1/0)";
  return value < 0 ? fmt::format("({})", value) : fmt::format("{}", value);
}

std::string formula(Op op, const std::vector<std::string>& x) {
  const std::string_view name = op == Op::pow ? "^" : op == Op::floor ? "flr" : spelling(op);
  if (op == Op::select) return fmt::format("if({})then({})else({})", x[0], x[1], x[2]);
  if (x.size() == 2 && !std::isalpha(name[0])) return fmt::format("{} {} {}", x[0], name, x[1]);
  return fmt::format("{}({})", name, join(x, ", "));
}

/// Returns a prefix that no state or parameter of the model starts with.
std::string unused_prefix(const Definition& model) {
  std::string prefix = "_";
  const auto taken = [&](const std::string& name) { return name.starts_with(prefix); };
  while (std::ranges::any_of(model.states, taken) || std::ranges::any_of(model.parameters, taken))
    prefix += '_';
  return prefix;
}

}  // namespace

std::string write_ode(const Definition& model) {
  std::string text;
  const auto out = std::back_inserter(text);
  for (std::size_t i = 0; i < model.parameters.size(); ++i) {
    fmt::format_to(out, "par {}={}\n", model.parameters[i], model.parameter_values[i]);
  }

  const std::string prefix = unused_prefix(model);
  std::size_t count = 0;
  const auto define = [&](const std::string& value) {
    fmt::format_to(out, "{}{} = {}\n", prefix, ++count, value);
    return prefix + std::to_string(count);
  };
  std::vector<std::string> name(model.graph.size());
  for (const auto& [id, series] : model.series) {
    const std::string table = prefix + std::to_string(++count);
    text += ode::spell_table(table, {series, /*extends=*/false}) + '\n';
    name[id] = fmt::format("{}({})", table, ode::time_name);
  }
  for (const NodeId id : model.graph.needed_by(model.formulas(Definition::Part::all))) {
    if (!name[id].empty()) continue;
    const Node node = model.graph[id];
    std::vector<std::string> operands;
    for (const NodeId operand : node.operands()) operands.push_back(name[operand]);
    switch (node.op) {
      case Op::constant: name[id] = literal(node.value); break;
      case Op::time: name[id] = ode::time_name; break;
      case Op::state: name[id] = model.states[node.index()]; break;
      case Op::slot: name[id] = model.parameters[node.index()]; break;
      default: name[id] = define(formula(node.op, operands));
    }
  }

  for (std::size_t i = 0; i < model.states.size(); ++i) {
    const auto format = i < model.differential ? "init {0}={1}\n{0}' = {2}\n" : "solv {0}={1}\n0 = {2}\n";
    fmt::format_to(out, fmt::runtime(format), model.states[i], name[model.initial[i]], name[model.rhs[i]]);
  }
  for (std::size_t i = 0; i < model.outputs.size(); ++i) {
    fmt::format_to(out, "aux {} = {}\n", model.outputs[i], name[model.output_values[i]]);
  }
  for (const Event& event : model.events) {
    // Each value goes through a fixed quantity, which keeps its value from before the event. That makes the
    // assignments simultaneous.
    std::vector<std::string> assignments;
    for (const auto& [target, value] : event.assignments)
      assignments.push_back(name[target] + "=" + define(name[value]));
    if (event.kind == Event::Kind::stop) {
      fmt::format_to(out, "stop when {}\n", name[event.condition]);
    } else {
      fmt::format_to(out, "global {} {} {{{}}}\n", event.kind == Event::Kind::upward ? 1 : -1,
                     name[event.condition], join(assignments, "; "));
    }
  }
  fmt::format_to(out, "@ t0={}, total={}\n", model.t_start, model.t_end - model.t_start);
  return text;
}

}  // namespace stiffsweep
