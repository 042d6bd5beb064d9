// Hairer and Wanner's RODAS and RADAU5, and ODEPACK's LSODA. The driver finds the routines in a wheel.
#pragma once

#include <algorithm>
#include <vector>

#include "peer.hpp"

namespace bench {

/// The callbacks and the work arrays, which are far larger than any of the three needs.
template <class Problem>
class FortranPeer {
 public:
  explicit FortranPeer(const PeerSettings& settings) : settings_(settings) {}

 protected:
  static constexpr int half_band = is_banded<Problem> ? Problem::bandwidth : Problem::n;

  /// Fortran takes every argument by its address.
  template <class... Arguments>
  void call(const double* p, Arguments*... arguments) {
    parameters = p;
    reinterpret_cast<void (*)(Arguments * ...)>(settings_.routine)(arguments...);
  }

  /// Zeros ask for the defaults.
  void clear_options() {
    std::fill_n(work_.begin(), 30, 0);
    std::fill_n(integers_.begin(), 30, 0);
  }

  static void rhs(const int* /*n*/, const double* /*t*/, const double* y, double* f) {
    Problem::rhs(y, parameters, f);
  }

  /// By columns; of a band, with the diagonals as rows.
  static void fill(const double* y, double* matrix, int leading) {
    Problem::jacobian(y, parameters, [&](int i, int j, double value) {
      matrix[j * leading + (is_banded<Problem> ? i - j + half_band : i)] = value;
    });
  }

  static void hairer_jacobian(const int* /*n*/, const double* /*t*/, const double* y, double* matrix,
                              const int* leading) {
    std::fill_n(matrix, *leading * Problem::n, 0);
    fill(y, matrix, *leading);
  }

  static void unused() {}

  static inline const double* parameters = nullptr;
  static constexpr int n = Problem::n, no = 0, yes = 1, work_size = 8 * n * n + 40 * n + 100;
  PeerSettings settings_;
  std::vector<double> work_ = std::vector<double>(work_size);
  std::vector<int> integers_ = std::vector<int>(work_size);
};

template <class Problem>
struct Rodas : FortranPeer<Problem> {
  using Base = FortranPeer<Problem>;
  using Base::Base, Base::n, Base::no, Base::yes, Base::half_band, Base::work_size, Base::unused;

  bool operator()(const double* p, double* y) {
    double t = 0, t_end = Problem::t_end, h = first_step, extra = 0;
    int band = half_band, mass_band = 0, flag = 0, outcome = 0;
    this->clear_options();
    this->integers_[0] = most_steps;
    this->call(p, &n, Base::rhs, /*depends on t*/ &no, &t, y, &t_end, &h, &this->settings_.rtol,
               &this->settings_.atol, &no, Base::hairer_jacobian, &yes, &band, &band,
               /*df/dt*/ unused, &no, /*mass*/ unused, &no, &mass_band, &mass_band,
               /*output*/ unused, &no, this->work_.data(), &work_size, this->integers_.data(), &work_size,
               &extra, &flag, &outcome);
    return outcome == 1;
  }
};

template <class Problem>
struct Radau5 : FortranPeer<Problem> {
  using Base = FortranPeer<Problem>;
  using Base::Base, Base::n, Base::no, Base::yes, Base::half_band, Base::work_size, Base::unused;

  bool operator()(const double* p, double* y) {
    double t = 0, t_end = Problem::t_end, h = first_step, extra = 0;
    PeerSettings tolerances = this->settings_;  // it changes them
    int band = half_band, mass_band = 0, flag = 0, outcome = 0;
    this->clear_options();
    this->integers_[1] = most_steps;
    this->call(p, &n, Base::rhs, &t, y, &t_end, &h, &tolerances.rtol, &tolerances.atol, &no,
               Base::hairer_jacobian, &yes, &band, &band, /*mass*/ unused, &no, &mass_band, &mass_band,
               /*output*/ unused, &no, this->work_.data(), &work_size, this->integers_.data(), &work_size,
               &extra, &flag, &outcome);
    return outcome == 1;
  }
};

template <class Problem>
struct Lsoda : FortranPeer<Problem> {
  using Base = FortranPeer<Problem>;
  using Base::Base, Base::n, Base::yes, Base::half_band, Base::work_size;

  bool operator()(const double* p, double* y) {
    double t = 0, t_end = Problem::t_end;
    const int scalar_tolerances = 1, to_the_end = 1, given_jacobian = is_banded<Problem> ? 4 : 1;
    int state = 1;
    this->clear_options();
    this->integers_[0] = this->integers_[1] = half_band;
    this->integers_[5] = most_steps;
    this->call(p, Base::rhs, &n, y, &t, &t_end, &scalar_tolerances, &this->settings_.rtol,
               &this->settings_.atol, &to_the_end, &state, /*has options*/ &yes, this->work_.data(),
               &work_size, this->integers_.data(), &work_size, jacobian, &given_jacobian);
    return state == 2;
  }

  static void jacobian(const int* /*n*/, const double* /*t*/, const double* y, const int* /*lower*/,
                       const int* /*upper*/, double* matrix, const int* leading) {
    Base::fill(y, matrix, *leading);
  }
};

}  // namespace bench
