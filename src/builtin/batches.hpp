// Defines the loops that carry out a program's *batches*, which are groups of calls to one elementary
// function. Both the machine code and the interpreter use these loops.
#pragma once

#include "jit/assembler.hpp"
#include "kernels/lanes/pack_math.hpp"

namespace stiffsweep::kernel {

/// Returns the function that applies an operation to each value of a batch, as Instruction::Form::batch
/// describes it.
template <class Real>
BatchFunction batch_function(Op op) {
#define SS_CASE(name, ...)                                      \
  case Op::name:                                                \
    return [](void* values, int count) SS_FLATTEN {             \
      Real* const x = static_cast<Real*>(values);               \
      for (int k = 0; k < count; ++k) x[k] = name(__VA_ARGS__); \
    };
#define SS_OF_ONE(name) SS_CASE(name, x[k])
#define SS_OF_TWO(name) SS_CASE(name, x[k], x[k + count])
  // clang-format off
  switch (op) {
    SS_OF_ONE(floor) SS_OF_ONE(exp) SS_OF_ONE(log) SS_OF_ONE(log10) SS_OF_ONE(sin) SS_OF_ONE(cos) SS_OF_ONE(tan)
    SS_OF_ONE(asin) SS_OF_ONE(acos) SS_OF_ONE(atan) SS_OF_ONE(sinh) SS_OF_ONE(cosh) SS_OF_ONE(tanh)
    SS_OF_ONE(erf) SS_OF_ONE(erfc) SS_OF_ONE(lgamma) SS_OF_ONE(digamma)
    SS_OF_TWO(bernoulli) SS_OF_TWO(bernoulli_slope) SS_OF_TWO(pow) SS_OF_TWO(atan2) SS_OF_TWO(besselj)
    SS_OF_TWO(bessely) SS_OF_TWO(rough_pow)
    default: __builtin_trap();  // is_call() is true for no other operation.
  }
  // clang-format on
#undef SS_CASE
#undef SS_OF_ONE
#undef SS_OF_TWO
}

}  // namespace stiffsweep::kernel
