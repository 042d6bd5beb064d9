// Assembles the statements of a .ode file into a model.
#include "frontends/ode/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "frontends/ode/scope.hpp"
#include "frontends/ode/zero_divisors.hpp"
#include "model/derivatives.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

using ode::Statement;
using Kind = Statement::Kind;

class Assembler {
 public:
  Assembler(ode::Source& source, Definition& model) : source_(source), model_(model), scope_(source, model) {}

  const ode::Scope& scope() const { return scope_; }

  void assemble(const std::string& file) {
    declare(Kind::state, model_.states, &Graph::state);
    model_.differential = model_.states.size();
    declare(Kind::unknown, model_.states, &Graph::state);
    declare(Kind::parameter, model_.parameters, &Graph::parameter);
    scope_.expand_quantities();
    if (model_.differential == 0)
      throw ModelError(file + ": the model has no differential equation, such as y' = -y");

    model_.initial.assign(model_.states.size(), Graph::zero);
    for (const Statement& statement : source_.statements) take_formula(statement);
    take_algebraic_equations();
    for (const ode::EventStatement& event : source_.events) take(event);
    // Values come last, so that editing one changes neither the order of the graph nor the generated code.
    for (const Statement& statement : source_.statements) take_value(statement);
    model_.t_end = model_.t_start + duration_;
    for (std::size_t i = 0; i < model_.events.size(); ++i) {
      warn_if_never_zero(model_.events[i], source_.events[i]);
      if (const auto warning = warning_if_never_rising(model_.graph, model_.events[i]))
        source_.warnings.push_back(source_.events[i].condition.place.text() + ": " + *warning);
    }
  }

 private:
  void declare(Kind kind, std::vector<std::string>& names, NodeId (Graph::*variable)(std::size_t)) {
    for (const Statement& statement : source_.statements) {
      if (statement.kind != kind) continue;
      scope_.bind(scope_.require(statement.name, statement.place), (model_.graph.*variable)(names.size()));
      names.push_back(source_.names[statement.name]);
    }
  }

  void take_formula(const Statement& statement) {
    if (statement.kind == Kind::state) model_.rhs.push_back(scope_.expand(statement.formula));
    if (statement.kind == Kind::residual) residuals_.push_back(&statement);
    if (statement.kind != Kind::output) return;
    model_.outputs.push_back(source_.names[statement.name]);
    model_.output_values.push_back(scope_.expand(statement.formula));
  }

  void take_value(const Statement& statement) {
    switch (statement.kind) {
      case Kind::parameter: model_.parameter_values.push_back(constant(statement)); break;
      case Kind::number: constant(statement); break;
      case Kind::option:
        (source_.names[statement.name] == "t0" ? model_.t_start : duration_) = constant(statement);
        break;
      case Kind::derived: of_parameters(statement, "the derived parameter"); break;
      case Kind::unknown:
      case Kind::initial: take_initial_value(statement); break;
      case Kind::state:
      case Kind::fixed:
      case Kind::time:
      case Kind::table:
      case Kind::function:
      case Kind::output:
      case Kind::residual: break;  // These have no default value to take.
    }
  }

  std::string name_of(const Statement& statement) const { return quote(source_.names[statement.name]); }

  /// Returns whether the statement gives a parameter an infinite value, as "par end=inf" does for a time that
  /// never comes.
  bool is_infinity(const Statement& statement) const {
    const std::vector<ode::Instruction>& code = statement.formula.code;
    const bool is_negated = code.size() == 2 && source_.names[code[1].name] == "unary -";
    if (code[0].kind != ode::Instruction::Kind::name || code.size() > (is_negated ? 2 : 1)) return false;
    const std::string word = lower_case(source_.names[code[0].name]);
    return statement.kind == Kind::parameter && (word == "inf" || word == "infinity") &&
           !scope_.defines(code[0].name);
  }

  double constant(const Statement& statement) {
    if (is_infinity(statement)) return statement.formula.code.size() == 1 ? HUGE_VAL : -HUGE_VAL;
    const Node node = model_.graph[scope_.expand(statement.formula)];
    if (node.op != Op::constant) {
      statement.formula.place.fail(
          "the value of " + name_of(statement) +
          " must be a constant; a line such as !b = 2*a derives one parameter from others");
    }
    if (!std::isfinite(node.value))
      statement.formula.place.fail("the value of " + name_of(statement) + " is not finite");
    return node.value;
  }

  NodeId of_parameters(const Statement& statement, const std::string& what) {
    const NodeId value = scope_.expand(statement.formula);
    if (model_.graph[value].varies()) {
      statement.formula.place.fail(what + " " + name_of(statement) + " may depend on parameters only");
    }
    return value;
  }

  void take_initial_value(const Statement& statement) {
    const ode::Scope::Symbol& symbol = scope_.require(statement.name, statement.place);
    if (symbol.statement->kind > Kind::unknown) {
      statement.place.fail(name_of(statement) + " is not a state, so it has no initial value");
    }
    const NodeId value = of_parameters(statement, "the initial value of");
    // A bare "solv y" must not undo an earlier "init y=1".
    if (statement.kind == Kind::initial || value != Graph::zero)
      model_.initial[model_.graph[*symbol.value].index()] = value;
  }

  void take_algebraic_equations() {
    const std::size_t unknowns = model_.states.size() - model_.differential;
    if (unknowns == 0 && residuals_.empty()) return;
    const auto first = std::ranges::find_if(source_.statements, [](const Statement& statement) {
      return statement.kind == Kind::unknown || statement.kind == Kind::residual;
    });
    if (residuals_.size() != unknowns) {
      first->place.fail(
          fmt::format("each '0=' needs one 'solv', but there are {} and {}", residuals_.size(), unknowns));
    }
    for (const Statement* residual : residuals_) model_.rhs.push_back(scope_.expand(residual->formula));
    try {
      match_algebraic_equations(model_);
    } catch (const ModelError& error) {
      first->place.fail(error.what());
    }
  }

  /// Adds an event. As in XPPAUT, an assignment sees the new values of the states that were assigned before
  /// it, but the old values of parameters and fixed quantities.
  void take(const ode::EventStatement& statement) {
    Event event{statement.kind, scope_.expand(statement.condition), {}};
    try {
      if (event.kind == Event::Kind::stop) check_stop_condition(model_.graph, event.condition);
    } catch (const ModelError& error) {
      statement.condition.place.fail(error.what());
    }
    std::vector<ode::Scope::Symbol*> targets;
    for (const auto& assignment : statement.assignments) {
      ode::Scope::Symbol& symbol = scope_.require(assignment.target, assignment.place);
      if (symbol.statement->kind > Kind::parameter)
        assignment.place.fail("an event can assign to states and parameters only");
      targets.push_back(&symbol);
      event.assignments.push_back({*symbol.value, Graph::zero});
    }
    for (std::size_t i = 0; i < targets.size(); ++i) {
      event.assignments[i].value = scope_.expand(statement.assignments[i].value);
      if (targets[i]->statement->kind != Kind::parameter)
        scope_.bind(*targets[i], event.assignments[i].value);
    }
    for (std::size_t i = 0; i < targets.size(); ++i) scope_.bind(*targets[i], event.assignments[i].target);
    model_.events.push_back(std::move(event));
  }

  /// Warns of an event with the sign 0 that will never fire. Such an event fires only where its condition is
  /// exactly 0. That can happen at the start, or if the condition jumps. But no step lands on a zero that the
  /// condition merely passes through.
  void warn_if_never_zero(const Event& event, const ode::EventStatement& statement) {
    if (event.kind != Event::Kind::on_zero) return;
    Graph graph = model_.graph;
    std::vector<NodeId> velocity(model_.states.size(), Graph::one);
    for (std::size_t i = 0; i < model_.differential; ++i) velocity[i] = model_.rhs[i];
    if (rates(graph, {&event.condition, 1}, velocity)[0] == Graph::zero) return;

    const double at_start = model_.values_at_start({&event.condition, 1})[0];
    if (at_start == 0 || std::isnan(at_start)) return;
    source_.warnings.push_back(fmt::format(
        "{}: with the sign 0 this event fires only if its condition is exactly 0, which no step will land "
        "on; write 'global {}' to fire where it {} through 0",
        statement.condition.place.text(), at_start < 0 ? 1 : -1, at_start < 0 ? "rises" : "falls"));
  }

  ode::Source& source_;
  Definition& model_;
  ode::Scope scope_;
  std::vector<const Statement*> residuals_;
  double duration_ = 20;
};

/// Turns these parameters into numbers, and returns whether there were any. A parameter that the bounds of a
/// sum or the distance of a shift read decides the structure of the model, so it cannot be swept.
bool fix_parameters(ode::Source& source, const std::set<const Statement*>& parameters) {
  for (Statement& statement : source.statements) {
    if (!parameters.contains(&statement)) continue;
    statement.kind = Kind::number;
    source.warnings.push_back(fmt::format("{}: a sum or a shift counts with {}, so it cannot be set or swept",
                                          statement.place.text(), quote(source.names[statement.name])));
  }
  return !parameters.empty();
}

Definition assemble(ode::Source& source, const std::string& name) {
  while (true) {
    const std::vector<std::string> earlier_warnings = source.warnings;
    Definition model;
    Assembler assembler(source, model);
    assembler.assemble(name);
    model.warnings = std::exchange(source.warnings, earlier_warnings);
    if (!fix_parameters(source, assembler.scope().counting_parameters())) return model;
  }
}

/// Returns the text with the lines of Source::rewritten replaced. All other lines keep their numbers.
std::string with_rewritten_lines(const std::string& text, const ode::Source& source) {
  std::string result;
  std::size_t offset = 0, number = 1;
  const auto next_line = [&] {
    const std::size_t start = std::exchange(offset, text.find('\n', offset) + 1);
    ++number;
    return std::string_view(text).substr(start, offset - start);
  };
  for (const auto& [line, replacement] : source.rewritten) {
    while (number < line->number) result += next_line();
    result += replacement + std::string(line->continuations.size() + 1, '\n');
    while (number <= line->number + line->continuations.size()) next_line();
  }
  return result.append(text, offset);
}

}  // namespace

Definition read_ode(const std::string& text, const std::string& name,
                    const std::optional<std::filesystem::path>& folder) {
  ode::Source source = ode::read_statements(text, name, folder);
  Definition model = assemble(source, name);
  if (source.names_solver) ode::replace_zero_divisors(model, name);
  model.text = with_rewritten_lines(text, source);
  return model;
}

}  // namespace stiffsweep
