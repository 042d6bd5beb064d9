// Defines complex numbers over a lane type, with the operations that an LU needs.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

template <class Real>
struct Complex {
  using Mask = typename Lanes<Real>::Mask;

  Real re, im;

  Complex() = default;
  SS_INLINE Complex(Real real, Real imaginary = Real(0)) : re(real), im(imaginary) {}

  friend SS_INLINE Complex operator-(Complex a) { return {-a.re, -a.im}; }
  friend SS_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
  friend SS_INLINE Complex operator-(Complex a, Real b) { return {a.re - b, a.im}; }
  friend SS_INLINE Complex operator*(Complex a, Complex b) {
    return {fma(a.re, b.re, -(a.im * b.im)), fma(a.re, b.im, a.im * b.re)};
  }
  friend SS_INLINE Complex fma(Complex a, Complex b, Complex c) {
    return {fma(a.re, b.re, fma(-a.im, b.im, c.re)), fma(a.re, b.im, fma(a.im, b.re, c.im))};
  }
  /// Returns 1/a. The square of `a` must not overflow. That holds for the reciprocal of a step, since no step
  /// is shorter than Format::tiny.
  friend SS_INLINE Complex reciprocal(Complex a) {
    const Real inverse_square = reciprocal(fma(a.re, a.re, a.im * a.im));
    return {a.re * inverse_square, -a.im * inverse_square};
  }
  /// Returns |re| + |im|. That is within a factor sqrt(2) of the modulus, which is enough to judge a pivot.
  friend SS_INLINE Real abs(Complex a) { return abs(a.re) + abs(a.im); }
  friend SS_INLINE Complex select(Mask lanes, Complex a, Complex b) {
    return {select(lanes, a.re, b.re), select(lanes, a.im, b.im)};
  }
};

}  // namespace stiffsweep::kernel
