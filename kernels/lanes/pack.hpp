// Defines a *pack*, the lane type that consists of one, two or four SIMD registers. In a small model, several
// registers hide each other's latency. kernels/lanes/scalar.hpp explains lane types.
#pragma once

#include "kernels/lanes/registers.hpp"

// Runs a statement for each register r of a pack. A loop would do, but would double the time to compile.
#define SS_FOR_REGISTER(number, ...)  \
  if constexpr (number < registers) { \
    constexpr int r = number;         \
    __VA_ARGS__;                      \
  }
#define SS_FOR_EACH_REGISTER(...) \
  SS_FOR_REGISTER(0, __VA_ARGS__) \
  SS_FOR_REGISTER(1, __VA_ARGS__) SS_FOR_REGISTER(2, __VA_ARGS__) SS_FOR_REGISTER(3, __VA_ARGS__)

// Returns a pack whose register r holds the value of the expression.
#define SS_EACH_REGISTER(Result, expression)          \
  Result result;                                      \
  SS_FOR_EACH_REGISTER(result.reg[r] = (expression)); \
  return result

namespace stiffsweep::kernel {

/// A mask holds a truth value for each lane of a pack.
template <class Integer, int registers>
struct PackMask {
  using Reg = Register<Integer>;
  typename Reg::Mask reg[registers];

  PackMask() = default;
  SS_INLINE PackMask(bool all) {
    SS_FOR_EACH_REGISTER(reg[r] = all ? typename Reg::Mask(~typename Reg::Mask{}) : typename Reg::Mask{});
  }
  // The copy is written out for the same reason as in Pack, below. Without AVX-512, a mask fills a vector
  // register too.
  SS_INLINE PackMask(const PackMask& other) { *this = other; }
  SS_INLINE PackMask& operator=(const PackMask& other) {
    SS_FOR_EACH_REGISTER(reg[r] = other.reg[r]);
    return *this;
  }

  friend SS_INLINE PackMask operator&&(PackMask a, PackMask b) {
    SS_EACH_REGISTER(PackMask, a.reg[r] & b.reg[r]);
  }
  friend SS_INLINE PackMask operator||(PackMask a, PackMask b) {
    SS_EACH_REGISTER(PackMask, a.reg[r] | b.reg[r]);
  }
  friend SS_INLINE PackMask operator!(PackMask a) { SS_EACH_REGISTER(PackMask, ~a.reg[r]); }
  friend SS_INLINE bool any(PackMask a) {
    typename Reg::Mask joined{};
    SS_FOR_EACH_REGISTER(joined |= a.reg[r]);
    return Reg::lanes(joined) != 0;
  }
  friend SS_INLINE int count_lanes(PackMask a) { return __builtin_popcountll(a.bits()); }

  template <class Visit>
  friend SS_INLINE void for_each_lane(PackMask a, const Visit& visit) {
    for (unsigned long long rest = a.bits(); rest != 0; rest &= rest - 1) visit(__builtin_ctzll(rest));
  }

  SS_INLINE unsigned long long bits() const {
    unsigned long long all = 0;
    SS_FOR_EACH_REGISTER(all |= static_cast<unsigned long long>(Reg::lanes(reg[r])) << r * Reg::width);
    return all;
  }
};

template <class T, int registers>
struct Pack {
  static_assert(registers == 1 || registers == 2 || registers == 4);
  using Reg = Register<T>;
  using Vector = typename Reg::Vector;
  using Mask = PackMask<typename Reg::Integer, registers>;
  Vector reg[registers];

  Pack() = default;
  SS_INLINE Pack(T x) { SS_FOR_EACH_REGISTER(reg[r] = x - Vector{}); }
  SS_INLINE explicit Pack(Vector x) requires(registers == 1) : reg{x} {}
  // The copy is written out register by register. Left to itself, GCC copies a pack through memory in pieces,
  // and then keeps it in memory.
  SS_INLINE Pack(const Pack& other) { *this = other; }
  SS_INLINE Pack& operator=(const Pack& other) {
    SS_FOR_EACH_REGISTER(reg[r] = other.reg[r]);
    return *this;
  }

  friend SS_INLINE Pack operator-(const Pack& a) { SS_EACH_REGISTER(Pack, -a.reg[r]); }
  friend SS_INLINE Pack operator+(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, a.reg[r] + b.reg[r]);
  }
  friend SS_INLINE Pack operator-(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, a.reg[r] - b.reg[r]);
  }
  friend SS_INLINE Pack operator*(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, a.reg[r] * b.reg[r]);
  }
  friend SS_INLINE Pack operator/(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, a.reg[r] / b.reg[r]);
  }

  friend SS_INLINE Mask operator==(const Pack& a, const Pack& b) { return compare<Relation::equal>(a, b); }
  friend SS_INLINE Mask operator!=(const Pack& a, const Pack& b) { return !compare<Relation::equal>(a, b); }
  friend SS_INLINE Mask operator<(const Pack& a, const Pack& b) { return compare<Relation::less>(a, b); }
  friend SS_INLINE Mask operator<=(const Pack& a, const Pack& b) {
    return compare<Relation::less_equal>(a, b);
  }
  friend SS_INLINE Mask operator>(const Pack& a, const Pack& b) { return b < a; }
  friend SS_INLINE Mask operator>=(const Pack& a, const Pack& b) { return b <= a; }

  friend SS_INLINE Pack select(Mask m, const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, Reg::blend(m.reg[r], a.reg[r], b.reg[r]));
  }
  friend SS_INLINE Pack fma(const Pack& a, const Pack& b, const Pack& c) {
    SS_EACH_REGISTER(Pack, Reg::fma(a.reg[r], b.reg[r], c.reg[r]));
  }
  friend SS_INLINE Pack min(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, Reg::min(a.reg[r], b.reg[r]));
  }
  friend SS_INLINE Pack max(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, Reg::max(a.reg[r], b.reg[r]));
  }
  friend SS_INLINE Pack sqrt(const Pack& a) { SS_EACH_REGISTER(Pack, Reg::sqrt(a.reg[r])); }
  friend SS_INLINE Pack abs(const Pack& a) { SS_EACH_REGISTER(Pack, Reg::abs(a.reg[r])); }
  friend SS_INLINE Pack max_magnitude(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Pack, Reg::max_magnitude(a.reg[r], b.reg[r]));
  }
  friend SS_INLINE Pack reciprocal(const Pack& a) { SS_EACH_REGISTER(Pack, Reg::reciprocal(a.reg[r])); }
  friend SS_INLINE Pack rough_reciprocal(const Pack& a) {
    SS_EACH_REGISTER(Pack, Reg::rough_reciprocal(a.reg[r]));
  }

  template <Relation relation>
  static SS_INLINE Mask compare(const Pack& a, const Pack& b) {
    SS_EACH_REGISTER(Mask, Reg::template compare<relation>(a.reg[r], b.reg[r]));
  }
};

template <class T, int registers>
struct Lanes<Pack<T, registers>> {
  using Scalar = T;
  using Mask = typename Pack<T, registers>::Mask;
  using Index = Pack<typename Register<T>::Integer, registers>;
  static constexpr int width = registers * Register<T>::width;
};

template <class T, int registers>
SS_INLINE T lane_of(const Pack<T, registers>& x, int lane) {
  T value;
  __builtin_memcpy(&value, reinterpret_cast<const char*>(&x) + lane * sizeof(T), sizeof(T));
  return value;
}

template <class T, int registers, class Value>
SS_INLINE void set_lane(Pack<T, registers>& x, int lane, Value value) {
  const auto converted = static_cast<T>(value);
  __builtin_memcpy(reinterpret_cast<char*>(&x) + lane * sizeof(T), &converted, sizeof(T));
}

template <int count, class T, int registers>
SS_INLINE Pack<T, registers> shift_bits(Pack<T, registers> x, T ones) {
  using Bits = typename Register<T>::Unsigned;
  SS_EACH_REGISTER(decltype(x),
                   typename Register<T>::Vector(
                       (count < 0 ? Bits(x.reg[r]) >> -count : Bits(x.reg[r]) << count) | to_bits(ones)));
}

// The long functions of a large model do their arithmetic on the bare register of a pack. They then compile
// in half the time, since there is no operator to inline.
template <class T>
using Bare = typename Register<T>::Vector;

SS_INLINE Bare<double> fma(Bare<double> a, Bare<double> b, Bare<double> c) {
  return Register<double>::fma(a, b, c);
}
SS_INLINE Bare<float> fma(Bare<float> a, Bare<float> b, Bare<float> c) {
  return Register<float>::fma(a, b, c);
}
SS_INLINE Bare<double> reciprocal(Bare<double> x) { return Register<double>::reciprocal(x); }
SS_INLINE Bare<float> reciprocal(Bare<float> x) { return Register<float>::reciprocal(x); }

}  // namespace stiffsweep::kernel
