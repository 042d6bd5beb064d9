// Extracts defaults from the #INLINE blocks of a KPP model, and notes the names that those blocks define.
#include "frontends/kpp/inlined_code.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <set>
#include <utility>

#include "frontends/kpp/formula.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::kpp {
namespace {

/// Returns the statements of a block, without its comments.
std::vector<std::string> statements_of(const Item& block) {
  std::string code = block.text;
  const bool is_c = block.section.starts_with("c_"), is_fixed_form = block.section.starts_with("f77");
  for (std::size_t start = 0; is_c && (start = code.find("/*", start)) != code.npos;) {
    const std::size_t end = std::min(code.find("*/", start), code.size() - 2) + 2;
    std::fill(code.begin() + static_cast<std::ptrdiff_t>(start),
              code.begin() + static_cast<std::ptrdiff_t>(end), ' ');
  }
  const std::string comment = is_c ? "//" : block.section.starts_with("matlab") ? "%" : "!";
  std::vector<std::string> statements;
  // This collects a statement that spans several lines. In Fortran 90 it goes on after an ampersand, and in C
  // until its semicolon.
  std::string open;
  for (std::size_t start = 0; start < code.size();) {
    std::string_view line = std::string_view(code).substr(start, code.find('\n', start) - start);
    start += line.size() + 1;
    if (is_fixed_form && line.find_first_of("cC*") == 0) continue;
    // In Fortran 77, a mark in the sixth column continues the statement before.
    if (is_fixed_form && line.find_first_not_of(' ') == 5 && line[5] != '0' &&
        !std::isalpha(static_cast<unsigned char>(line[5])) && line[5] != '!' && !statements.empty()) {
      open = statements.back() + ' ';
      statements.pop_back();
      line.remove_prefix(6);
    }
    line = trim(line.substr(0, line.find(comment)));
    const bool goes_on = is_c ? !line.ends_with(';') : line.ends_with('&');
    open += std::string(line) + ' ';
    if (goes_on && start < code.size()) continue;
    std::erase(open, '&');
    for (const std::string& statement : split(std::exchange(open, ""), ';')) {
      if (!statement.empty()) statements.push_back(statement);
    }
  }
  return statements;
}

/// Returns the position of the last equals sign that is not part of a comparison. All targets of the
/// statement lie before it.
std::size_t last_assignment(std::string_view statement) {
  for (std::size_t at = statement.size(); at-- > 1;) {
    const bool compares = std::string_view("=<>!").find(statement[at - 1]) != statement.npos ||
                          statement.substr(at + 1).starts_with('=');
    if (statement[at] == '=' && !compares) return at;
  }
  return statement.npos;
}

/// Reads the statements of one block, and tracks the values that plain assignments give to names.
class AssignmentReader : public Names {
 public:
  AssignmentReader(const Item& block, InlinedCode& code) : block_(block), code_(code) {}

  void read(const std::string& statement) {
    const std::size_t equals = last_assignment(statement);
    const std::vector<std::string> words = words_in(statement.substr(0, equals));
    if (words.empty()) return;
    const auto has_any = [&](const std::set<std::string>& names) {
      return std::ranges::any_of(words, [&](const std::string& word) { return names.contains(word); });
    };
    const bool runs_procedure =
        has_any({"call", "read"}) || (has_any({"include"}) && block_.section.ends_with("_init")) ||
        (equals == statement.npos && block_.section == "c_init" && statement.ends_with(')'));
    if (runs_procedure) refuse(statement);
    if (has_any({"if", "do", "for", "while", "select", "switch"})) is_conditional_ = true;
    if (equals == statement.npos) return;
    if (has_any({"c", "var", "fix", "rconst", "cfactor", "sun"})) refuse(statement);
    const bool is_plain = !is_conditional_ && is_name(trim(statement.substr(0, equals)));
    const std::optional<double> value = is_plain ? evaluate(statement.substr(equals + 1)) : std::nullopt;
    if (has_any({"tstart", "tend", "temp"}) && !value) refuse(statement);
    if (value) values_[words[0]] = *value;
    if (!value) values_.erase(words[0]);
    // A declaration may give several names their values.
    for (const std::string& word : is_plain ? words : words_in(statement))
      code_.variables.emplace(word, block_.place);
  }

  void finish() const {
    for (const char* name : {"tstart", "tend", "temp"}) {
      code_.variables.erase(name);
      if (!values_.contains(name) ||
          code_.defaults.emplace(name, values_.at(name)).first->second == values_.at(name))
        continue;
      block_.fail("the blocks of code give " + quote(name) +
                  " different values; #LANGUAGE says which of them counts");
    }
  }

  Term value_of(const std::string& name, const Item& item) override {
    const auto known = values_.find(lower_case(name));
    if (known == values_.end()) item.fail("unknown");
    return {&graph_, graph_.constant(known->second)};
  }
  Term concentration_of(const std::string& /*species*/, const Item& item) override { item.fail("unknown"); }
  Term call(const std::string& /*function*/, const std::vector<Term>& /*arguments*/,
            const Item& item) override {
    item.fail("unknown");
  }

  [[noreturn]] void refuse(const std::string& statement) const {
    block_.fail("inlined code is never executed, and " + quote(statement) +
                " could change the results; write rates and initial values in their sections, and use --set "
                "or --input");
  }

 private:
  std::optional<double> evaluate(const std::string& formula) try {
    const double value = read_formula(formula, block_, *this, graph_).node().value;
    return std::isfinite(value) ? std::optional(value) : std::nullopt;
  } catch (const ModelError&) {
    return std::nullopt;
  }

  const Item& block_;
  InlinedCode& code_;
  Graph graph_;
  std::map<std::string, double> values_;
  /// This is true once a branch or a loop has begun, after which no assignment is sure to be made.
  bool is_conditional_ = false;
};

}  // namespace

InlinedCode read_inlined_code(const Sections& sections) {
  InlinedCode code;
  for (const Item& block : sections.code) {
    const std::string& type = block.section;
    if (!sections.language.empty() && !type.starts_with(sections.language + "_")) continue;
    if (type.ends_with("_util")) continue;  // Only other inlined code could call what such a block defines.
    AssignmentReader assignments(block, code);
    for (const std::string& statement : statements_of(block)) {
      if (type.ends_with("_rates")) {
        for (const std::string& word : words_in(statement)) code.functions.emplace(word, block.place);
      } else if (type.find("_rconst") == type.npos) {
        assignments.read(statement);
      } else if (!lower_case(statement).starts_with("use ")) {
        assignments.refuse(statement);
      }
    }
    assignments.finish();
  }
  return code;
}

}  // namespace stiffsweep::kpp
