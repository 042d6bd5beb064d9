// Boost.odeint's rosenbrock4, SUNDIALS' CVODE and GSL's msbdf.
#pragma once

#include <cvode/cvode.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>

#include <boost/numeric/odeint/stepper/rosenbrock4_controller.hpp>
#include <memory>

#include "peer.hpp"

namespace bench {

template <class Problem>
class Odeint {
 public:
  explicit Odeint(const PeerSettings& settings) : controller_(settings.atol, settings.rtol) {}

  bool operator()(const double* p, double* y) {
    std::copy_n(y, Problem::n, state_.begin());
    const auto rhs = [p](const State& x, State& f, double /*t*/) { Problem::rhs(&x[0], p, &f[0]); };
    const auto derivatives = [p](const State& x, Matrix& matrix, double /*t*/, State& df_dt) {
      matrix.clear();
      df_dt.clear();
      Problem::jacobian(&x[0], p, [&](int i, int j, double value) { matrix(i, j) = value; });
    };
    double t = 0, h = first_step;
    for (int attempt = 0; t < Problem::t_end && attempt < most_steps; ++attempt) {
      h = std::min(h, Problem::t_end - t);
      controller_.try_step(std::make_pair(rhs, derivatives), state_, t, h);
    }
    std::copy(state_.begin(), state_.end(), y);
    return t >= Problem::t_end;
  }

 private:
  using State = boost::numeric::ublas::vector<double>;
  using Matrix = boost::numeric::ublas::matrix<double>;
  using Controller =
      boost::numeric::odeint::rosenbrock4_controller<boost::numeric::odeint::rosenbrock4<double>>;

  State state_ = State(Problem::n);
  Controller controller_;
};

template <class Problem>
class Cvode {
 public:
  explicit Cvode(const PeerSettings& settings) {
    SUNContext_Create(nullptr, &context_);
    state_ = N_VNew_Serial(Problem::n, context_);
    N_VConst(1, state_);
    memory_ = CVodeCreate(CV_BDF, context_);
    CVodeInit(memory_, rhs, 0, state_);
    matrix_ = banded ? SUNBandMatrix(Problem::n, Problem::bandwidth, Problem::bandwidth, context_)
                     : SUNDenseMatrix(Problem::n, Problem::n, context_);
    solver_ = (banded ? SUNLinSol_Band : SUNLinSol_Dense)(state_, matrix_, context_);
    CVodeSStolerances(memory_, settings.rtol, settings.atol);
    CVodeSetLinearSolver(memory_, solver_, matrix_);
    CVodeSetJacFn(memory_, derivatives);
    CVodeSetMaxNumSteps(memory_, most_steps);
    CVodeSetErrFile(memory_, nullptr);
  }
  Cvode(const Cvode&) = delete;
  Cvode& operator=(const Cvode&) = delete;
  ~Cvode() {
    CVodeFree(&memory_);
    SUNLinSolFree(solver_);
    SUNMatDestroy(matrix_);
    N_VDestroy(state_);
    SUNContext_Free(&context_);
  }

  bool operator()(const double* p, double* y) {
    std::copy_n(y, Problem::n, NV_DATA_S(state_));
    CVodeReInit(memory_, 0, state_);
    CVodeSetUserData(memory_, const_cast<double*>(p));
    double t = 0;
    const int flag = CVode(memory_, Problem::t_end, state_, &t, CV_NORMAL);
    std::copy_n(NV_DATA_S(state_), Problem::n, y);
    return flag >= 0;
  }

 private:
  static constexpr bool banded = is_banded<Problem>;

  static int rhs(double /*t*/, N_Vector y, N_Vector f, void* p) {
    Problem::rhs(NV_DATA_S(y), static_cast<const double*>(p), NV_DATA_S(f));
    return 0;
  }

  static int derivatives(double /*t*/, N_Vector y, N_Vector /*f*/, SUNMatrix matrix, void* p, N_Vector,
                         N_Vector, N_Vector) {
    Problem::jacobian(NV_DATA_S(y), static_cast<const double*>(p), [&](int i, int j, double value) {
      (banded ? SM_ELEMENT_B(matrix, i, j) : SM_ELEMENT_D(matrix, i, j)) = value;
    });
    return 0;
  }

  SUNContext context_ = nullptr;
  N_Vector state_;
  void* memory_;
  SUNMatrix matrix_;
  SUNLinearSolver solver_;
};

template <class Problem>
class Gsl {
 public:
  explicit Gsl(const PeerSettings& settings) {
    gsl_set_error_handler_off();
    driver_.reset(gsl_odeiv2_driver_alloc_y_new(&system_, gsl_odeiv2_step_msbdf, first_step, settings.atol,
                                                settings.rtol));
    gsl_odeiv2_driver_set_nmax(driver_.get(), most_steps);
  }

  bool operator()(const double* p, double* y) {
    system_.params = const_cast<double*>(p);
    gsl_odeiv2_driver_reset_hstart(driver_.get(), first_step);
    double t = 0;
    return gsl_odeiv2_driver_apply(driver_.get(), &t, Problem::t_end, y) == GSL_SUCCESS;
  }

 private:
  static int rhs(double /*t*/, const double* y, double* f, void* p) {
    Problem::rhs(y, static_cast<const double*>(p), f);
    return GSL_SUCCESS;
  }

  static int derivatives(double /*t*/, const double* y, double* matrix, double* df_dt, void* p) {
    std::fill_n(matrix, Problem::n * Problem::n, 0);
    std::fill_n(df_dt, Problem::n, 0);
    Problem::jacobian(y, static_cast<const double*>(p),
                      [&](int i, int j, double value) { matrix[i * Problem::n + j] = value; });
    return GSL_SUCCESS;
  }

  gsl_odeiv2_system system_{rhs, derivatives, Problem::n, nullptr};
  std::unique_ptr<gsl_odeiv2_driver, void (*)(gsl_odeiv2_driver*)> driver_{nullptr, gsl_odeiv2_driver_free};
};

}  // namespace bench
