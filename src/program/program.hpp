// A scheduled program: the operations of one function of a problem, in the order in which they run.
//
// It is the one description from which the C++ printer, the assembler and the interpreter all work. It fixes
// every rounding, the fused multiply-adds included, so that the three give the same bits. It holds numbers
// only, and so no text of the user's can get into any code.
#pragma once

#include <array>
#include <memory>
#include <string_view>
#include <vector>

#include "model/graph.hpp"

namespace stiffsweep {

/// A function has up to this many arguments. All are arrays of the lane type, and a single value counts as an
/// array of one.
constexpr int most_arguments = 5;
/// The array of this number is the program's own, and holds nothing between calls.
constexpr int scratch_array = most_arguments;

struct Argument {
  enum class Kind { value, input, output };

  std::string_view name;
  Kind kind;
  bool is_complex = false;  ///< the real and the imaginary parts take turns
};

struct Operand {
  enum class Kind : std::uint8_t { number, result, element };

  Kind kind = Kind::number;
  std::uint8_t array = 0;   ///< the argument that an element belongs to, or scratch_array
  std::int16_t stride = 0;  ///< within a loop, an element's index grows by this in each round
  int index = 0;            ///< the position of an element in its array, or of a result's instruction
  double number = 0;

  static Operand of(double number) { return {.number = number}; }
  static Operand element(int array, std::size_t index, int stride = 0) {
    return {Kind::element, static_cast<std::uint8_t>(array), static_cast<std::int16_t>(stride),
            static_cast<int>(index)};
  }
};

/// An instruction reads an element when it runs, and so sees the stores before it.
struct Instruction {
  enum class Form : std::uint8_t {
    operation,     ///< op(x0) or op(x0, x1); Op::bernoulli and its slope get exp(x0) as x1
    reciprocal,    ///< 1 / x0, within about an ulp
    multiply_add,  ///< x0 x1 + x2, rounded once
    choice,        ///< x2 if x0 op x1, else x3, where op is a comparison
    store,         ///< the element x1 = x0
    /// Applies op to each of `count` elements of the scratch array, from x0 on, in place. A second operand
    /// comes from the `count` elements after those. A loop of independent calls keeps the processor busy, is
    /// short, and makes its caller save the registers only once.
    batch,
    loop,      ///< runs the instructions up to the next end_loop `count` times; they hold no loop or batch
    end_loop,  ///< no result from within the loop is used after it
  };

  Form form = Form::operation;
  Op op = Op::constant;
  bool negates_product = false, negates_addend = false;
  int count = 0;
  std::array<Operand, 4> x{};

  bool has_result() const { return form != Form::store && !is_control(); }
  /// Whether it leaves the straight line of arithmetic, and so needs all values in memory.
  bool is_control() const { return form == Form::batch || form == Form::loop || form == Form::end_loop; }

  /// The operands whose values it needs.
  std::span<const Operand> inputs() const {
    switch (form) {
      case Form::operation: return std::span(x).first(operands_of(op));
      case Form::reciprocal:
      case Form::store: return std::span(x).first(1);
      case Form::multiply_add: return std::span(x).first(3);
      case Form::choice: return x;
      default: return {};  // the others work on memory alone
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
  bool may_reorder_sums =
      false;  ///< Its roundings decide nothing, so a team of GPU threads may reorder its sums.
  /// A *sequel* has the work that few systems need. It runs after this program, with the same arguments, if
  /// the constant of the number `sequel_flag` is not 0 on some lane. It changes the results of those lanes
  /// only.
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

  /// For each instruction, the last one that needs its result, or itself if none does. A result from before a
  /// loop that is used within it is needed until the loop ends.
  std::vector<int> last_uses() const;
};

/// The same program for a lane type that is made of several registers, as a program on single registers.
/// Their instructions take turns, so that one register's work hides the latency of another's.
Program on_single_registers(const Program& program, int registers);

}  // namespace stiffsweep
