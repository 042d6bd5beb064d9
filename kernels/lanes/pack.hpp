// Up to four SIMD registers as a lane type. Several hide each other's latency while the model is small.
#pragma once

#include "kernels/lanes/registers.hpp"

// Runs a statement for each register r. A loop would do, but would double the time to compile.
#define SS_FOR_REGISTER(number, statement) \
  if constexpr (constexpr int r = number; r < registers) statement
#define SS_FOR_REGISTERS(statement) \
  SS_FOR_REGISTER(0, statement);    \
  SS_FOR_REGISTER(1, statement);    \
  SS_FOR_REGISTER(2, statement);    \
  SS_FOR_REGISTER(3, statement)

#define SS_EACH_REGISTER(Result, expression)      \
  Result result;                                  \
  SS_FOR_REGISTERS(result.reg[r] = (expression)); \
  return result

namespace stiffsweep::kernel {

template <class Integer, int registers>
struct PackMask {
  using Reg = Register<Integer>;
  typename Reg::Mask reg[registers];

  PackMask() = default;
  SS_INLINE PackMask(bool all) {
    SS_FOR_REGISTERS(reg[r] = all ? typename Reg::Mask(~typename Reg::Mask{}) : typename Reg::Mask{});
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
    SS_FOR_REGISTERS(joined |= a.reg[r]);
    return Reg::lanes(joined) != 0;
  }
  friend SS_INLINE int count_lanes(PackMask a) { return __builtin_popcountll(a.bits()); }

  template <class Visit>
  friend SS_INLINE void for_each_lane(PackMask a, const Visit& visit) {
    for (auto rest = a.bits(); rest != 0; rest &= rest - 1) visit(__builtin_ctzll(rest));
  }

  SS_INLINE unsigned long long bits() const {
    unsigned long long all = 0;
    SS_FOR_REGISTERS(all |= static_cast<unsigned long long>(Reg::lanes(reg[r])) << r * Reg::width);
    return all;
  }
};

template <class T, int registers>
struct Pack {
  static_assert(registers >= 1 && registers <= 4);
  using Reg = Register<T>;
  using Vector = typename Reg::Vector;
  using Mask = PackMask<typename Reg::Integer, registers>;
  Vector reg[registers];

  Pack() = default;
  SS_INLINE Pack(T x) { SS_FOR_REGISTERS(reg[r] = x - Vector{}); }
  // Left to itself, GCC copies a pack through memory in pieces, and then keeps it there.
  SS_INLINE Pack(const Pack& other) { *this = other; }
  SS_INLINE Pack& operator=(const Pack& other) {
    SS_FOR_REGISTERS(reg[r] = other.reg[r]);
    return *this;
  }

  friend SS_INLINE Pack operator-(Pack a) { SS_EACH_REGISTER(Pack, -a.reg[r]); }
  friend SS_INLINE Pack operator+(Pack a, Pack b) { SS_EACH_REGISTER(Pack, a.reg[r] + b.reg[r]); }
  friend SS_INLINE Pack operator-(Pack a, Pack b) { SS_EACH_REGISTER(Pack, a.reg[r] - b.reg[r]); }
  friend SS_INLINE Pack operator*(Pack a, Pack b) { SS_EACH_REGISTER(Pack, a.reg[r] * b.reg[r]); }
  friend SS_INLINE Pack operator/(Pack a, Pack b) { SS_EACH_REGISTER(Pack, a.reg[r] / b.reg[r]); }

  friend SS_INLINE Mask operator==(Pack a, Pack b) { return compare<Relation::equal>(a, b); }
  friend SS_INLINE Mask operator!=(Pack a, Pack b) { return !compare<Relation::equal>(a, b); }
  friend SS_INLINE Mask operator<(Pack a, Pack b) { return compare<Relation::less>(a, b); }
  friend SS_INLINE Mask operator<=(Pack a, Pack b) { return compare<Relation::less_equal>(a, b); }
  friend SS_INLINE Mask operator>(Pack a, Pack b) { return b < a; }
  friend SS_INLINE Mask operator>=(Pack a, Pack b) { return b <= a; }

  friend SS_INLINE Pack select(Mask m, Pack a, Pack b) {
    SS_EACH_REGISTER(Pack, Reg::blend(m.reg[r], a.reg[r], b.reg[r]));
  }
  friend SS_INLINE Pack fma(Pack a, Pack b, Pack c) {
    SS_EACH_REGISTER(Pack, Reg::fma(a.reg[r], b.reg[r], c.reg[r]));
  }
  friend SS_INLINE Pack min(Pack a, Pack b) { SS_EACH_REGISTER(Pack, Reg::min(a.reg[r], b.reg[r])); }
  friend SS_INLINE Pack max(Pack a, Pack b) { SS_EACH_REGISTER(Pack, Reg::max(a.reg[r], b.reg[r])); }
  friend SS_INLINE Pack sqrt(Pack a) { SS_EACH_REGISTER(Pack, Reg::sqrt(a.reg[r])); }
  friend SS_INLINE Pack abs(Pack a) { SS_EACH_REGISTER(Pack, Reg::abs(a.reg[r])); }
  friend SS_INLINE Pack max_magnitude(Pack a, Pack b) {
    SS_EACH_REGISTER(Pack, Reg::max_magnitude(a.reg[r], b.reg[r]));
  }
  friend SS_INLINE Pack reciprocal(Pack a) { SS_EACH_REGISTER(Pack, Reg::reciprocal(a.reg[r])); }
  friend SS_INLINE Pack rough_reciprocal(Pack a) { SS_EACH_REGISTER(Pack, Reg::rough_reciprocal(a.reg[r])); }

  template <Relation relation>
  static SS_INLINE Mask compare(Pack a, Pack b) {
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

}  // namespace stiffsweep::kernel
