// Defines the *program*: the operations of one function of a problem, in the order in which they run.
//
// The C++ printer, the assembler and the interpreter all work from this one description. It fixes every
// rounding, including which multiplications and additions are fused, so that all three give the same bits. A
// program holds only numbers, so no text from a user's model can get into any code.
#pragma once

#include <array>
#include <memory>
#include <string_view>
#include <vector>

#include "model/graph.hpp"

namespace stiffsweep {

/// The largest number of arguments that a program can have. Each is an array of the lane type, and a single
/// value counts as an array of length one.
constexpr int most_arguments = 5;
/// The number by which operands refer to the *scratch array*. That array is the program's temporary memory,
/// and keeps nothing between calls.
constexpr int scratch_array = most_arguments;

struct Argument {
  enum class Kind { value, input, output };

  std::string_view name;
  Kind kind;
  /// Whether the array holds complex numbers, with real and imaginary parts alternating.
  bool is_complex = false;
};

/// An operand is a literal number, the result of an earlier instruction, or an element of an array.
struct Operand {
  enum class Kind : std::uint8_t { number, result, element };

  Kind kind = Kind::number;
  /// For an element, the number of the argument that it belongs to, or scratch_array.
  std::uint8_t array = 0;
  /// For an element within a loop, the amount by which its index grows in each round.
  std::int16_t stride = 0;
  /// For an element, its position in the array. For a result, the position of the instruction that gives it.
  int index = 0;
  double number = 0;

  static Operand of(double number) { return {.number = number}; }
  static Operand element(int array, std::size_t index, int stride = 0) {
    return {Kind::element, static_cast<std::uint8_t>(array), static_cast<std::int16_t>(stride),
            static_cast<int>(index)};
  }
};

/// One operation of a program. It reads an element at the moment when it runs, and so sees all earlier
/// stores.
struct Instruction {
  enum class Form : std::uint8_t {
    /// Computes op(x0) or op(x0, x1). Op::bernoulli and Op::bernoulli_slope are given exp(x0) as x1.
    operation,
    /// Computes 1 / x0, to within about an ulp.
    reciprocal,
    /// Computes x0 * x1 + x2, with a single rounding.
    multiply_add,
    /// Gives x2 if the comparison `x0 op x1` holds, and x3 otherwise.
    choice,
    /// Stores x0 into the element x1.
    store,
    /// Applies op, in place, to `count` consecutive elements of the scratch array, of which x0 is the first.
    /// If op has a second operand, it comes from the next `count` elements. Such a loop of independent calls
    /// keeps the processor busy and the code short, and its caller has to save the registers only once.
    batch,
    /// Repeats the instructions up to the next end_loop `count` times. They must include no loop or batch.
    loop,
    /// Ends a loop. No result from within the loop may be used after it.
    end_loop,
  };

  Form form = Form::operation;
  Op op = Op::constant;
  bool negates_product = false, negates_addend = false;
  int count = 0;
  std::array<Operand, 4> x{};

  bool has_result() const { return form != Form::store && !is_control(); }
  /// Returns whether the instruction is a batch, or the start or the end of a loop. These interrupt the
  /// straight-line arithmetic, and need all values to be in memory.
  bool is_control() const { return form == Form::batch || form == Form::loop || form == Form::end_loop; }

  /// Returns the operands whose values the instruction reads.
  std::span<const Operand> inputs() const {
    switch (form) {
      case Form::operation: return std::span(x).first(operands_of(op));
      case Form::reciprocal:
      case Form::store: return std::span(x).first(1);
      case Form::multiply_add: return std::span(x).first(3);
      case Form::choice: return x;
      default: return {};  // The other forms work on memory alone.
    }
  }

  static int operands_of(Op op) {
    return op >= Op::add || op == Op::bernoulli || op == Op::bernoulli_slope ? 2 : 1;
  }
};

/// Whether an operation is a function of the math library, or takes as long as one.
constexpr bool is_call(Op op) {
  return op == Op::floor || (op >= Op::exp && op <= Op::bernoulli_slope) || op == Op::pow ||
         (op >= Op::atan2 && op <= Op::rough_pow);
}

struct Program {
  std::vector<Argument> arguments;
  std::vector<Instruction> instructions;
  int scratch_size = 0;
  /// Whether a team of GPU threads may add up the sums in another order. This is set where no decision
  /// depends on how the results are rounded.
  bool may_reorder_sums = false;
  /// A *sequel* is a second program, for work that few systems need. It runs after this program, with the
  /// same arguments, if the constant c[sequel_flag] is nonzero in any lane. It changes the results of those
  /// lanes only.
  std::shared_ptr<const Program> sequel;
  int sequel_flag = 0;

  /// Appends an instruction, and returns its result.
  Operand add(const Instruction& instruction) {
    instructions.push_back(instruction);
    return {.kind = Operand::Kind::result, .index = static_cast<int>(instructions.size()) - 1};
  }
  Operand apply(Op op, Operand a, Operand b = {}) {
    return add({.form = Instruction::Form::operation, .op = op, .x = {a, b}});
  }
  void store(Operand value, Operand target) { add({.form = Instruction::Form::store, .x = {value, target}}); }

  /// Returns, for each instruction, the position of the last instruction that needs its result, or its own
  /// position if none does. A result that is computed before a loop and used within it is needed until the
  /// loop ends.
  std::vector<int> last_uses() const;
};

/// Rewrites a program whose values fill several registers each as a program whose values fill one. Each
/// arithmetic instruction is repeated for each register. The repetitions follow each other directly, so that
/// the work on one register hides the latency of another.
Program on_single_registers(const Program& program, int registers);

}  // namespace stiffsweep
