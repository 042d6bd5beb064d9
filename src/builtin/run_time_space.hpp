// Defines the vector space whose sizes are known only at run time. kernels/space/arrays.hpp defines the space
// of fixed sizes.
//
// In generated code, a size is a compile-time constant. Here it is constant only for one thread during one
// call of the driver. It is read from the thread's current frame, and arrays take their memory from that
// frame's pool. So the kernels can declare and index their vectors with the same code in both spaces.
#pragma once

#include <functional>
#include <new>

#include "builtin/driver.hpp"
#include "kernels/lanes/pack.hpp"
#include "kernels/plan.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

[[gnu::tls_model("initial-exec")]] inline constinit thread_local builtin::Frame* current_frame = nullptr;

SS_INLINE const builtin::Description& description() { return current_frame->problem; }

/// This empty object stands for a member of the current description, and converts to that member's value.
/// Unlike the value, it can be a template argument.
template <auto member, class Value>
struct Described {
  using RunTimeTag = void;

  SS_INLINE operator Value() const {
    if constexpr (requires { description().plan.*member; })
      return description().plan.*member;
    else
      return static_cast<Value>(description().*member);
  }
};

/// This stands for a number that is computed from two others, of which at least one is known only at run
/// time. It lets a size such as P::states + 1 be a template argument too.
template <class Operation, class Left, class Right>
struct Computed {
  using RunTimeTag = void;

  Left left;
  Right right;

  SS_INLINE operator int() const { return Operation()(static_cast<int>(left), static_cast<int>(right)); }
};

template <class Number>
concept Size = KnownAtRunTime<Number> || std::same_as<Number, int> || std::same_as<Number, bool>;

template <class Left, class Right>
concept RunTimeOperands = Size<Left> && Size<Right> &&(KnownAtRunTime<Left> || KnownAtRunTime<Right>);

template <class Left, class Right>
requires RunTimeOperands<Left, Right>
constexpr Computed<std::plus<>, Left, Right> operator+(Left left, Right right) { return {left, right}; }

template <class Left, class Right>
requires RunTimeOperands<Left, Right>
constexpr Computed<std::minus<>, Left, Right> operator-(Left left, Right right) { return {left, right}; }

template <class Left, class Right>
requires RunTimeOperands<Left, Right>
constexpr Computed<std::multiplies<>, Left, Right> operator*(Left left, Right right) { return {left, right}; }

template <KnownAtRunTime Flag>
constexpr Computed<std::equal_to<>, Flag, int> operator!(Flag flag) {
  return {flag, 0};
}

template <class Flag, class Count>
requires RunTimeOperands<Flag, Count>
constexpr auto size_if(Flag needed, Count size) { return needed * size; }

/// for_each_combination() works on whole groups of components, so each array has this many spare components
/// after its end.
constexpr int spare_components = 3;

template <class T, auto size>
requires KnownAtRunTime<decltype(size)>
struct Array<T, size> {
  T* const data = static_cast<T*>(current_frame->pool.take((size_of_array() + spare_components) * sizeof(T)));

  SS_INLINE Array() {
    if constexpr (!std::is_trivially_default_constructible_v<T>) {
      for (int i = 0; i < size; ++i) new (data + i) T;
    }
  }
  SS_INLINE Array(const Array& other) : Array() { *this = other; }
  SS_INLINE Array& operator=(const Array& other) {
    for (int i = 0; i < size; ++i) data[i] = other.data[i];
    return *this;
  }
  SS_INLINE ~Array() {
    if constexpr (!std::is_trivially_destructible_v<T>) {
      for (int i = size - 1; i >= 0; --i) data[i].~T();
    }
    current_frame->pool.give_back(data);
  }

  SS_INLINE T& operator[](int i) { return data[i]; }
  SS_INLINE const T& operator[](int i) const { return data[i]; }

 private:
  static SS_INLINE std::size_t size_of_array() { return static_cast<int>(size); }
};

/// A member that is absent is never constructed, and so takes no memory from the pool.
template <auto present, class T>
requires KnownAtRunTime<decltype(present)>
struct Optional<present, T> {
  union {
    T value;
  };

  SS_INLINE Optional() {
    if (present) new (&value) T();
  }
  Optional(const Optional&) = delete;
  Optional& operator=(const Optional&) = delete;
  SS_INLINE ~Optional() {
    if (present) value.~T();
  }

  SS_INLINE explicit operator bool() const { return static_cast<bool>(present); }
  SS_INLINE T& operator*() { return value; }
  SS_INLINE const T& operator*() const { return value; }
  SS_INLINE T* operator->() { return &value; }
  SS_INLINE const T* operator->() const { return &value; }

  template <class Visit>
  SS_INLINE void if_present(const Visit& visit) {
    if (present) visit(value);
  }
};

/// Does the same as for_each_combination() in kernels/space/vectors.hpp, with the same order of operations in
/// each component.
///
/// Here the compiler does not know the weights. So the terms with nonzero weights are listed first. Each term
/// is then applied to a group of components, which share the cost of fetching its weight and its address. The
/// last group may reach into the spare components.
template <class Start, class Real, auto size, auto count, class Weight, class Visit>
requires KnownAtRunTime<decltype(size)> SS_INLINE void for_each_combination(
    const Start& start, const Array<Array<Real, size>, count>& terms, int used, const Weight& weight,
    const Visit& visit) {
  constexpr bool has_start = requires { start[0]; };
  struct Term {
    const Real* values;
    decltype(weight(0)) factor;
  };
  Term listed[most_stages];
  int length = 0;
#pragma GCC unroll 1
  for (int j = 0; j < used; ++j) {
    if (const auto factor = weight(j); !is_known_zero(factor)) listed[length++] = {terms[j].data, factor};
  }

  // A group fills four registers, whose sums do not wait for each other.
  constexpr int components_together = sizeof(Real) > register_bytes ? 1 : 4;
  const int components = size;
  for (int first = 0; first < components; first += components_together) {
    Real totals[components_together];
    const auto for_each_component = [&](const auto& work) {
      SS_UNROLL_ALWAYS
      for (int b = 0; b < components_together; ++b) work(totals[b], first + b);
    };
    if constexpr (has_start)
      for_each_component([&](Real& total, int i) { total = start[i]; });
    else if (length > 0)
      for_each_component([&](Real& total, int i) { total = Real(listed[0].factor) * listed[0].values[i]; });
    else
      for_each_component([&](Real& total, int /*i*/) { total = 0; });
#pragma GCC unroll 1
    for (int j = has_start ? 0 : 1; j < length; ++j) {
      const Real factor(listed[j].factor);
      for_each_component([&](Real& total, int i) { total = fma(factor, listed[j].values[i], total); });
    }
    for_each_component([&](const Real& total, int i) { visit(i, total); });
  }
}

}  // namespace stiffsweep::kernel
