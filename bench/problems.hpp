// The benchmark's problems. Each right-hand side is written once, as a template that stiffsweep traces.
// print_peer_code.cpp turns the traced model into code for the peers.
#pragma once

#include <cmath>
#include <string>
#include <vector>

namespace bench {

/// A parameter, spread evenly in its logarithm.
struct Spread {
  double low, high;
};

struct Setup {
  std::string name;
  double t_end;
  double scale;  ///< the size below which a state stops mattering: atol = scale * rtol
  std::vector<double> initial;
  std::vector<Spread> spreads;
};

struct Robertson {
  static constexpr int n = 3;
  static Setup setup() { return {"robertson", 1e5, 1e-6, {1, 0, 0}, {{0.004, 0.4}, {3e6, 3e8}, {1e3, 1e5}}}; }

  template <class T, class P>
  static void rhs(const T* y, const P* k, T* f) {
    const T first = k[0] * y[0] - k[2] * y[1] * y[2], second = k[1] * y[1] * y[1];
    f[0] = -first;
    f[1] = first - second;
    f[2] = second;
  }
};

/// The spring is stiff, and starts near its rest length under the load.
struct Pendulum {
  static constexpr int n = 4;
  static Setup setup() { return {"pendulum", 2, 1, {1.0471975511965976, 2, 1, 0}, {{1e3, 1e5}, {5, 20}}}; }

  template <class T, class P>
  static void rhs(const T* y, const P* p, T* f) {
    using std::cos;
    using std::sin;
    f[0] = y[1];
    f[1] = -(2.0 * y[3] * y[1] + p[1] * sin(y[0])) / y[2];
    f[2] = y[3];
    f[3] = p[1] * cos(y[0]) - p[0] * (y[2] - 1.0) + y[2] * y[1] * y[1];
  }
};

struct VanDerPol {
  static constexpr int n = 2;
  static Setup setup() { return {"vdpol", 2000, 1e-3, {2, 0}, {{500, 2000}}}; }

  template <class T, class P>
  static void rhs(const T* y, const P* mu, T* f) {
    f[0] = y[1];
    f[1] = mu[0] * (1.0 - y[0] * y[0]) * y[1] - y[0];
  }
};

struct Hires {
  static constexpr int n = 8;
  static Setup setup() {
    return {
        "hires", 321.8122, 1e-4, {1, 0, 0, 0, 0, 0, 0, 0.0057}, {{0.57, 5.13}, {93, 840}, {0.00023, 0.0021}}};
  }

  template <class T, class P>
  static void rhs(const T* y, const P* p, T* f) {
    const T binding = p[1] * y[5] * y[7];
    f[0] = p[2] - p[0] * y[0] + 0.43 * y[1] + 8.32 * y[2];
    f[1] = p[0] * y[0] - 8.75 * y[1];
    f[2] = 0.43 * y[3] + 0.035 * y[4] - (p[0] + 8.32) * y[2];
    f[3] = 8.32 * y[1] + p[0] * y[2] - 1.12 * y[3];
    f[4] = 0.43 * (y[5] + y[6]) - (p[0] + 0.035) * y[4];
    f[5] = 0.69 * y[3] + p[0] * y[4] - 0.43 * y[5] + 0.69 * y[6] - binding;
    f[6] = binding - 1.81 * y[6];
    f[7] = -f[6];
  }
};

struct Orego {
  static constexpr int n = 3;
  static Setup setup() { return {"orego", 360, 1e-2, {1, 2, 3}, {{40, 150}, {4e-6, 1.6e-5}, {0.08, 0.32}}}; }

  template <class T, class P>
  static void rhs(const T* y, const P* p, T* f) {
    f[0] = p[0] * (y[1] + y[0] * (1.0 - p[1] * y[0] - y[1]));
    f[1] = (y[2] - (1.0 + y[0]) * y[1]) * (1.0 / p[0]);
    f[2] = p[2] * (y[0] - y[2]);
  }
};

struct Pollu {
  static constexpr int n = 20;
  static Setup setup() {
    return {"pollu",
            60,
            1e-8,
            {0, 0.2, 0, 0.04, 0, 0, 0.1, 0.3, 0.01, 0, 0, 0, 0, 0, 0, 0, 0.007, 0, 0, 0},
            {{0.035, 3.5}, {2.66, 266}, {8.6e-5, 8.6e-3}}};
  }

  template <class T, class P>
  static void rhs(const T* y, const P* k, T* f) {
    const T r1 = k[0] * y[0], r2 = k[1] * y[1] * y[3], r3 = 12300.0 * y[4] * y[1], r4 = k[2] * y[6],
            r5 = 0.00082 * y[6];
    const T r6 = 15000.0 * y[6] * y[5], r7 = 0.00013 * y[8], r8 = 24000.0 * y[8] * y[5],
            r9 = 16500.0 * y[10] * y[1];
    const T r10 = 9000.0 * y[10] * y[0], r11 = 0.022 * y[12], r12 = 12000.0 * y[9] * y[1], r13 = 1.88 * y[13];
    const T r14 = 16300.0 * y[0] * y[5], r15 = 4.8e6 * y[2], r16 = 0.00035 * y[3], r17 = 0.0175 * y[3],
            r18 = 1e8 * y[15];
    const T r19 = 4.44e11 * y[15], r20 = 1240.0 * y[16] * y[5], r21 = 2.1 * y[18], r22 = 5.78 * y[18];
    const T r23 = 0.0474 * y[0] * y[3], r24 = 1780.0 * y[18] * y[0], r25 = 3.12 * y[19];
    f[0] = r2 + r3 + r9 + r11 + r12 + r22 + r25 - r1 - r10 - r14 - r23 - r24;
    f[1] = r1 + r21 - r2 - r3 - r9 - r12;
    f[2] = r1 + r17 + r19 + r22 - r15;
    f[3] = r15 - r2 - r16 - r17 - r23;
    f[4] = 2.0 * r4 + r6 + r7 + r13 + r20 - r3;
    f[5] = r3 + 2.0 * r18 - r6 - r8 - r14 - r20;
    f[6] = r13 - r4 - r5 - r6;
    f[7] = r4 + r5 + r6 + r7;
    f[8] = -r7 - r8;
    f[9] = r7 + r9 - r12;
    f[10] = r8 + r11 - r9 - r10;
    f[11] = r9;
    f[12] = r10 - r11;
    f[13] = r12 - r13;
    f[14] = r14;
    f[15] = r16 - r18 - r19;
    f[16] = -r20;
    f[17] = r20;
    f[18] = r23 + r25 - r21 - r22 - r24;
    f[19] = r24 - r25;
  }
};

/// With u and v interleaved, so that a peer can use a band solver.
struct Brusselator {
  static constexpr int n = 64;
  static Setup setup() {
    Setup result{"bruss", 10, 1, {}, {{2, 4}, {0.005, 0.08}}};
    for (int i = 1; i <= n / 2; ++i)
      result.initial.insert(result.initial.end(), {1 + std::sin(6.283185307179586 * i / 33), 3});
    return result;
  }

  template <class T, class P>
  static void rhs(const T* y, const P* p, T* f) {
    const P diffusion = p[1] * (33.0 * 33.0);
    for (int i = 0; i < n; i += 2) {
      const T u = y[i], v = y[i + 1], reaction = u * u * v - p[0] * u;
      const T u_around = i == 0 ? 1.0 + y[2] : i == n - 2 ? 1.0 + y[i - 2] : y[i - 2] + y[i + 2];
      const T v_around = i == 0 ? 3.0 + y[3] : i == n - 2 ? 3.0 + y[i - 1] : y[i - 1] + y[i + 3];
      f[i] = 1.0 + reaction - u + diffusion * (u_around - 2.0 * u);
      f[i + 1] = diffusion * (v_around - 2.0 * v) - reaction;
    }
  }
};

/// Hodgkin and Huxley's squid axon (1952), with today's signs, firing under a steady current. Its time goes
/// into exp.
struct Neuron {
  static constexpr int n = 4;
  static Setup setup() {
    return {"neuron", 50, 1e-2, {-65, 0.053, 0.596, 0.318}, {{10, 30}, {100, 140}, {30, 40}}};
  }

  template <class T, class P>
  static void rhs(const T* y, const P* p, T* f) {
    const T v = y[0], m = y[1], h = y[2], k = y[3];
    f[0] = p[0] - p[1] * m * m * m * h * (v - 50.0) - p[2] * k * k * k * k * (v + 77.0) - 0.3 * (v + 54.4);
    f[1] = 0.1 * (v + 40.0) / (1.0 - exp(-(v + 40.0) / 10.0)) * (1.0 - m) - 4.0 * exp(-(v + 65.0) / 18.0) * m;
    f[2] = 0.07 * exp(-(v + 65.0) / 20.0) * (1.0 - h) - h / (1.0 + exp(-(v + 35.0) / 10.0));
    f[3] =
        0.01 * (v + 55.0) / (1.0 - exp(-(v + 55.0) / 10.0)) * (1.0 - k) - 0.125 * exp(-(v + 65.0) / 80.0) * k;
  }
};

/// Fully coupled, with random weights. Its states and formulas are those of its file.
struct Dense32 {
  static constexpr const char* file = "/examples/problems/dense32.ode";
  static Setup setup() { return {"dense32", 5, 1e-2, {}, {{0.3, 1}, {0.1, 1}}}; }
};

template <class Visit>
void for_each_problem(const Visit& visit) {
  visit(Robertson{});
  visit(Pendulum{});
  visit(VanDerPol{});
  visit(Hires{});
  visit(Orego{});
  visit(Pollu{});
  visit(Brusselator{});
  visit(Neuron{});
  visit(Dense32{});
}

}  // namespace bench
