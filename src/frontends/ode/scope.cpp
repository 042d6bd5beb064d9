// Resolves the names of a .ode file, and expands its formulas and functions into the graph.
#include "frontends/ode/scope.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <utility>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {

using Kind = Statement::Kind;

std::size_t Scope::CallHash::operator()(const std::vector<NodeId>& call) const {
  std::size_t hash = 0;
  for (const NodeId id : call) hash = hash * 1'000'003 + id;
  return hash;
}

Scope::Scope(Source& source, Definition& model)
    : source_(source),
      model_(model),
      graph_(model.graph),
      time_{.kind = Kind::time, .name = source.names.intern(time_name)} {
  for (NameId id = 0; id < source.names.size(); ++id) {
    const std::string word = lower_case(source.names[id]);
    const auto builtin = builtins().find(word);
    builtin_.push_back(builtin == builtins().end() ? nullptr : &builtin->second);
    folded_.push_back(word == source.names[id] ? id : source.names.intern(word));
  }
  by_spelling_.assign(folded_.size(), unknown);
  by_folded_.assign(folded_.size(), unknown);
  declare(time_);
  bind(symbols_.back(), graph_.time());
  for (const Statement& statement : source.statements) {
    if (statement.kind > Kind::function) continue;
    const std::string& name = source.names[statement.name];
    if (is_reserved(name)) statement.place.fail(quote(name) + " is reserved; choose another name");
    declare(statement);
  }
  for (const Statement& statement : source.statements) {
    if (statement.kind == Kind::function) warn_of_hidden_names(statement);
    if (statement.kind == Kind::parameter) parameters_.push_back(&statement);
  }
  line_up(rows_[0], {Kind::state});
  line_up(rows_[0], {Kind::fixed});
  line_up(rows_[1], {Kind::parameter, Kind::number, Kind::derived});
}

void Scope::declare(const Statement& statement) {
  const std::string& name = source_.names[statement.name];
  if (const std::size_t earlier = by_spelling_[statement.name]; earlier != unknown) {
    statement.place.fail(fmt::format("{} is already defined, on line {}", quote(name),
                                     symbols_[earlier].statement->place.line->number));
  }
  std::size_t& any_case = by_folded_[folded_[statement.name]];
  any_case = any_case == unknown ? symbols_.size() : ambiguous;
  by_spelling_[statement.name] = symbols_.size();
  symbols_.push_back({&statement, std::nullopt});
}

/// Warns if an argument hides a name that differs from it only in letter case. In f(v) = V*v, XPPAUT takes
/// both factors for the argument. But if the file defines V, its author may have meant that V.
void Scope::warn_of_hidden_names(const Statement& function) {
  std::vector<bool> spelled(function.arguments.size());
  std::vector<const Instruction*> hidden(function.arguments.size());
  for (const Instruction& step : function.formula.code) {
    if (step.kind != Instruction::Kind::name) continue;
    const auto i = find_argument(step.name, function.arguments);
    if (!i) continue;
    if (function.arguments[*i] == step.name)
      spelled[*i] = true;
    else if (by_spelling_[step.name] != unknown)
      hidden[*i] = &step;
  }
  for (std::size_t i = 0; i < hidden.size(); ++i) {
    if (!spelled[i] || !hidden[i]) continue;
    source_.warnings.push_back(
        fmt::format("{}: {} is the argument {} here, since names match in any letter case; if you mean two "
                    "things, rename the argument",
                    Place{function.formula.place.line, hidden[i]->offset}.text(),
                    quote(source_.names[hidden[i]->name]), quote(source_.names[function.arguments[i]])));
  }
}

/// Returns the position of the argument with this spelling. Failing that, it accepts another letter case,
/// unless the file defines the name in several letter cases.
std::optional<std::size_t> Scope::find_argument(NameId name, std::span<const NameId> arguments) const {
  auto found = std::ranges::find(arguments, name);
  if (found == arguments.end() && by_folded_[folded_[name]] != ambiguous)
    found = std::ranges::find(arguments, folded_[name], [&](NameId argument) { return folded_[argument]; });
  return found == arguments.end() ? std::nullopt : std::optional(found - arguments.begin());
}

Scope::Symbol* Scope::find(NameId name) {
  const std::size_t index = by_spelling_[name] != unknown ? by_spelling_[name] : by_folded_[folded_[name]];
  return index < symbols_.size() ? &symbols_[index] : nullptr;
}

Scope::Symbol& Scope::require(NameId name, Place place) {
  if (Symbol* symbol = find(name)) return *symbol;
  const std::string& spelling = source_.names[name];
  if (by_folded_[folded_[name]] == ambiguous) {
    place.fail(quote(spelling) + " matches several names that differ only in letter case");
  }
  if (std::isdigit(static_cast<unsigned char>(spelling[0])))
    place.fail(quote(spelling) + " is not defined; a product needs an operator such as '*' after the number");
  std::vector<std::string> known;
  known.reserve(symbols_.size());
  for (const Symbol& symbol : symbols_) known.push_back(source_.names[symbol.statement->name]);
  for (const auto& entry : builtins()) known.push_back(entry.first);
  for (const Statement& statement : source_.statements) {
    if (statement.kind == Kind::output && folded_[statement.name] == folded_[name]) {
      place.fail(quote(spelling) +
                 " is an aux output, which formulas cannot read; define it as a fixed quantity too");
    }
  }
  place.fail(quote(spelling) + " is not defined" + suggest(spelling, known));
}

void Scope::bind(Symbol& symbol, NodeId value) {
  symbol.value = value;
  if (!calls_.empty()) calls_ = {};
}

void Scope::expand_quantities() {
  for (Symbol& symbol : symbols_) {
    if (!symbol.statement->is_called()) expand_quantity(symbol);
  }
}

void Scope::expand_quantity(Symbol& root) {
  // The search is depth first, on an explicit stack, since a long chain of definitions could overflow the
  // call stack.
  struct Visit {
    Symbol* symbol;
    std::size_t next = 0;
  };
  std::vector<Visit> path;
  const auto enter = [&](Symbol* symbol) {
    if (symbol && !symbol->value && !std::exchange(symbol->visited, true)) path.push_back({symbol});
  };
  for (enter(&root); !path.empty();) {
    Symbol& symbol = *path.back().symbol;
    const Statement& statement = *symbol.statement;
    if (path.back().next == statement.formula.code.size()) {
      if (!statement.is_called()) symbol.value = expand(statement.formula);
      path.pop_back();
      continue;
    }
    const Instruction& step = statement.formula.code[path.back().next++];
    const bool free_name =
        step.kind == Instruction::Kind::name && !find_argument(step.name, statement.arguments);
    Symbol* target = free_name || step.kind == Instruction::Kind::call ? find(step.name) : nullptr;
    if (target && free_name != target->statement->is_called()) enter(target);
  }
}

NodeId Scope::expand(std::span<const Instruction> code, const Frame& frame) {
  if ((work_ += code.size() + 2) > limits::nodes) {
    frame.place.fail(fmt::format("the model expands to more than {} operations", limits::nodes));
  }
  if (++depth_ > 2 * limits::nesting)
    frame.place.fail(fmt::format("sums, shifts and calls are nested more than {} deep", 2 * limits::nesting));
  std::vector<NodeId> stack;
  // Only the chosen branch of a constant condition is expanded, so that recursion can end.
  std::vector<bool> decided;
  for (std::size_t i = 0; i < code.size(); ++i) {
    const Instruction& step = code[i];
    const Place place{frame.place.line, step.offset};
    const auto reduce = [&](std::size_t count, const auto& build) {
      const NodeId result = build(std::span(stack).last(count));
      stack.resize(stack.size() - count);
      stack.push_back(result);
    };
    switch (step.kind) {
      case Instruction::Kind::number:
        stack.push_back(at(place, [&] { return graph_.constant(step.number); }));
        break;
      case Instruction::Kind::name: {
        const auto argument = find_argument(step.name, frame.names);
        stack.push_back(argument ? frame.values[*argument] : read(step.name, place));
        break;
      }
      case Instruction::Kind::call:
        reduce(step.count, [&](auto x) { return call(step.name, x, place, frame.index); });
        break;
      case Instruction::Kind::sum:
        reduce(2, [&](auto bounds) { return sum(bounds, code.subspan(i + 1, step.count), frame, place); });
        i += step.count;
        break;
      case Instruction::Kind::index:
        if (!frame.index) place.fail("i' has a value only within a sum, as in sum(1,9)of(i')");
        stack.push_back(*frame.index);
        break;
      case Instruction::Kind::origin: {
        const Symbol* const own = find(code[i + 1].name);
        if ((own && own->statement->is_called()) || code[i + 1].count != 2 ||
            find_argument(step.name, frame.names))
          break;
        reduce(2, [&](auto x) { return shift(step.name, x[1], place); });
        ++i;
        break;
      }
      case Instruction::Kind::then: {
        const Node condition = graph_[stack.back()];
        decided.push_back(condition.op == Op::constant);
        if (decided.back()) stack.pop_back();
        if (decided.back() && condition.value == 0) i += step.count;
        break;
      }
      case Instruction::Kind::otherwise: i += decided.back() ? step.count - 1 : 0; break;
      case Instruction::Kind::end_if:
        if (!decided.back()) {
          reduce(3, [&](auto x) {
            return at(place, [&] { return graph_.make(Op::select, x[0], x[1], x[2]); });
          });
        }
        decided.pop_back();
    }
  }
  --depth_;
  return stack.back();
}

NodeId Scope::read(NameId name, Place place) {
  const std::string& word = source_.names[folded_[name]];
  if (word == "pi") return graph_.constant(std::numbers::pi);
  const Symbol& symbol = require(name, place);
  if (symbol.value) return *symbol.value;
  const bool function = symbol.statement->is_called();
  place.fail(quote(source_.names[name]) +
             (function ? " is a function, and needs arguments" : " depends on itself"));
}

NodeId Scope::call(NameId name, std::span<const NodeId> arguments, Place place, std::optional<NodeId> index) {
  const std::string& spelling = source_.names[name];
  const auto check_count = [&](std::size_t wanted) {
    if (arguments.size() == wanted) return;
    place.fail(fmt::format("{} takes {} argument{}, not {}", quote(spelling), wanted, wanted == 1 ? "" : "s",
                           arguments.size()));
  };
  const Symbol* symbol = find(name);
  const bool own_function = symbol && symbol->statement->is_called();
  if (const Builtin* builtin = builtin_[name]; builtin && !own_function) {
    check_count(builtin->arity);
    return at(place, [&] { return builtin->build(graph_, arguments); });
  }
  const std::string& word = source_.names[folded_[name]];
  if (!symbol && (word == "ran" || word == "normal")) place.refuse("random numbers");
  if (!symbol && word == "shift")
    place.fail("shift takes the name of a state, a fixed quantity or a parameter, and a distance");
  const Statement& function = *require(name, place).statement;
  if (!own_function) place.fail(quote(spelling) + " is not a function; write '*' to multiply");
  check_count(function.arguments.size());
  if (depth_ > limits::nesting) {
    place.fail(fmt::format("calls of {} are nested more than {} deep; recursion must end on constants",
                           quote(spelling), limits::nesting));
  }
  std::vector<NodeId> key(arguments.begin(), arguments.end());
  key.insert(key.end(), {function.name, index.value_or(~NodeId{0})});
  if (const auto known = calls_.find(key); known != calls_.end()) return known->second;
  const NodeId result =
      function.kind == Kind::table
          ? interpolate(function, arguments[0])
          : expand(function.formula.code, {function.formula.place, function.arguments, arguments, index});
  constexpr std::size_t cost_of_entry = 4;  // An entry of the cache takes as much memory as this many nodes.
  work_ += cost_of_entry;
  calls_.emplace(std::move(key), result);
  return result;
}

}  // namespace stiffsweep::ode
