// Parses the formulas of the .ode format into postfix code. That code is a flat list, so a sum of any length
// can be processed without recursion.
#pragma once

#include <cstdint>
#include <deque>
#include <unordered_map>

#include "frontends/ode/scanner.hpp"
#include "model/builtins.hpp"

namespace stiffsweep::ode {

using NameId = std::uint32_t;

/// Stores each distinct spelling of a name once, and gives it a number.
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
    call,  ///< This calls the function or operator `name` on `count` operands.
    /// This follows the condition of an `if`. The first branch takes the next `count` instructions, including
    /// `otherwise`.
    then,
    otherwise,  ///< The second branch takes the next `count` instructions, including `end_if`.
    end_if,
    sum,     ///< This follows the two bounds of a sum. The term takes the next `count` instructions.
    index,   ///< This gives i', the index of the innermost sum.
    origin,  ///< This comes before a call of `shift` whose first operand is the plain name `name`.
  };
  Kind kind;
  std::uint32_t offset = 0;  ///< This is the instruction's position in its line.
  NameId name = 0;
  std::uint32_t count = 0;
  double number = 0;
};

struct Formula {
  Place place;
  std::vector<Instruction> code;
};

/// XPPAUT binds comparisons tighter than arithmetic, so it reads a+b<c as a+(b<c). With `unambiguous`, a
/// formula is an error if XPPAUT would group it differently from ordinary mathematics. That is used wherever
/// the text may have been written for XPPAUT.
enum class Precedence { unambiguous, ordinary };

/// Parses one formula, and leaves the scanner at the first character that does not belong to it.
Formula parse_formula(Scanner& scanner, Names& names, Precedence precedence = Precedence::unambiguous);

}  // namespace stiffsweep::ode
