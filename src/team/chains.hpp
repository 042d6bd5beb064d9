// Cuts a program into *chains*: the pieces of work that one thread of a team does from start to end.
//
// A chain has an accumulator, which starts at -0, and each of its *links* replaces that by the result of one
// operation. The link's other operands are numbers, or *values* in the team's shared memory: the function's
// inputs, and the results of other chains. All sums and products become multiply-adds, which round as they
// did. So few kinds of link are left, and formulas of one kind give chains of one shape, in any model.
#pragma once

#include "program/program.hpp"

namespace stiffsweep::team {

struct Source {
  enum class Kind : std::uint8_t { number, value, accumulator };

  Kind kind = Kind::number;
  bool is_negated = false;  ///< A number holds its own sign.
  int value = 0;
  double number = 0;
};

struct Link {
  Instruction::Form form = Instruction::Form::multiply_add;
  Op op = Op::constant;
  std::array<Source, 4> x{};
  bool only_loads = false;  ///< It gives the accumulator its first value, which is no useful arithmetic.

  std::span<const Source> sources() const {
    return std::span(x).first(Instruction{.form = form, .op = op}.inputs().size());
  }
  /// Links of one *letter* differ only in their numbers and values, so threads can do them side by side.
  char32_t letter() const;
  /// It is about the number of arithmetic instructions that the link takes.
  int arithmetic() const;
};

struct Chain {
  std::vector<Link> links;
  int result;
  std::vector<int> waits_for;  ///< These chains give its operands, or read what it overwrites.
};

/// An element of one of the program's arguments.
struct Home {
  int array = -1, index = 0;

  explicit operator bool() const { return array >= 0; }
  auto operator<=>(const Home&) const = default;
};

struct Value {
  Home home;       ///< An input comes from there, and a result goes there. An intermediate value has none.
  int chain = -1;  ///< This chain computes it, unless it is an input.
};

struct Chains {
  std::vector<Value> values;
  std::vector<Chain> chains;  ///< Each comes after those that it waits for.
};

/// If the program may round freely, its sums are reordered, and those of more than `longest_sum` terms are
/// shared among several chains.
Chains cut_into_chains(const Program& program, std::size_t longest_sum);

}  // namespace stiffsweep::team
