// Reads the texts that a C program passes for a Stepper's inputs and options.
#include "c/words.hpp"

#include <algorithm>

#include "job/option_table.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

void read_settings(std::string_view text, Sweep& fixed) {
  for (const std::string& item : split_assignments(text)) {
    const std::size_t equals = item.rfind('=');
    if (equals == item.npos) throw InputError("--set " + quote(item) + ": write NAME=VALUE");
    const std::string name(trim(item.substr(0, equals)));
    fixed.set(name, require_number(item.substr(equals + 1), "--set " + name));
  }
}

}  // namespace

std::vector<std::string> split_words(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  std::vector<std::string> words;
  bool is_within_word = false;
  char open_quote = 0;
  for (const char letter : text) {
    const bool separates = open_quote == 0 && blanks.find(letter) != blanks.npos;
    if (!separates && !is_within_word) words.emplace_back();
    is_within_word = !separates;
    if (open_quote == 0 && (letter == '"' || letter == '\''))
      open_quote = letter;
    else if (letter == open_quote)
      open_quote = 0;
    else if (!separates)
      words.back() += letter;
  }
  if (open_quote != 0) throw InputError("a quote is not closed in " + quote(text));
  return words;
}

OptionsAndSettings read_option_words(const std::vector<std::string>& words) {
  std::vector<std::string> names = {"set"};
  for (const OptionEntry& entry : option_table()) names.push_back(entry.name);
  OptionsAndSettings result;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (!word->starts_with("--"))
      throw InputError(quote(*word) + " is not an option; write them as in '--method rodas4 --rtol 1e-6'");
    const std::size_t equals = word->find('='),
                      number = require_name(word->substr(2, equals - 2), names, "an option");
    const std::string& name = names[number];
    std::string value = "true";
    if (equals != word->npos) {
      value = word->substr(equals + 1);
    } else if (name == "set" || !option_table()[number - 1].placeholder.empty()) {
      if (++word == words.end() || word->starts_with("--")) throw InputError("--" + name + " needs a value");
      value = *word;
    }
    if (name == "set")
      read_settings(value, result.fixed);
    else
      result.options.set(name, value);
  }
  return result;
}

}  // namespace stiffsweep
