// Parses formulas into postfix code, by recursive descent.
#include "frontends/ode/formula.hpp"

#include <fmt/format.h>

#include "model/limits.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

using Step = Instruction::Kind;

/// The level of a subexpression is its most loosely binding operator outside all brackets.
enum class Level { operand, power, sign, product, sum, comparison, negation, conjunction, disjunction };

class Parser {
 public:
  Parser(Scanner& scanner, Names& names, Precedence precedence)
      : scanner_(scanner), names_(names), precedence_(precedence) {}

  Formula parse() {
    const Place start = scanner_.place();
    disjunction();
    return {start, std::move(code_)};
  }

 private:
  Level disjunction() {
    Level level = conjunction();
    for (Place at = scanner_.place(); scanner_.accept("||") || scanner_.accept("|"); at = scanner_.place()) {
      ambiguous_if(conjunction() == Level::sum, at, "a|(b+c)");
      emit_call("|", 2, at);
      level = Level::disjunction;
    }
    return level;
  }

  Level conjunction() {
    Level level = negation();
    for (Place at = scanner_.place(); scanner_.accept("&&") || scanner_.accept("&"); at = scanner_.place()) {
      const Level right = negation();
      ambiguous_if(level == Level::sum || right == Level::sum || right == Level::product, at, "(a+b)&(c*d)");
      emit_call("&", 2, at);
      level = Level::conjunction;
    }
    return level;
  }

  Level negation() {
    const Place at = scanner_.place();
    Scanner ahead = scanner_;
    if (!ahead.accept_word("not") || ahead.peek() == '(') return comparison();
    scanner_ = ahead;
    const Level inner = nested(&Parser::negation);
    ambiguous_if(inner == Level::sum || inner == Level::product, at, "not(a+b)");
    emit_call("not", 1, at);
    return Level::negation;
  }

  Level comparison() {
    const Level left = sum();
    const Place at = scanner_.place();
    const char* relation = accept_relation();
    if (!relation) return left;
    const Level right = sum();
    ambiguous_if(left > Level::power || (right != Level::operand && right != Level::sign), at,
                 "(a+b)<(c*d), since XPPAUT compares before it multiplies or adds");
    emit_call(relation, 2, at);
    if (accept_relation()) at.fail("comparisons do not chain; write (a<b)&(b<c)");
    return Level::comparison;
  }

  const char* accept_relation() {
    for (const char* relation : {"<=", ">=", "==", "!=", "<", ">"}) {
      if (scanner_.accept(relation)) return relation;
    }
    return nullptr;
  }

  Level sum() { return chain("+", "-", Level::sum, &Parser::product); }
  Level product() { return chain("*", "/", Level::product, &Parser::sign); }

  Level chain(const char* first, const char* second, Level own, Level (Parser::*part)()) {
    Level level = (this->*part)();
    while (true) {
      const Place at = scanner_.place();
      const char* symbol = scanner_.accept(first) ? first : scanner_.accept(second) ? second : nullptr;
      if (!symbol) return level;
      (this->*part)();
      emit_call(symbol, 2, at);
      level = own;
    }
  }

  Level sign() { return with_signs(&Parser::power); }

  Level with_signs(Level (Parser::*part)()) {
    const Place at = scanner_.place();
    bool negative = false;
    for (; scanner_.peek() == '-' || scanner_.peek() == '+'; scanner_.accept("+"))
      negative ^= scanner_.accept("-");
    const Level level = (this->*part)();
    if (negative) emit_call("unary -", 1, at);
    return negative ? Level::sign : level;
  }

  Level power() {
    operand();
    const Place at = scanner_.place();
    const auto accept_power = [&] { return scanner_.accept("^") || scanner_.accept("**"); };
    if (!accept_power()) return Level::operand;
    with_signs(&Parser::operand);
    emit_call("^", 2, at);
    if (accept_power()) at.fail("XPPAUT reads a^b^c as (a^b)^c, and mathematics as a^(b^c); add brackets");
    return Level::power;
  }

  Level operand() {
    const Place at = scanner_.place();
    if (scanner_.peek() == '(') {
      bracketed();
    } else if (scanner_.at_number()) {
      emit({.kind = Step::number, .number = scanner_.number()}, at);
    } else if (scanner_.accept_word("if")) {
      conditional(at);
    } else if (scanner_.at_name()) {
      name_or_call(at);
    } else {
      scanner_.unexpected("a number, a name or '('");
    }
    return Level::operand;
  }

  void bracketed() {
    scanner_.expect("(");
    nested(&Parser::disjunction);
    scanner_.expect(")");
  }

  void conditional(Place at) {
    if (scanner_.peek() != '(')
      at.fail(
          "'if' is reserved in any letter case, as in XPPAUT; write if(c)then(a)else(b), or choose another "
          "name");
    bracketed();
    if (!scanner_.accept_word("then")) scanner_.unexpected("'then', as in if(c)then(a)else(b)");
    const std::size_t then = emit({.kind = Step::then}, at);
    bracketed();
    if (!scanner_.accept_word("else")) scanner_.unexpected("'else', as in if(c)then(a)else(b)");
    const std::size_t otherwise = emit({.kind = Step::otherwise}, at);
    bracketed();
    const std::size_t end = emit({.kind = Step::end_if}, at);
    code_[then].count = otherwise - then;
    code_[otherwise].count = end - otherwise;
  }

  void name_or_call(Place at) {
    const std::string name = scanner_.name();
    if (!scanner_.at_blank() && scanner_.peek() == '{' && lower_case(name) == "int")
      at.refuse("Volterra integrals");
    if (!scanner_.accept("(")) {
      const bool is_index = lower_case(name) == "i" && scanner_.accept("'");
      emit({.kind = is_index ? Step::index : Step::name, .name = names_.intern(name)}, at);
      return;
    }
    const std::string word = lower_case(name);
    if (word == "delay" || word == "del_shft") at.refuse("delay equations");
    std::uint32_t count = 0;
    const std::size_t first = code_.size();
    bool starts_with_name = false;
    do {
      nested(&Parser::disjunction);
      if (count++ == 0) starts_with_name = code_.size() == first + 1 && code_[first].kind == Step::name;
    } while (scanner_.accept(","));
    scanner_.expect(")");
    if (word == "sum" && count == 2 && scanner_.accept_word("of")) return term_of_sum(at);
    if (word == "shift" && starts_with_name) emit({.kind = Step::origin, .name = code_[first].name}, at);
    emit_call(name, count, at);
  }

  void term_of_sum(Place at) {
    const std::size_t sum = emit({.kind = Step::sum}, at);
    bracketed();
    code_[sum].count = code_.size() - sum - 1;
  }

  Level nested(Level (Parser::*part)()) {
    if (++depth_ > limits::nesting)
      scanner_.place().fail(fmt::format("brackets are nested more than {} deep", limits::nesting));
    const Level level = (this->*part)();
    --depth_;
    return level;
  }

  void ambiguous_if(bool ambiguous, Place at, std::string_view example) const {
    if (!ambiguous || precedence_ == Precedence::ordinary) return;
    at.fail(fmt::format("XPPAUT and ordinary mathematics group this differently; add brackets, as in {}",
                        example));
  }

  std::size_t emit(Instruction instruction, Place at) {
    if (code_.size() >= limits::nodes)
      at.fail(fmt::format("the model has more than {} operations", limits::nodes));
    instruction.offset = at.offset;
    code_.push_back(instruction);
    return code_.size() - 1;
  }

  void emit_call(std::string_view name, std::uint32_t count, Place at) {
    emit({.kind = Step::call, .name = names_.intern(name), .count = count}, at);
  }

  Scanner& scanner_;
  Names& names_;
  Precedence precedence_;
  std::vector<Instruction> code_;
  std::size_t depth_ = 0;
};

}  // namespace

NameId Names::intern(std::string_view name) {
  if (const auto known = ids_.find(name); known != ids_.end()) return known->second;
  const auto id = static_cast<NameId>(spellings_.size());
  ids_.emplace(spellings_.emplace_back(name), id);
  return id;
}

Formula parse_formula(Scanner& scanner, Names& names, Precedence precedence) {
  return Parser(scanner, names, precedence).parse();
}

}  // namespace stiffsweep::ode
