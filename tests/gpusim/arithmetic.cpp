// The instructions that compute. Subnormal numbers are kept even under .ftz, and approximate ones are exact
// to a float's precision, except rcp.approx.f64, whose lower half is zero as on hardware.
#include "arithmetic.hpp"

#include <algorithm>
#include <cfenv>
#include <cmath>

namespace gpusim {
namespace {

using M = Modifier;
__extension__ using Wide = __int128;

template <class T>
T as(Word bits) {
  if constexpr (sizeof(T) == 8)
    return std::bit_cast<T>(bits);
  else
    return std::bit_cast<T>(static_cast<std::uint32_t>(bits));
}
Word bits_of(double x) { return std::bit_cast<Word>(x); }
Word bits_of(float x) { return std::bit_cast<std::uint32_t>(x); }

Wide integer(Word bits, Type type) {
  return type.kind == 's' ? Wide(static_cast<std::int64_t>(extend(bits, type))) : Wide(extend(bits, type));
}
double real(Word bits, Type type) { return type.bits == 64 ? as<double>(bits) : as<float>(bits); }

class Rounding {
 public:
  explicit Rounding(const Operation& in)
      : mode_(in.has(M::rz)   ? FE_TOWARDZERO
              : in.has(M::rm) ? FE_DOWNWARD
              : in.has(M::rp) ? FE_UPWARD
                              : FE_TONEAREST) {
    if (mode_ != FE_TONEAREST) std::fesetround(mode_);
  }
  ~Rounding() {
    if (mode_ != FE_TONEAREST) std::fesetround(FE_TONEAREST);
  }

 private:
  int mode_;
};

template <class T>
T floating(const Operation& in, T a, T b, T c) {
  switch (in.opcode) {
    case Opcode::add: return a + b;
    case Opcode::sub: return a - b;
    case Opcode::mul: return a * b;
    case Opcode::mad:
    case Opcode::fma: return std::fma(a, b, c);
    case Opcode::div: return a / b;
    case Opcode::abs: return std::abs(a);
    case Opcode::neg: return -a;
    case Opcode::min: return std::fmin(a, b);
    case Opcode::max: return std::fmax(a, b);
    case Opcode::copysign: return std::copysign(b, a);
    case Opcode::sqrt: return std::sqrt(a);
    case Opcode::rsqrt: return 1 / std::sqrt(a);
    case Opcode::rcp: return in.has(M::approx) && sizeof(T) == 8 ? as<T>(bits_of(1 / a) >> 32 << 32) : 1 / a;
    case Opcode::ex2: return std::exp2(a);
    case Opcode::lg2: return std::log2(a);
    case Opcode::sin: return std::sin(a);
    case Opcode::cos: return std::cos(a);
    default: throw Fault("this instruction does not take floating-point operands");
  }
}

template <class T>
bool compare(const Operation& in, T a, T b) {
  const bool less = a<b, equal = a == b, greater = a> b, unordered = !less && !equal && !greater;
  const auto any_of = [&](auto... modifiers) {
    return (in.modifiers & (... | (Word{1} << static_cast<int>(modifiers)))) != 0;
  };
  if (unordered) return any_of(M::equ, M::neu, M::ltu, M::leu, M::gtu, M::geu, M::nan);
  if (equal) return any_of(M::eq, M::le, M::ge, M::ls, M::hs, M::equ, M::leu, M::geu, M::num);
  if (less) return any_of(M::ne, M::lt, M::le, M::lo, M::ls, M::neu, M::ltu, M::leu, M::num);
  return any_of(M::ne, M::gt, M::ge, M::hi, M::hs, M::neu, M::gtu, M::geu, M::num);
}

Word set_predicate(const Operation& in, Word a, Word b, Word c) {
  const bool holds = in.type.kind == 'f' ? compare(in, real(a, in.type), real(b, in.type))
                                         : compare(in, integer(a, in.type), integer(b, in.type));
  const Word result = holds ? 1 : 0;
  return in.has(M::and_) ? result & c : in.has(M::or_) ? result | c : in.has(M::xor_) ? result ^ c : result;
}

Word convert(const Operation& in, Word a) {
  const Type to = in.type, from = in.source_type;
  const Wide least = to.kind == 's' ? -(Wide(1) << (to.bits - 1)) : 0,
             most = (Wide(1) << (to.bits - (to.kind == 's' ? 1 : 0))) - 1;
  if (from.kind != 'f') {
    const Wide value = integer(a, from);
    if (to.kind == 'f')
      return to.bits == 64 ? bits_of(static_cast<double>(value)) : bits_of(static_cast<float>(value));
    return extend(static_cast<Word>(in.has(M::sat) ? std::clamp(value, least, most) : value), to);
  }
  double x = real(a, from);
  x = in.has(M::rni)   ? std::nearbyint(x)
      : in.has(M::rzi) ? std::trunc(x)
      : in.has(M::rmi) ? std::floor(x)
      : in.has(M::rpi) ? std::ceil(x)
                       : x;
  if (to.kind != 'f')
    return std::isnan(x) ? 0
                         : static_cast<Word>(
                               std::clamp(static_cast<Wide>(std::clamp(x, -0x1p65, 0x1p65)), least, most));
  if (in.has(M::sat)) x = x > 0 ? std::min(x, 1.0) : 0;
  return to.bits == 64 ? bits_of(x) : bits_of(static_cast<float>(x));
}

Word low_bits(Word count) { return count >= 64 ? ~Word{0} : (Word{1} << count) - 1; }

Word bitwise(const Operation& in, Word a, Word b, Word c, Word d) {
  const auto width = static_cast<Word>(in.type.bits);
  const Word x = a & low_bits(width), shift = std::min<Word>(b & low_bits(32), width);
  Word result = 0;
  switch (in.opcode) {
    case Opcode::and_: return a & b;
    case Opcode::or_: return a | b;
    case Opcode::xor_: return a ^ b;
    case Opcode::not_: return ~a;
    case Opcode::shl: return shift == width ? 0 : a << shift;
    case Opcode::shr: return static_cast<Word>(integer(a, in.type) >> shift);
    case Opcode::shf: {
      const Word count = in.has(M::wrap) ? c & 31 : std::min<Word>(c & low_bits(32), 32), both = b << 32 | x;
      return in.has(M::l) ? both << count >> 32 : both >> count;
    }
    case Opcode::popc: return std::popcount(x);
    case Opcode::clz: return width - std::bit_width(x);
    case Opcode::bfind: {
      const Word length = std::bit_width(integer(a, in.type) < 0 ? ~extend(a, in.type) : x);
      return in.has(M::shiftamt) && length > 0 ? width - length : length - 1;
    }
    case Opcode::brev:
      for (Word bit = 0; bit < width; ++bit) result = result << 1 | (x >> bit & 1);
      return result;
    case Opcode::bfe: {
      const auto field = static_cast<Word>(integer(a, in.type) >> std::min<Word>(b & 0xFF, width));
      return (c & 0xFF) == 0
                 ? 0
                 : extend(field, {in.type.kind, static_cast<int>(std::min<Word>(c & 0xFF, width))});
    }
    case Opcode::bfi: {
      const Word start = c & 0xFF;
      return start >= width ? b : (b & ~(low_bits(d & 0xFF) << start)) | (a & low_bits(d & 0xFF)) << start;
    }
    case Opcode::prmt:
      for (int i = 0; i < 4; ++i) {
        const Word selector = c >> 4 * i, byte = (b << 32 | x) >> 8 * (selector & 7) & 0xFF;
        result |= ((selector & 8) != 0 ? (byte >> 7) * 0xFF : byte) << 8 * i;
      }
      return result;
    default: throw Fault("this instruction does not take integer operands");
  }
}

Word integral(const Operation& in, Word a, Word b, Word c, Word& carry) {
  const Wide x = integer(a, in.type), y = integer(b, in.type);
  const Type natural{'u', in.type.bits};
  const auto sum = [&](Word first, Wide second, bool carries) {
    const Wide total =
        integer(first, natural) + second + (carries ? Wide(carry) * (in.opcode == Opcode::subc ? -1 : 1) : 0);
    if (in.has(M::cc)) carry = total >> in.type.bits != 0 ? 1 : 0;
    return static_cast<Word>(total);
  };
  const auto product = [&] {
    __extension__ const auto full = static_cast<unsigned __int128>(x) * static_cast<unsigned __int128>(y);
    return static_cast<Word>(in.has(M::hi) ? full >> in.type.bits : full);
  };
  switch (in.opcode) {
    case Opcode::add:
    case Opcode::addc: return sum(a, integer(b, natural), in.opcode == Opcode::addc);
    case Opcode::sub:
    case Opcode::subc: return sum(a, -integer(b, natural), in.opcode == Opcode::subc);
    case Opcode::mul: return product();
    case Opcode::mad:
    case Opcode::madc:
      return in.has(M::wide) ? product() + c : sum(product(), integer(c, natural), in.opcode == Opcode::madc);
    case Opcode::div:
    case Opcode::rem:
      if (y == 0) throw Fault("integer division by zero");
      return static_cast<Word>(in.opcode == Opcode::div ? x / y : x % y);
    case Opcode::abs: return static_cast<Word>(x < 0 ? -x : x);
    case Opcode::neg: return -a;
    case Opcode::min: return x < y ? a : b;
    case Opcode::max: return x > y ? a : b;
    default: throw Fault("this instruction does not take integer operands");
  }
}

/// With the opcode a constant, the choice among opcodes leaves the loop over the lanes.
template <Opcode opcode>
[[gnu::flatten]] void compute_as(Operation in, Inputs inputs, Row& result, Row& carry) {
  in.opcode = opcode;
  const Word *a = inputs.rows[0], *b = inputs.rows[1], *c = inputs.rows[2], *d = inputs.rows[3];
  const auto each = [&](const auto& operation) {
    for_each_lane(inputs.lanes, [&](int i) { result[i] = operation(i); });
  };
  if constexpr (opcode == Opcode::selp)
    each([&](int i) { return (c[i] & 1) != 0 ? a[i] : b[i]; });
  else if constexpr (opcode == Opcode::setp)
    each([&](int i) { return set_predicate(in, a[i], b[i], c[i]); });
  else if constexpr (opcode == Opcode::cvt)
    each([&](int i) { return convert(in, a[i]); });
  else if constexpr (opcode >= Opcode::and_)
    each([&](int i) { return bitwise(in, a[i], b[i], c[i], d[i]); });
  else if (in.type.kind != 'f')
    each([&](int i) { return integral(in, a[i], b[i], c[i], carry[i]); });
  else if (in.type.bits == 64)
    each([&](int i) { return bits_of(floating(in, as<double>(a[i]), as<double>(b[i]), as<double>(c[i]))); });
  else
    each([&](int i) { return bits_of(floating(in, as<float>(a[i]), as<float>(b[i]), as<float>(c[i]))); });
}

}  // namespace

void compute(const Operation& in, const Inputs& inputs, Row& result, Row& carry) {
  static constexpr auto table = []<int... opcodes>(std::integer_sequence<int, opcodes...>) {
    return std::array{&compute_as<static_cast<Opcode>(opcodes)>...};
  }
  (std::make_integer_sequence<int, static_cast<int>(Opcode::cvt) + 1>());
  if (in.has(M::sat) && in.opcode != Opcode::cvt) throw Fault("only conversions saturate here");
  const Rounding rounding(in);
  table.at(static_cast<std::size_t>(in.opcode))(in, inputs, result, carry);
}

Word combine(const Operation& in, Word old, Word operand, Word replacement) {
  const Wide x = integer(old, in.type), y = integer(operand, in.type);
  if (in.has(M::add) && in.type.kind == 'f') {
    return in.type.bits == 64 ? bits_of(as<double>(old) + as<double>(operand))
                              : bits_of(as<float>(old) + as<float>(operand));
  }
  if (in.has(M::add)) return old + operand;
  if (in.has(M::min)) return x < y ? old : operand;
  if (in.has(M::max)) return x > y ? old : operand;
  if (in.has(M::and_)) return old & operand;
  if (in.has(M::or_)) return old | operand;
  if (in.has(M::xor_)) return old ^ operand;
  if (in.has(M::inc)) return x >= y ? 0 : old + 1;
  if (in.has(M::cas)) return x == y ? replacement : old;
  return operand;
}

}  // namespace gpusim
