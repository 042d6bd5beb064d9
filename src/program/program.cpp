// Implements the analysis and the rewriting of whole programs.
#include "program/program.hpp"

#include <numeric>

namespace stiffsweep {

std::vector<int> Program::last_uses() const {
  std::vector<int> last(instructions.size());
  std::iota(last.begin(), last.end(), 0);
  int loop_start = 0;
  for (int i = 0; i < std::ssize(instructions); ++i) {
    for (const Operand& input : instructions[i].inputs()) {
      if (input.kind == Operand::Kind::result) last[input.index] = i;
    }
    if (instructions[i].form == Instruction::Form::loop) loop_start = i;
    if (instructions[i].form != Instruction::Form::end_loop) continue;
    for (int before = 0; before < loop_start; ++before)
      last[before] = last[before] > loop_start ? i : last[before];
  }
  return last;
}

Program on_single_registers(const Program& program, int registers) {
  Program result{.arguments = program.arguments, .scratch_size = program.scratch_size * registers};
  // For each instruction, this holds the position of its first repetition in `result`.
  std::vector<int> first_copy;
  for (const Instruction& instruction : program.instructions) {
    first_copy.push_back(static_cast<int>(result.instructions.size()));
    const bool is_repeated = !instruction.is_control();
    for (int r = 0; r < (is_repeated ? registers : 1); ++r) {
      Instruction copy = instruction;
      if (copy.form == Instruction::Form::batch) copy.count *= registers;
      for (Operand& x : copy.x) {
        x.index = (x.kind == Operand::Kind::result ? first_copy[x.index] : x.index * registers) + r;
        x.stride = static_cast<std::int16_t>(x.stride * registers);
      }
      result.add(copy);
    }
  }
  return result;
}

}  // namespace stiffsweep
