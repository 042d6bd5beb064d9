// Prints a listing as the members of a C++ struct, for the host compiler or NVRTC.
#pragma once

#include "program/listing.hpp"

namespace stiffsweep {

struct PrintStyle {
  bool floats;
  bool inlined;  ///< the functions are to be inlined into their callers
  bool bare;     ///< arithmetic is done on the one register of a pack; see kernels/lanes/pack.hpp
  bool spreads;  ///< a team of GPU threads shares the vectors
};

std::string print_data(const Listing& listing, PrintStyle style);
/// These are for one thread. team/printer.hpp prints those of a team, from the pieces below.
std::string print_functions(const Listing& listing, PrintStyle style);

std::string literal(double value, bool as_float);
/// The expression for an instruction whose operands are spelled as in x.
std::string formula(const Instruction& instruction, const std::vector<std::string>& x);
/// A function that calls NAME_usual, and NAME_sequel where that is needed. `arrays` declares y, c and out.
std::string print_sequel_call(const std::string& name, const Program& program, std::string_view arrays);
/// The function that passes each event on to its own. `arrays` declares y, c, out and more.
std::string print_jump(const Listing& listing, std::string_view arrays);

}  // namespace stiffsweep
