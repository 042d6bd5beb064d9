// Defines the problem of the builtin driver, which can stand for any job. Each of its members looks up its
// value in the thread's current frame.
#pragma once

#include "builtin/interpreter.hpp"
#include "builtin/run_time_space.hpp"
#include "kernels/problem.hpp"

namespace stiffsweep::kernel {

/// `Single` is the lane type of one of the registers that make up LaneType.
template <class LaneType, class Single>
struct RunTimeProblem {
  using Real = LaneType;
  using Scalar = typename Lanes<Real>::Scalar;

  static constexpr bool has_output_times = true, is_small = false, holds_jacobian = true, holds_bench = true,
                        leaves_jacobian_in_factors = false;

  struct RunTimePlan {
    Described<&Plan::stages, int> stages;
#define SS_MEMBER(name) Described<&Plan::name, bool> name;
    SS_PLAN_FLAGS(SS_MEMBER)
#undef SS_MEMBER
  };
  static constexpr RunTimePlan plan() { return {}; }

#define SS_MEMBER(name) static constexpr Described<&builtin::Description::name, int> name{};
  SS_COUNTS(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) static constexpr Described<&builtin::Description::name, bool> name{};
  SS_FLAGS(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) \
  static SS_INLINE Scalar name() { return static_cast<Scalar>(description().name); }
  SS_SCALARS(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) \
  static SS_INLINE int name(int i) { return description().name[i]; }
  SS_TABLES(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name)                                                                             \
  static SS_INLINE Scalar name(int i) { return static_cast<Scalar>(description().name.values[i]); } \
  static SS_INLINE Scalar name(int i, int j) { return name(i * description().name.width + j); }
  SS_COEFFICIENT_TABLES(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) \
  static SS_INLINE void name(const auto&... arguments) { call(description().name, address_of(arguments)...); }
  SS_FUNCTIONS(SS_MEMBER)
#undef SS_MEMBER

  static SS_INLINE void jump(int event, const auto&... arguments) {
    call(description().jumps[event], address_of(arguments)...);
  }

 private:
  using Arguments = std::array<const void*, most_arguments>;

  /// Returns the address to pass for an argument. A routine takes a single value as an array of length one.
  template <class Argument>
  static SS_INLINE const void* address_of(const Argument& argument) {
    if constexpr (std::is_pointer_v<Argument>)
      return argument;
    else
      return &argument;
  }

  static SS_INLINE void call(const builtin::Routine& routine, const void* first, const void* second,
                             const void* third = nullptr, const void* fourth = nullptr,
                             const void* fifth = nullptr) {
    if (SS_RARELY(!routine.code || routine.sequel))
      return call_indirectly(routine, {first, second, third, fourth, fifth});
    routine.code(first, second, third, fourth, fifth, current_frame->scratch);
  }

  static SS_OUTLINE void call_indirectly(const builtin::Routine& routine, const Arguments& arguments) {
    const auto run = [&](const builtin::Routine& part) {
      const auto [first, second, third, fourth, fifth] = arguments;
      if (!part.code) return interpret(*part.program, arguments);
      part.code(first, second, third, fourth, fifth, current_frame->scratch);
    };
    run(routine);
    const Real* const constants = static_cast<const Real*>(arguments[2]);
    if (routine.sequel && any(constants[routine.program->sequel_flag] != Real(0))) run(*routine.sequel);
  }

  static SS_OUTLINE void interpret(const Program& program, const Arguments& arguments) {
    typename Interpreter<Real, Single>::Arrays arrays;
    for (int k = 0; k < most_arguments; ++k) arrays[k] = static_cast<Real*>(const_cast<void*>(arguments[k]));
    arrays[scratch_array] = static_cast<Real*>(current_frame->scratch);
    Interpreter<Real, Single>(program, arrays).run();
  }
};

}  // namespace stiffsweep::kernel
