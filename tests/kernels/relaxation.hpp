// A problem written by hand, so that the kernels can be compiled and debugged without the generator:
//
//     x' = -x,   y' = k (x - y),   with the output x + y,
//
// by TR-BDF2. kernels/problem.hpp says what each member means.
#pragma once

#include <numbers>

#include "kernels/problem.hpp"

namespace stiffsweep::test {

template <class LaneType>
struct Relaxation : kernel::ProblemDefaults<LaneType> {
  using Real = LaneType;

  static constexpr kernel::Plan plan() {
    return {.stages = 3,
            .adaptive = true,
            .smoothed = true,
            .filtered = true,
            .tests_interpolant = true,
            .counting = true};
  }
  static constexpr bool is_small = true, carries_slope = true;

  // The model.
  static constexpr int states = 2, differential = 2, order = 2, differential_order = 2;
  static constexpr int slots = 1, constants = 1, outputs = 1;
  static int slot_start(int kind) { return kind == 0 ? 0 : 1; }  // the only slot is the parameter k
  static void hoist(const Real* p, Real* out) { out[0] = p[0]; }
  static void initial(const Real* /*p*/, Real* out) {
    out[0] = 1;
    out[1] = 0;
  }
  static void rhs(Real /*t*/, const Real* y, const Real* c, Real* out) {
    out[0] = -y[0];
    out[1] = c[0] * (y[0] - y[1]);
  }
  static void output(Real /*t*/, const Real* y, const Real* /*c*/, Real* out) { out[0] = y[0] + y[1]; }

  // J is lower triangular, with the entries (0, 0), (1, 0) and (1, 1), and so is its own LU.
  static constexpr int nonzeros = 3, lu_size = 3;
  static int entry_row(int entry) { return entry == 0 ? 0 : 1; }
  static int entry_column(int entry) { return entry == 2 ? 1 : 0; }
  static int lu_diagonal(int state) { return 2 * state; }
  static void jacobian(Real /*t*/, const Real* /*y*/, const Real* c, Real* out) {
    out[0] = -1;
    out[1] = c[0];
    out[2] = -c[0];
  }
  static void factor(const Real* jacobian, Real shift, Real* lu) {
    lu[0] = Real(1) / (shift - jacobian[0]);
    lu[1] = -jacobian[1];
    lu[2] = Real(1) / (shift - jacobian[2]);
  }
  static void solve(const Real* lu, Real* x) {
    x[0] = x[0] * lu[0];
    x[1] = (x[1] - lu[1] * x[0]) * lu[2];
  }

  // The tableau (Hosea and Shampine 1996).
  static constexpr double gamma = 2 - std::numbers::sqrt2, d = gamma / 2, w = std::numbers::sqrt2 / 4;
  static constexpr double newton_tolerance() { return 0.5; }
  static constexpr int error_power = 3;
  static constexpr double aim() { return 0.73; }
  static double a(int i, int j) {
    constexpr double rows[4][3] = {{}, {d, d}, {w, w, d}, {w, w, d}};
    return rows[i][j];
  }
  static double c(int i) { return a(i, 0) + a(i, 1) + a(i, 2); }
  static double e(int j) {
    constexpr double companion[] = {(1 - w) / 3, (3 * w + 1) / 3, d / 3};
    return a(3, j) - companion[j];
  }
  /// Each stage is first guessed to equal the one before.
  static double predictor(int i, int j) { return j == i - 1 ? 1 : 0; }

  /// The parabola through both ends that starts with the first stage's slope.
  static constexpr int dense_degree = 2;
  static double dense(int j, int power) {
    const double slope = j == 0 ? 1 : 0;
    return power == 0 ? 0 : power == 1 ? slope : a(3, j) - slope;
  }
};

}  // namespace stiffsweep::test
