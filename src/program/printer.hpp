// Prints a listing as the members of a C++ struct, for the host compiler or NVRTC.
#pragma once

#include "program/listing.hpp"

namespace stiffsweep {

struct PrintStyle {
  /// Whether the numbers are floats. Otherwise they are doubles.
  bool floats;
  /// Whether the functions are to be inlined into their callers.
  bool inlined;
  /// Whether arithmetic is done directly on the single register of a pack, which compiles faster. See Bare in
  /// kernels/lanes/pack.hpp.
  bool bare;
  /// Whether the vectors are spread over a team of GPU threads.
  bool spreads;
};

/// Prints all members except the functions: the plan, the flags, the counts and the tables.
std::string print_data(const Listing& listing, PrintStyle style);
/// Prints the functions for a thread that has no team. team/printer.hpp prints them for a team, with the help
/// of the functions below.
std::string print_functions(const Listing& listing, PrintStyle style);

/// Returns the C++ expression for a number, with enough digits to preserve every bit.
std::string literal(double value, bool as_float);
/// Returns the C++ expression for an instruction, given the expressions `x` for its operands.
std::string formula(const Instruction& instruction, const std::vector<std::string>& x);
/// Prints a function that calls NAME_usual, and then NAME_sequel if any lane needs the program's sequel.
/// `arrays` is the text that declares the parameters y, c and out.
std::string print_sequel_call(const std::string& name, const Program& program, std::string_view arrays);
/// Prints the function `jump`, which takes the number of an event and calls that event's own function.
/// `arrays` is the text that declares the parameters y, c, out and more.
std::string print_jump(const Listing& listing, std::string_view arrays);

}  // namespace stiffsweep
