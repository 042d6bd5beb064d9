// Interprets scheduled programs, on any lane type.
//
// The interpreter is used only where there is no machine code: on a processor that the assembler does not
// support, or on an operating system that forbids executable memory.
#pragma once

#include "builtin/batches.hpp"

namespace stiffsweep::kernel {

/// `Single` is the lane type of one of the registers that make up a Real.
template <class Real, class Single>
class Interpreter {
 public:
  using Arrays = std::array<Real*, most_arguments + 1>;

  /// The scratch array must have room for the result of each instruction, after the program's own elements.
  Interpreter(const Program& program, const Arrays& arrays)
      : code_(program.instructions),
        arrays_(arrays),
        results_(arrays[scratch_array] + program.scratch_size) {}

  SS_OUTLINE void run() {
    std::size_t loop = 0;
    for (std::size_t i = 0; i < code_.size(); ++i) {
      const Instruction& instruction = code_[i];
      if (instruction.has_result()) {
        results_[i] = result_of(instruction);
      } else if (instruction.form == Form::store) {
        element(instruction.x[1]) = value(instruction.x[0]);
      } else if (instruction.form == Form::batch) {
        batch_function<Single>(instruction.op)(&element(instruction.x[0]), instruction.count * registers);
      } else if (instruction.form == Form::loop) {
        loop = i;
        round_ = 0;
      } else if (++round_ < code_[loop].count) {
        i = loop;
      }
    }
  }

 private:
  using Form = Instruction::Form;
  using Scalar = typename Lanes<Real>::Scalar;
  static constexpr int registers = Lanes<Real>::width / Lanes<Single>::width;

  Real& element(const Operand& x) const { return arrays_[x.array][x.index + round_ * x.stride]; }

  Real value(const Operand& x) const {
    if (x.kind == Operand::Kind::number) return static_cast<Scalar>(x.number);
    return x.kind == Operand::Kind::result ? results_[x.index] : element(x);
  }

  Real result_of(const Instruction& instruction) const {
    const auto x = [&](int k) { return value(instruction.x[k]); };
    const Real a = x(0), b = x(1);
    if (instruction.form == Form::reciprocal) return reciprocal(a);
    if (instruction.form == Form::multiply_add)
      return fma(instruction.negates_product ? -a : a, b, instruction.negates_addend ? -x(2) : x(2));
    switch (instruction.op) {
      case Op::negate: return -a;
      case Op::abs: return abs(a);
      case Op::sqrt: return sqrt(a);
      case Op::add: return a + b;
      case Op::subtract: return a - b;
      case Op::multiply: return a * b;
      case Op::divide: return a / b;
      case Op::min: return min(a, b);
      case Op::max: return max(a, b);
      case Op::less: return select(a < b, x(2), x(3));
      case Op::less_equal: return select(a <= b, x(2), x(3));
      case Op::equal: return select(a == b, x(2), x(3));
      default: __builtin_trap();  // The scheduler puts all other operations into batches.
    }
  }

  const std::vector<Instruction>& code_;
  const Arrays& arrays_;
  Real* results_;
  int round_ = 0;
};

}  // namespace stiffsweep::kernel
