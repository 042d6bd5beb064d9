// Cuts a program into *chains*, which are the pieces of work that one thread of a team does from start to
// end.
//
// The threads of a warp all execute the same instruction. So a team can share a model's formulas only where
// its threads do the same operations on different data, and chains are the form in which such work is found.
//
// A chain has an accumulator, which starts at -0. Each *link* of the chain replaces the accumulator by the
// result of one operation. The link's other operands are numbers, or *values* in the team's shared memory,
// which are the function's inputs and the results of other chains.
//
// All sums and products become multiply-adds that round in the same way: a + b becomes b * 1 + a, and a * b
// becomes a * b + (-0). That leaves few kinds of link, so that similar formulas give chains of the same
// shape, in any model.
#pragma once

#include "program/program.hpp"

namespace stiffsweep::team {

/// An operand of a link.
struct Source {
  enum class Kind : std::uint8_t { number, value, accumulator };

  Kind kind = Kind::number;
  /// Whether a value or the accumulator is negated. A number carries its sign in `number` instead.
  bool is_negated = false;
  int value = 0;
  double number = 0;
};

struct Link {
  Instruction::Form form = Instruction::Form::multiply_add;
  Op op = Op::constant;
  std::array<Source, 4> x{};
  /// Whether the link only gives the accumulator its first value, which does not count as useful arithmetic.
  bool only_loads = false;

  std::span<const Source> sources() const {
    return std::span(x).first(Instruction{.form = form, .op = op}.inputs().size());
  }
  /// Returns the link's *letter*, a code for its operation and for the kinds and signs of its operands. Links
  /// with the same letter differ only in their numbers and values, so threads can execute them side by side.
  char32_t letter() const;
  /// Returns roughly how many arithmetic instructions the link takes.
  int arithmetic() const;
};

struct Chain {
  std::vector<Link> links;
  /// The value that the chain computes.
  int result;
  /// The chains that must run before this one, because they compute its operands or read what it overwrites.
  std::vector<int> waits_for;
};

/// Names an element of one of the program's arguments.
struct Home {
  int array = -1, index = 0;

  explicit operator bool() const { return array >= 0; }
  auto operator<=>(const Home&) const = default;
};

struct Value {
  /// The element that an input is read from, or that a result is stored into. An intermediate value has no
  /// home.
  Home home;
  /// The chain that computes the value, or -1 for an input.
  int chain = -1;
};

struct Chains {
  std::vector<Value> values;
  std::vector<Chain> chains;  ///< Each chain comes after the chains that it waits for.
};

/// Cuts a program into chains. If Program::may_reorder_sums is set, the terms of sums are reordered, and a
/// sum of more than `longest_sum` terms is split among several chains.
Chains cut_into_chains(const Program& program, std::size_t longest_sum);

}  // namespace stiffsweep::team
