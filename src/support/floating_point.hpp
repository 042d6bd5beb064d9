// Sets the floating-point mode of a thread for a while. A host program may have chosen traps or another
// rounding.
#pragma once

#include <cfenv>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace stiffsweep {

/// While it lives, the thread has the default mode. Afterwards the earlier mode is back, with its flags.
class DefaultFloatingPoint {
 public:
  DefaultFloatingPoint() {
    std::fegetenv(&before_);
    std::fesetenv(FE_DFL_ENV);
  }
  DefaultFloatingPoint(const DefaultFloatingPoint&) = delete;
  DefaultFloatingPoint& operator=(const DefaultFloatingPoint&) = delete;
  ~DefaultFloatingPoint() { std::fesetenv(&before_); }

 private:
  std::fenv_t before_{};
};

/// A state that decays into the subnormal numbers would slow all SIMD lanes a hundredfold.
enum class Subnormals { kept, flushed_to_zero };

/// It does the same in far less time, for code that has no use for the x87 unit.
class ArithmeticMode {
 public:
#ifdef __x86_64__
  explicit ArithmeticMode(Subnormals subnormals) {
    constexpr unsigned exceptions_masked = 0x1F80, flush_to_zero = 0x8000, denormals_are_zero = 0x40;
    _mm_setcsr(exceptions_masked | (subnormals == Subnormals::kept ? 0 : flush_to_zero | denormals_are_zero));
  }
  ArithmeticMode(const ArithmeticMode&) = delete;
  ArithmeticMode& operator=(const ArithmeticMode&) = delete;
  ~ArithmeticMode() { _mm_setcsr(before_); }

 private:
  unsigned before_ = _mm_getcsr();
#else
  explicit ArithmeticMode(Subnormals /*subnormals*/) {}

 private:
  DefaultFloatingPoint mode_;
#endif
};

}  // namespace stiffsweep
