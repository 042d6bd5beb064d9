// Lets the programs of an LU be written once for both real and complex numbers.
#pragma once

#include "program/program.hpp"

namespace stiffsweep {

/// Appends arithmetic to a program. A program knows only real operations, so each operation on complex
/// numbers becomes several instructions.
class Arithmetic {
 public:
  /// A real or complex number. The imaginary part of a real one is the literal 0.
  struct Number {
    Operand re, im;
  };

  Arithmetic(std::vector<Argument> arguments, bool is_complex)
      : program{.arguments = std::move(arguments)}, is_complex_(is_complex) {}

  Program program;

  Number element(int array, std::size_t index) const {
    if (!program.arguments[array].is_complex) return {Operand::element(array, index)};
    return {Operand::element(array, 2 * index), Operand::element(array, 2 * index + 1)};
  }

  void store(Number value, Number target) {
    program.store(value.re, target.re);
    if (is_complex_) program.store(value.im, target.im);
  }

  Number times(Number a, Number b) {
    if (!is_complex_) return {product(a.re, b.re)};
    return {fused({.negates_addend = true, .x = {a.re, b.re, product(a.im, b.im)}}),
            fused({.x = {a.re, b.im, product(a.im, b.re)}})};
  }

  /// Returns c + a * b, or c - a * b if `negated` is set.
  Number add_product(Number c, Number a, Number b, bool negated = false) {
    const auto add = [&](Operand sum, Operand left, Operand right, bool minus) {
      return fused({.negates_product = minus, .x = {left, right, sum}});
    };
    if (!is_complex_) return {add(c.re, a.re, b.re, negated)};
    return {add(add(c.re, a.im, b.im, !negated), a.re, b.re, negated),
            add(add(c.im, a.im, b.re, negated), a.re, b.im, negated)};
  }

  Number reciprocal(Number a) {
    const auto of_real = [&](Operand x) {
      return program.add({.form = Instruction::Form::reciprocal, .x = {x}});
    };
    if (!is_complex_) return {of_real(a.re)};
    const Operand inverse_square = of_real(fused({.x = {a.re, a.re, product(a.im, a.im)}}));
    return {product(a.re, inverse_square), product(program.apply(Op::negate, a.im), inverse_square)};
  }

 private:
  Operand product(Operand a, Operand b) { return program.apply(Op::multiply, a, b); }
  Operand fused(Instruction instruction) {
    instruction.form = Instruction::Form::multiply_add;
    return program.add(instruction);
  }

  bool is_complex_;
};

}  // namespace stiffsweep
