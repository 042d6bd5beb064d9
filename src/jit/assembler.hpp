// Turns scheduled programs into machine code for AVX2 or AVX-512, in memory.
#pragma once

#include <memory>

#include "program/program.hpp"

namespace stiffsweep {

/// Carries out an Instruction::Form::batch: it applies one elementary function, in place, to `count`
/// consecutive vectors that each fill a register.
using BatchFunction = void (*)(void* values, int count);

/// An assembled program. It takes the program's arguments and then its scratch array. A program with fewer
/// than five arguments ignores the remaining pointers.
using MachineFunction = void (*)(const void*, const void*, const void*, const void*, const void*,
                                 void* scratch);

/// Describes the lane type that the machine code works on.
struct VectorFormat {
  /// Whether the numbers are floats. Otherwise they are doubles.
  bool floats;
  /// The size of a vector register, which is 32 for AVX2 and 64 for AVX-512.
  int register_bytes;
  /// The number of registers that one value of the lane type fills.
  int registers;
  /// Returns the function that evaluates a batch of the operation `op`.
  BatchFunction (*batch_function)(Op op);
};

/// Owns the machine code of several programs. Its functions may be called for as long as this object lives.
class MachineCode {
 public:
  /// Assembles the programs, which must call elementary functions only in batches. Throws a BackendError if
  /// the operating system forbids executable memory.
  MachineCode(std::span<const Program* const> programs, const VectorFormat& format);

  /// The entry point of each program, in the order in which the programs were given.
  std::vector<MachineFunction> functions;
  /// The size of a scratch array that is large enough for any of the functions. The array must be aligned
  /// like a vector register.
  std::size_t scratch_bytes = 0;
  /// All of the machine code, followed by the numbers that it reads. This is the input for a disassembler.
  std::span<const std::uint8_t> bytes;

 private:
  std::shared_ptr<void> memory_;
};

}  // namespace stiffsweep
