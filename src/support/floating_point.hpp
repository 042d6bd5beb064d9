// Sets the floating-point mode of a thread for the duration of a scope. This is needed because a host program
// may have turned on traps or chosen another rounding mode.
#pragma once

#include <cfenv>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace stiffsweep {

/// Gives the thread the default floating-point mode. The destructor restores the earlier mode, with its
/// exception flags.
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

/// Says how subnormal numbers are treated. If they are kept, one state that decays into them slows all SIMD
/// lanes a hundredfold.
enum class Subnormals { kept, flushed_to_zero };

/// Does the job of DefaultFloatingPoint in far less time, for code that does not use the x87 unit. On x86-64
/// it also sets the treatment of subnormal numbers.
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
