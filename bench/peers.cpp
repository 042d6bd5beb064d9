// Other solvers on the benchmark's problems.
#include "peers.hpp"

#include <cvode/cvode.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>

#include <boost/numeric/odeint/stepper/rosenbrock4_controller.hpp>
#include <memory>

#include "problems.hpp"

namespace bench {
namespace {

using std::cos;
using std::sin;

template <int number>
struct Numbered {};
#include "peer_jacobians.hpp"

constexpr int most_steps = 200'000;

template <class Problem, int number>
class Odeint {
 public:
  bool operator()(const double* p, double rtol, double atol, double* y) {
    namespace odeint = boost::numeric::odeint;
    if (rtol != rtol_) controller_ = std::make_shared<Controller>(atol, rtol_ = rtol);
    std::copy(setup_.initial.begin(), setup_.initial.end(), state_.begin());
    const auto rhs = [p](const State& x, State& f, double /*t*/) { Problem::rhs(&x[0], p, &f[0]); };
    const auto derivatives = [p](const State& x, Matrix& matrix, double /*t*/, State& df_dt) {
      matrix.clear();
      df_dt.clear();
      jacobian(Numbered<number>{}, &x[0], p, [&](int i, int j, double value) { matrix(i, j) = value; });
    };
    double t = 0, h = 1e-6;
    for (int attempt = 0; t < setup_.t_end && attempt < most_steps; ++attempt) {
      h = std::min(h, setup_.t_end - t);
      controller_->try_step(std::make_pair(rhs, derivatives), state_, t, h);
    }
    std::copy(state_.begin(), state_.end(), y);
    return t >= setup_.t_end;
  }

 private:
  using State = boost::numeric::ublas::vector<double>;
  using Matrix = boost::numeric::ublas::matrix<double>;
  using Controller =
      boost::numeric::odeint::rosenbrock4_controller<boost::numeric::odeint::rosenbrock4<double>>;

  Setup setup_ = Problem::setup();
  State state_ = State(Problem::n);
  std::shared_ptr<Controller> controller_;
  double rtol_ = 0;
};

template <class Problem, int number>
class Cvode {
 public:
  Cvode() {
    SUNContext_Create(nullptr, &context_);
    state_ = N_VNew_Serial(Problem::n, context_);
    N_VConst(1, state_);
    memory_ = CVodeCreate(CV_BDF, context_);
    CVodeInit(memory_, rhs, 0, state_);
    matrix_ = banded ? SUNBandMatrix(Problem::n, Brusselator::bandwidth, Brusselator::bandwidth, context_)
                     : SUNDenseMatrix(Problem::n, Problem::n, context_);
    solver_ = (banded ? SUNLinSol_Band : SUNLinSol_Dense)(state_, matrix_, context_);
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

  bool operator()(const double* p, double rtol, double atol, double* y) {
    std::copy(setup_.initial.begin(), setup_.initial.end(), NV_DATA_S(state_));
    CVodeReInit(memory_, 0, state_);
    CVodeSStolerances(memory_, rtol, atol);
    CVodeSetUserData(memory_, const_cast<double*>(p));
    double t = 0;
    const int flag = CVode(memory_, setup_.t_end, state_, &t, CV_NORMAL);
    std::copy_n(NV_DATA_S(state_), Problem::n, y);
    return flag >= 0;
  }

 private:
  static constexpr bool banded = std::is_same_v<Problem, Brusselator>;

  static int rhs(double /*t*/, N_Vector y, N_Vector f, void* p) {
    Problem::rhs(NV_DATA_S(y), static_cast<const double*>(p), NV_DATA_S(f));
    return 0;
  }

  static int derivatives(double /*t*/, N_Vector y, N_Vector /*f*/, SUNMatrix matrix, void* p, N_Vector,
                         N_Vector, N_Vector) {
    jacobian(Numbered<number>{}, NV_DATA_S(y), static_cast<const double*>(p),
             [&](int i, int j, double value) {
               (banded ? SM_ELEMENT_B(matrix, i, j) : SM_ELEMENT_D(matrix, i, j)) = value;
             });
    return 0;
  }

  Setup setup_ = Problem::setup();
  SUNContext context_ = nullptr;
  N_Vector state_;
  void* memory_;
  SUNMatrix matrix_;
  SUNLinearSolver solver_;
};

template <class Problem, int number>
class Gsl {
 public:
  bool operator()(const double* p, double rtol, double atol, double* y) {
    gsl_set_error_handler_off();
    system_.params = const_cast<double*>(p);
    if (rtol != rtol_) {
      driver_.reset(gsl_odeiv2_driver_alloc_y_new(&system_, gsl_odeiv2_step_msbdf, 1e-6, atol, rtol_ = rtol));
      gsl_odeiv2_driver_set_nmax(driver_.get(), most_steps);
    }
    gsl_odeiv2_driver_reset_hstart(driver_.get(), 1e-6);
    std::copy(setup_.initial.begin(), setup_.initial.end(), y);
    double t = 0;
    return gsl_odeiv2_driver_apply(driver_.get(), &t, setup_.t_end, y) == GSL_SUCCESS;
  }

 private:
  static int rhs(double /*t*/, const double* y, double* f, void* p) {
    Problem::rhs(y, static_cast<const double*>(p), f);
    return GSL_SUCCESS;
  }

  static int derivatives(double /*t*/, const double* y, double* matrix, double* df_dt, void* p) {
    std::fill_n(matrix, Problem::n * Problem::n, 0);
    std::fill_n(df_dt, Problem::n, 0);
    jacobian(Numbered<number>{}, y, static_cast<const double*>(p),
             [&](int i, int j, double value) { matrix[i * Problem::n + j] = value; });
    return GSL_SUCCESS;
  }

  Setup setup_ = Problem::setup();
  gsl_odeiv2_system system_{rhs, derivatives, Problem::n, nullptr};
  std::unique_ptr<gsl_odeiv2_driver, void (*)(gsl_odeiv2_driver*)> driver_{nullptr, gsl_odeiv2_driver_free};
  double rtol_ = 0;
};

template <class Solver>
Peer make_peer(const char* name) {
  return {name, [solver = std::make_shared<Solver>()](auto... arguments) { return (*solver)(arguments...); }};
}

template <int number, class Problem, class... Others>
std::vector<Peer> find_peers(const std::string& name) {
  if (Problem::setup().name == name) {
    return {make_peer<Odeint<Problem, number>>("odeint"), make_peer<Cvode<Problem, number>>("cvode"),
            make_peer<Gsl<Problem, number>>("gsl")};
  }
  if constexpr (sizeof...(Others) > 0) return find_peers<number + 1, Others...>(name);
  return {};
}

}  // namespace

std::vector<Peer> peers_for(const std::string& problem) {
  return find_peers<0, Robertson, Pendulum, VanDerPol, Hires, Orego, Pollu, Brusselator>(problem);
}

}  // namespace bench
