// A module of PTX, decoded.
#pragma once

#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace gpusim {

/// Anything that hardware would trap on or silently get wrong, and anything that the simulator does not know.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

using Word = std::uint64_t;
using Mask = std::uint32_t;
constexpr int warp_size = 32;
/// The shared memory that a launch asks for starts at this address, after any that its kernel can declare.
constexpr Word dynamic_shared_start = 48 << 10;

// clang-format off
#define GPUSIM_OPCODES(X) \
  X(add) X(addc) X(sub) X(subc) X(mul) X(mad) X(madc) X(fma) X(div) X(rem) X(abs) X(neg) X(min) X(max) X(copysign) \
  X(sqrt) X(rsqrt) X(rcp) X(ex2) X(lg2) X(sin) X(cos) X(and_) X(or_) X(xor_) X(not_) X(shl) X(shr) X(shf) \
  X(popc) X(clz) X(brev) X(bfe) X(bfi) X(bfind) X(prmt) X(setp) X(selp) X(cvt) \
  X(mov) X(cvta) X(ld) X(st) X(atom) X(red) X(shfl) X(vote) X(redux) X(activemask) \
  X(bra) X(brx) X(call) X(ret) X(exit) X(trap) X(bar) X(barrier) X(membar) X(fence) X(nanosleep)

#define GPUSIM_MODIFIERS(X) \
  X(lo) X(hi) X(wide) X(cc) X(sat) X(approx) X(full) X(ftz) X(rn) X(rz) X(rm) X(rp) X(rni) X(rzi) X(rmi) X(rpi) \
  X(eq) X(ne) X(lt) X(le) X(gt) X(ge) X(ls) X(hs) X(equ) X(neu) X(ltu) X(leu) X(gtu) X(geu) X(num) X(nan) \
  X(and_) X(or_) X(xor_) X(add) X(min) X(max) X(exch) X(cas) X(inc) X(l) X(r) X(wrap) X(shiftamt) X(to) \
  X(up) X(down) X(bfly) X(idx) X(all) X(any) X(ballot) X(uni) X(warp)
// clang-format on

#define GPUSIM_ENUMERATOR(name) name,
enum class Opcode : std::uint8_t { GPUSIM_OPCODES(GPUSIM_ENUMERATOR) };
enum class Modifier : std::uint8_t { GPUSIM_MODIFIERS(GPUSIM_ENUMERATOR) };
#undef GPUSIM_ENUMERATOR

enum class Space : std::uint8_t { generic, global, shared, local, param };

struct Type {
  char kind = 0;  ///< b, u, s or f; a predicate is b with 1 bit
  int bits = 0;
};

struct Operand {
  enum class Kind : std::uint8_t { reg, immediate, frame, special, list, sink };

  Kind kind = Kind::immediate;
  bool negated = false;
  int index = 0;              ///< of a register or special register
  Word value = 0;             ///< the immediate; or the offset from a register, or from the frame
  int size = 0;               ///< of the variable that it names, in bytes
  std::vector<Operand> list;  ///< {a, b}, (a, b) or a|b
};

struct Operation {
  Opcode opcode;
  std::uint64_t modifiers = 0;
  Type type, source_type;

  bool has(Modifier modifier) const { return (modifiers >> static_cast<int>(modifier) & 1) != 0; }
};

struct Instruction : Operation {
  Space space = Space::generic;
  Operand guard{.value = 1};
  std::vector<Operand> operands;
  std::string name;          ///< of a label or a function
  std::vector<int> targets;  ///< of a branch
  int reconverge = 0;        ///< where the lanes that part here meet again
  bool is_strong = false;    ///< an atomic or volatile access
  bool is_argument = false;  ///< an access to the argument of a call, which hardware keeps in a register
  int double_cost = 0;
  int line = 0;
};

struct Parameter {
  Word offset;
  int size;
};

/// A kernel's parameters lie in the launch's buffer, and a function's in its frame of local memory.
struct Function {
  std::string name;
  bool is_kernel = false;
  std::vector<Parameter> parameters, results;
  std::vector<Instruction> code;
  int registers = 0;
  Word frame_bytes = 0, parameter_bytes = 0, shared_bytes = 0;
};

// clang-format off
inline const std::vector<std::string_view> special_registers = {
    "%tid.x", "%tid.y", "%tid.z", "%ntid.x", "%ntid.y", "%ntid.z", "%ctaid.x", "%ctaid.y", "%ctaid.z",
    "%nctaid.x", "%nctaid.y", "%nctaid.z", "%laneid", "%lanemask_lt", "%lanemask_le", "%lanemask_gt", "%lanemask_ge",
    "%clock"};
// clang-format on

class Memory;

struct Module {
  std::string text;
  std::map<std::string, Function, std::less<>> functions;

  /// Its global variables are allocated in `memory`.
  Module(std::string_view source, Memory& memory);

  /// Of the function and its deepest chain of calls. The spills that ptxas would add are unknown.
  Word stack_bytes(const Function& function) const;
};

/// Sets each branch's `reconverge` to its immediate post-dominator.
void find_reconvergence(Function& function);

}  // namespace gpusim
