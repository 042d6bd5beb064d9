// The instructions that compute, for all active lanes of a warp.
#pragma once

#include <array>
#include <bit>

#include "ptx.hpp"

namespace gpusim {

/// A register of each lane. Only as many low bits count as the instruction that reads it has.
using Row = std::array<Word, warp_size>;

template <class Visit>
void for_each_lane(Mask lanes, const Visit& visit) {
  if (lanes == ~Mask{0}) {
    for (int lane = 0; lane < warp_size; ++lane) visit(lane);
  } else {
    for (; lanes != 0; lanes &= lanes - 1) visit(std::countr_zero(lanes));
  }
}

/// The type's bits of a register, extended to 64 by its sign or by zeros.
inline Word extend(Word value, Type type) {
  const int unused = 64 - type.bits;
  return type.kind == 's' ? static_cast<Word>(static_cast<std::int64_t>(value << unused) >> unused)
                          : value << unused >> unused;
}

struct Inputs {
  std::array<const Word*, 4> rows;
  Mask lanes;
};

/// `carry` is the flag of the instructions with .cc.
void compute(const Operation& in, const Inputs& inputs, Row& result, Row& carry);

/// What atom, red and redux make of two values.
Word combine(const Operation& in, Word old, Word operand, Word replacement);

}  // namespace gpusim
