// The contract between the kernels and a problem: a model and a method's coefficients, as one struct P.
//
// src/codegen prints such a struct for each job, and tests/kernels/relaxation.hpp is one written by hand. All
// its members are static. Tables are functions of an index, since device code cannot index a static array.
//
// The model's functions read the time `t`, the states `y` and the constants `c`, and store into `out`.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/plan.hpp"

// The types of a problem, under short names.
#define SS_TYPES_OF(P)                                          \
  using Real [[maybe_unused]] = typename P::Real;               \
  using Scalar [[maybe_unused]] = typename Lanes<Real>::Scalar; \
  using Mask [[maybe_unused]] = typename Lanes<Real>::Mask;     \
  using Index [[maybe_unused]] = typename Lanes<Real>::Index;   \
  using Vector [[maybe_unused]] = Array<Real, P::states>

namespace stiffsweep::kernel {

/// M y' = f(t, y), where M is the identity with zeros for the algebraic states.
/// P::Real is the lane type: float, double, or a Pack of either.
template <class P, class Real = typename P::Real>
concept OffersModel = requires(Real t, const Real* p, const Real* y, const Real* c, Real* out) {
  P::states;
  P::differential;  // the states from here on are algebraic
  P::parameters;
  P::constants;
  P::outputs;
  P::hoist(p, out);    // the constants: all that the other functions need of the parameters `p`
  P::initial(p, out);  // the initial states, which the batch's inputs may override
  P::rhs(t, y, c, out);
  P::output(t, y, c, out);

  P::copies;    // of the states; see OffersSensitivities
  P::nonzeros;  // of J = df/dy; none if the method has no use for it
  P::entry_row(0);
  P::entry_column(0);
  P::jacobian(t, y, c, out);  // in the order of the entries
};

/// Beyond the first, each copy of the states is a sensitivity. Then df/dy has J, that of the first copy, all
/// along its diagonal, and the *couplings* in its first block column. All that speaks of J, or its LU, counts
/// within one copy.
template <class P, class Real = typename P::Real>
concept OffersSensitivities = requires(Real t, const Real* y, const Real* c, Real* out) {
  P::add_coupled(t, y, c, out);  // adds the couplings at y, times the vector that follows the states in `y`
};

/// The states of one copy, and the differential ones among them.
template <class P>
constexpr int order_of = P::states / P::copies;
template <class P>
constexpr int differential_of = P::differential / P::copies;

template <class P>
SS_INLINE int place_of(int copy, int state) {
  return place_of_state(copy, state, P::copies, order_of<P>, differential_of<P>);
}

/// What the job asks of the driver.
template <class P>
concept OffersPlan = requires {
  Plan{P::plan()};
  P::has_output_times;      // false leaves out the code for all rows but one at the end
  P::is_small;              // its functions are inlined, and its vectors can stay in registers
  P::has_complex_matrix;    // P::complex_shift(0) and (1) give the ratio of its shift to the real one
  P::holds_jacobian;        // false: the entry point gives the attempt a place for it
  P::carries_slope;         // a step starts from the slope that the step before ended with
  P::interpolant_can_fail;  // it solves equations, and then sets Attempt::failed
  P::nonnegative;           // these four count optional parts, which follow
  P::summaries;
  P::readings;
  P::discrete;
};

template <class P>
concept OffersNonnegativeStates = requires {
  P::nonnegative_state(0);
};

template <class P, class Real = typename P::Real>
concept OffersSummaries = requires(Real t, const Real* y, const Real* c, Real* out) {
  SummaryKind{P::summary_kind(0)};
  P::watch(t, y, c, out);  // the quantity of each summary
};

/// Results that are read at one time.
template <class P, class Real = typename P::Real>
concept OffersReadings = requires(Real t, const Real* y, const Real* c, Real* out) {
  P::read_at_peak_of(0);  // the number of a summary; -1 for the end
  P::read(t, y, c, out);
};

/// Switches and events. src/model/equations.hpp explains variables, modes, levels and root functions.
template <class P, class Real = typename P::Real>
concept OffersDiscontinuities = requires(Real t, const Real* p, const Real* y, const Real* c, Real* out) {
  P::variables;  // the first discrete variables; in `p` they all follow the parameters
  P::scheduled;  // the last of the variables, which Settings::schedule sets
  P::modes;
  P::discrete_start(p, out);
  P::settle(t, y, c, out);  // each mode and level, brought up to date

  P::can_cross;  // if false, all restarts are known in advance
  P::roots;
  P::root_is_on_time_alone(0);
  P::root_is_isolated(0);         // the guards prove that no step holds two of its roots
  P::root_margins(t, y, c, out);  // one for each root function, and then 1 if any is crossed

  P::events;
  JumpKind{P::event_kind(0)};
  P::due(t, y, c, out);           // 1 for each event that is to fire
  P::jump(0, t, y, c, out, out);  // stores an event's assignments into the new states and the new `p`
};

template <class P>
concept HasSchedule = (P::discrete > 0 && P::scheduled > 0);
template <class P>
concept CanCross = (P::discrete > 0 && P::can_cross);

template <class P, class Real = typename P::Real>
concept OffersSteadyTest = requires(Real t, const Real* y, const Real* c, Real* out) {
  P::dense_jacobian(t, y, c, out);   // exact, and by rows; it stores the nonzero entries only
  P::changes_to_come(t, y, c, out);  // as src/guards/steadiness.hpp describes them
};

/// src/guards/guards.hpp explains these, and the further inputs that follow the states in a span's `y`.
template <class P, class Real = typename P::Real>
concept OffersGuards = requires(Real t, const Real* y, const Real* c, Real* out) {
  P::bounds_steps;  // if false, the next one is always 0
  P::step_is_too_long(t, y, c, out);
  P::subdivides;
  P::piece_is_too_long(t, y, c, out);

  P::singular_points;
  P::kinks;
  P::singular_margins(t, y, c, out);
  P::phases;
  P::phase_angles(t, y, c, out);

  P::sources;
  P::source_of(0);  // for a state; -1 if it belongs to none

  P::blocks;  // the small ones by size, and then the large ones
  P::largest_block;
  P::block_start(0);  // in the next table; closed by its length
  P::block_state(0);
  P::block_first_entry(0);  // likewise, in the next four
  P::block_entry_row(0);    // within its block
  P::block_entry_column(0);
  P::block_entry_mirror(0);  // the entry across the diagonal, or -1
  P::block_entry_index(0);   // in the `out` of the next function
  P::growth_nonzeros;
  P::growth_jacobian(t, y, c, out);  // exact, whatever the method uses

  P::small_blocks(1);  // how many there are of each size
  P::all_small_blocks;
  P::small_block_states;
  P::characteristic_polynomials(t, y, c, out);  // of those, by ascending power and without the leading 1
  P::steps_between_tests;                       // of the large ones
};

/// The coefficients that all methods have. The file of each family says which others it reads.
template <class P>
concept OffersTableau = requires {
  P::a(0, 0);  // the row after the last stage holds the weights b
  P::c(0);
  P::e(0);         // the weights of the error estimate
  P::error_power;  // that estimate is O(h^error_power)
  P::aim;          // the share of the tolerance at which the controller aims

  P::dense(0, 0);   // (stage, power): the interpolant's weights, as polynomials in the share of the step
  P::dense_degree;  // the highest power
  P::dense_stages;  // they follow the stages of a step, and serve the interpolant alone
  P::dense_pieces;  // with 2, a second set of rows takes over beyond P::dense_break
};

/// The sparse LU of W = shift * M - J, for the engines that do their own linear algebra.
template <class P, class Real = typename P::Real>
concept OffersSparseLu = requires(const Real* jacobian, Real shift, Real* lu, Real* x) {
  P::lu_size;
  P::lu_diagonal(0);  // where the reciprocal of a state's pivot lies
  P::pivots;          // a small pivot calls for a dense LU with pivoting, and does not fail the step
  P::factor(jacobian, shift, lu);
  P::solve(lu, x);  // in place; with a complex matrix, both also take Complex<Real> for all but the Jacobian
};

// clang-format off
template <class P>
concept IsProblem = OffersModel<P> && OffersPlan<P> && OffersTableau<P> &&
                    (P::nonnegative == 0 || OffersNonnegativeStates<P>) &&
                    (P::summaries == 0 || OffersSummaries<P>) &&
                    (P::copies == 1 || OffersSensitivities<P>) &&
                    (P::readings == 0 || OffersReadings<P>) &&
                    (P::discrete == 0 || OffersDiscontinuities<P>) &&
                    (!P::plan().guarded || OffersGuards<P>) &&
                    (!P::plan().until_steady || OffersSteadyTest<P>);
// clang-format on

}  // namespace stiffsweep::kernel
