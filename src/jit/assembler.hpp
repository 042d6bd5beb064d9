// Turns scheduled programs into machine code for AVX2 or AVX-512, in memory.
#pragma once

#include <memory>

#include "program/program.hpp"

namespace stiffsweep {

/// Carries out an Instruction::Form::batch on `count` registers' worth of values.
using BatchFunction = void (*)(void* values, int count);

/// The arguments of a program, of which it may ignore the last ones, and then its scratch array.
using MachineFunction = void (*)(const void*, const void*, const void*, const void*, const void*,
                                 void* scratch);

/// The lane type that the code works on.
struct VectorFormat {
  bool floats;
  int register_bytes;  ///< 32 for AVX2, and 64 for AVX-512
  int registers;       ///< in each value
  BatchFunction (*batch_function)(Op op);
};

/// The code of some programs. It can run for as long as this lives.
class MachineCode {
 public:
  /// The programs must make all their calls in batches. Throws a BackendError if the system gives out no
  /// executable memory.
  MachineCode(std::span<const Program* const> programs, const VectorFormat& format);

  /// One for each program.
  std::vector<MachineFunction> functions;
  /// The room that their scratch array needs. It must be aligned like a register.
  std::size_t scratch_bytes = 0;
  /// All the code, followed by its numbers, for a disassembler.
  std::span<const std::uint8_t> bytes;

 private:
  std::shared_ptr<void> memory_;
};

}  // namespace stiffsweep
