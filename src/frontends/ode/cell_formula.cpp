// Reads a formula that stands in the cell of a table.
#include "frontends/ode/cell_formula.hpp"

#include <fmt/format.h>

#include <cmath>

#include "frontends/ode/formula.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

CellFormula scaled(CellFormula formula, double factor) {
  return {factor * formula.offset, factor * formula.factor, factor == 0 ? Graph::zero : formula.node};
}

/// Applies an operator or a function to cell formulas. Sums, and most products and quotients, keep their
/// numbers out of the graph. For any other operation, the whole operands go into the graph.
CellFormula call_in_cell(const std::string& name, std::span<const CellFormula> x, Graph& graph) {
  const auto function = builtins().find(lower_case(name));
  if (function == builtins().end()) throw InputError(quote(name) + " is not a function");
  if (function->second.arity != x.size())
    throw InputError(fmt::format("{} takes {} arguments", quote(name), function->second.arity));
  if (name == "unary -") return scaled(x[0], -1);
  if (name == "+" || name == "-") {
    const CellFormula a = x[0], b = scaled(x[1], name == "+" ? 1 : -1);
    CellFormula sum = a.is_number() ? b : a;
    if (!a.is_number() && !b.is_number())
      sum = CellFormula::of_node(graph, (a.without_offset(graph) + b.without_offset(graph)).id);
    sum.offset = a.offset + b.offset;
    return sum;
  }
  if (name == "*" && (x[0].is_number() || x[1].is_number()))
    return x[0].is_number() ? scaled(x[1], x[0].offset) : scaled(x[0], x[1].offset);
  if (name == "/" && x[1].is_number())
    return {x[0].offset / x[1].offset, x[0].factor / x[1].offset, x[0].node};
  if ((name == "*" || name == "/") && x[1].offset == 0 && (x[0].offset == 0 || x[0].is_number())) {
    const Term left{&graph, x[0].is_number() ? Graph::one : x[0].node}, right{&graph, x[1].node};
    const double factor = x[0].is_number() ? x[0].offset : x[0].factor;
    return scaled(CellFormula::of_node(graph, (name == "*" ? left * right : left / right).id),
                  name == "*" ? factor * x[1].factor : factor / x[1].factor);
  }
  std::vector<NodeId> operands;
  for (const CellFormula& operand : x) operands.push_back(operand.whole(graph).id);
  return CellFormula::of_node(graph, function->second.build(graph, operands));
}

}  // namespace

CellFormula read_cell_formula(const std::string& text, Graph& graph,
                              const std::function<NodeId(const std::string&)>& value_of) try {
  const std::string no_file;
  const Line line{&no_file, 1, text, {}};
  Scanner scanner(line, std::nullopt);
  Names names;
  const Formula formula = parse_formula(scanner, names, Precedence::ordinary);
  if (!scanner.at_end()) scanner.unexpected("an operator");

  std::vector<CellFormula> stack;
  const auto call = [&](const std::string& name, std::size_t count) {
    const CellFormula result = call_in_cell(name, std::span(stack).last(count), graph);
    stack.resize(stack.size() - count);
    stack.push_back(result);
  };
  for (const Instruction& step : formula.code) {
    switch (step.kind) {
      case Instruction::Kind::number: stack.push_back({step.number}); break;
      case Instruction::Kind::name:
        stack.push_back(CellFormula::of_node(graph, value_of(names[step.name])));
        break;
      case Instruction::Kind::call: call(names[step.name], step.count); break;
      case Instruction::Kind::end_if: call("if", 3); break;
      case Instruction::Kind::then:
      case Instruction::Kind::otherwise: break;
      default: throw InputError("sum and shift are for model files alone");
    }
  }
  if (!std::isfinite(stack.back().offset + stack.back().factor)) throw InputError("its value is not finite");
  return stack.back();
} catch (const ModelError& error) {
  // The parser's message starts with a place in a file. There is no file here, so that part is cut off.
  const std::string_view message = error.what();
  throw InputError(fmt::format("{} is neither a number nor a formula: {}", quote(text),
                               message.substr(message.find(": ") + 2)));
} catch (const InputError& error) {
  throw InputError(fmt::format("in {}, {}", quote(text), error.what()));
}

}  // namespace stiffsweep::ode
