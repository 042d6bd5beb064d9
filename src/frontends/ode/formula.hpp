// Parses formulas into postfix code, which is flat, so that a sum of any length needs no recursion.
#pragma once

#include <cstdint>
#include <deque>
#include <unordered_map>

#include "frontends/ode/scanner.hpp"
#include "model/builtins.hpp"

namespace stiffsweep::ode {

using NameId = std::uint32_t;

/// Each distinct spelling, once.
class Names {
 public:
  NameId intern(std::string_view name);
  const std::string& operator[](NameId id) const { return spellings_[id]; }
  std::size_t size() const { return spellings_.size(); }

 private:
  std::deque<std::string> spellings_;
  std::unordered_map<std::string_view, NameId> ids_;
};

struct Instruction {
  enum class Kind : std::uint8_t {
    number,
    name,
    call,       ///< `name`, on `count` operands; operators too
    then,       ///< follows a condition; its first branch takes `count` instructions, `otherwise` included
    otherwise,  ///< the second branch takes `count` instructions, `end_if` included
    end_if,
    sum,     ///< follows its two bounds; its term takes `count` instructions
    index,   ///< i', of the innermost sum
    origin,  ///< `name` is the first operand of the call that follows, which may be one of shift
  };
  Kind kind;
  std::uint32_t offset = 0;  ///< in the line
  NameId name = 0;
  std::uint32_t count = 0;
  double number = 0;
};

struct Formula {
  Place place;
  std::vector<Instruction> code;
};

/// XPPAUT binds comparisons tighter than arithmetic. Where a file may come from there, a formula that
/// this would change is an error.
enum class Precedence { unambiguous, ordinary };

/// Reads as far as the formula goes.
Formula parse_formula(Scanner& scanner, Names& names, Precedence precedence = Precedence::unambiguous);

}  // namespace stiffsweep::ode
