// Reads the arithmetic of Fortran and C, by recursive descent.
#include "frontends/kpp/formula.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "model/limits.hpp"
#include "support/text.hpp"

namespace stiffsweep::kpp {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_part_of_name(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

class FormulaReader {
 public:
  FormulaReader(std::string_view text, const Item& item, Names& names, Graph& graph)
      : whole_(trim(text)), rest_(text), item_(item), names_(names), zero_{&graph, Graph::zero} {}

  Term read() {
    const Term result = sum().term;
    if (!trim(rest_).empty()) refuse();
    return result;
  }

 private:
  /// A value notes whether it is an integer, since both languages truncate the quotient of two integers.
  struct Value {
    Term term;
    bool is_integer = false;
  };

  [[noreturn]] void refuse() const {
    item_.fail(fmt::format("the formula {} cannot be read {}", quote(whole_),
                           trim(rest_).empty() ? "to its end" : "from " + quote(trim(rest_))));
  }

  bool accept(std::string_view symbol) {
    rest_ = trim(rest_);
    if (!rest_.starts_with(symbol)) return false;
    rest_.remove_prefix(symbol.size());
    return true;
  }

  template <class Belongs>
  std::string take_while(const Belongs& belongs) {
    const std::string taken(rest_.begin(), std::ranges::find_if_not(rest_, belongs));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  static Value combine(Op op, Value a, Value b) {
    return {a.term.apply(op, b.term.id), a.is_integer && b.is_integer};
  }

  Value sum() {
    for (Value left = product();;) {
      const bool adds = accept("+");
      if (!adds && !accept("-")) return left;
      left = combine(adds ? Op::add : Op::subtract, left, product());
    }
  }

  Value product() {
    for (Value left = signed_power();;) {
      const bool multiplies = accept("*");
      if (!multiplies && !accept("/")) return left;
      left = whole(combine(multiplies ? Op::multiply : Op::divide, left, signed_power()));
    }
  }

  Value whole(Value value) const {
    const double number = value.term.node().value;
    if (!value.is_integer || number == std::floor(number)) return value;
    item_.fail("the formula " + quote(whole_) +
               " divides integers, which Fortran and C would round; write a decimal point, as in 1.0/2");
  }

  Value signed_power() {
    if (++depth_ > limits::nesting)
      item_.fail(fmt::format("a formula may be nested at most {} deep", limits::nesting));
    Value value;
    if (accept("-")) {
      value = signed_power();
      value.term = -value.term;
    } else if (accept("+")) {
      value = signed_power();
    } else {
      value = operand();
      if (accept("**") || accept("^")) value = whole(combine(Op::pow, value, signed_power()));
    }
    --depth_;
    return value;
  }

  Value operand() {
    if (accept("(")) {
      const Value inner = sum();
      if (!accept(")")) refuse();
      return inner;
    }
    if (!rest_.empty() && (is_digit(rest_[0]) || rest_[0] == '.')) return literal();
    const std::string name = take_while(is_part_of_name);
    if (name.empty()) refuse();
    if (is_among_arrays(name) && (accept("(") || accept("["))) return {concentration()};
    if (!accept("(")) return {names_.value_of(name, item_)};
    std::vector<Term> arguments;
    // In REAL(x, dp), the second argument is a Fortran kind and not a value, so it is skipped.
    const bool converts = lower_case(name) == "real";
    for (bool has_more = !accept(")"); has_more;) {
      if (converts && !arguments.empty())
        take_while([](char c) { return c != ')'; });
      else
        arguments.push_back(sum().term);
      has_more = accept(",");
      if (!has_more && !accept(")")) refuse();
    }
    return {call(name, arguments)};
  }

  static bool is_among_arrays(const std::string& name) {
    return lower_case(name) == "c" || lower_case(name) == "var" || lower_case(name) == "fix";
  }

  Term concentration() {
    rest_ = trim(rest_);
    const std::string index = take_while(is_part_of_name),
                      prefix = lower_case(index.substr(0, index.find('_') + 1));
    if ((prefix != "ind_" && prefix != "indf_") || !(accept(")") || accept("]")))
      item_.fail("a concentration must be written as in C(ind_O3)");
    return names_.concentration_of(index.substr(prefix.size()), item_);
  }

  /// Reads a number such as 2, 1.5E-3, 1.5D-3 or 1.5_dp.
  Value literal() {
    std::string text = take_while([](char c) { return is_digit(c) || c == '.'; });
    if (!rest_.empty() && std::string_view("eEdD").find(rest_[0]) != std::string_view::npos) {
      const std::size_t length = rest_.size() > 1 && (rest_[1] == '+' || rest_[1] == '-') ? 2 : 1;
      text += rest_.substr(0, length);
      rest_.remove_prefix(length);
      text += take_while(is_digit);
    }
    if (rest_.starts_with('_')) take_while(is_part_of_name);
    const std::optional<double> value = parse_number(text);
    if (!value) item_.fail(quote(text) + " is not a finite number");
    return {zero_.constant(*value), std::ranges::all_of(text, is_digit)};
  }

  Term call(const std::string& written, const std::vector<Term>& arguments) {
    static const std::map<std::string, Op> functions = {
        {"exp", Op::exp},   {"dexp", Op::exp},    {"log", Op::log},      {"dlog", Op::log},
        {"alog", Op::log},  {"log10", Op::log10}, {"dlog10", Op::log10}, {"alog10", Op::log10},
        {"sqrt", Op::sqrt}, {"dsqrt", Op::sqrt},  {"abs", Op::abs},      {"dabs", Op::abs},
        {"fabs", Op::abs},  {"sin", Op::sin},     {"cos", Op::cos},      {"tan", Op::tan},
        {"atan", Op::atan}, {"tanh", Op::tanh},   {"pow", Op::pow},      {"min", Op::min},
        {"fmin", Op::min},  {"max", Op::max},     {"fmax", Op::max}};
    const std::string name = lower_case(written);
    if ((name == "dble" || name == "real") && arguments.size() == 1) return arguments[0];
    const auto function = functions.find(name);
    if (function == functions.end()) return names_.call(written, arguments, item_);
    const Op op = function->second;
    const bool takes_any = op == Op::min || op == Op::max;
    if (takes_any ? arguments.size() < 2 : std::ssize(arguments) != arity(op))
      item_.fail(fmt::format("{} takes {} arguments, not {}", quote(written), arity(op), arguments.size()));
    Term result = arguments.size() == 1 ? arguments[0].apply(op) : arguments[0];
    for (std::size_t i = 1; i < arguments.size(); ++i) result = result.apply(op, arguments[i].id);
    return result;
  }

  std::string_view whole_, rest_;
  const Item& item_;
  Names& names_;
  Term zero_;
  std::size_t depth_ = 0;
};

}  // namespace

Term read_formula(std::string_view text, const Item& item, Names& names, Graph& graph) {
  return FormulaReader(text, item, names, graph).read();
}

std::vector<std::string> words_in(std::string_view text) {
  std::vector<std::string> words;
  for (const auto* start = text.begin();
       (start = std::find_if(start, text.end(), is_part_of_name)) != text.end();) {
    const auto* const end = std::find_if_not(start, text.end(), is_part_of_name);
    if (!is_digit(*start)) words.push_back(lower_case({start, end}));
    start = end;
  }
  return words;
}

bool is_name(std::string_view text) {
  return !text.empty() && !is_digit(text[0]) && std::ranges::all_of(text, is_part_of_name);
}

}  // namespace stiffsweep::kpp
