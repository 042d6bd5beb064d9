// Takes the systems in its lanes from their inputs to their results. The method supplies the stages.
#pragma once

#include "kernels/driver/clock.hpp"
#include "kernels/driver/constraints.hpp"
#include "kernels/driver/discontinuities.hpp"
#include "kernels/driver/rows.hpp"
#include "kernels/driver/summaries.hpp"

namespace stiffsweep::kernel {

/// A part that only some problems have.
using Absent = Array<char, 0>;
template <bool present, class T>
using Optional = Choose<present, T, Absent>;

/// What outlasts an attempt.
template <class P>
struct Progress {
  SS_TYPES_OF(P);

  Vector y;
  System<P> system;
  Choose<P::plan().adaptive, AdaptiveClock<P>, FixedClock<P>> clock;
  Rows<P> rows;
  Index attempts_left, status;
  Mask occupied;  ///< holds a system whose results are not yet stored
  Mask running;
  Mask restart;  ///< is at the start, or at a discontinuity
  Optional<(P::discrete > 0), Discontinuities<P>> discontinuities;
  Optional<(P::summaries > 0), Summaries<P>> summaries;
};

template <class P, class Method>
struct Integrator {
  SS_TYPES_OF(P);
  static constexpr bool hybrid = P::discrete > 0;

  Progress<P> progress;
  Attempt<P> attempt;
  Method method;
  Stride<Real> stride;
  Optional<P::plan().algebraic, Constraints<P>> constraints;

  SS_INLINE Context<P> context(const Batch& batch) { return {progress.system, attempt, batch.settings}; }

  /// Puts the systems numbered `id` into the given lanes.
  SS_INLINE void load(Mask lanes, Index id, const Batch& batch) {
    progress.rows.start(lanes, id, batch.settings);
    const auto parameters = load_constants(lanes, batch);
    Vector y;
    P::initial(parameters.data, y.data);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i)
      progress.y[i] = select(lanes, read(lanes, batch.inputs[P::parameters + i], y[i]), progress.y[i]);

    if constexpr (P::plan().counting) assign(lanes, progress.system.counters, {});
    progress.clock.start(lanes, batch.settings);
    progress.attempts_left = select(lanes, Index(batch.settings.max_steps), progress.attempts_left);
    progress.status = select(lanes, code(Status::ok), progress.status);
    progress.occupied = progress.occupied || lanes;
    progress.running = progress.running || lanes;
    progress.restart = progress.restart || lanes;
    if constexpr (P::summaries > 0) progress.summaries.start(lanes);
    if constexpr (hybrid)
      progress.discontinuities.start(lanes, parameters, progress.system, time(batch.settings), progress.y);
  }

  /// Returns the parameters that they were computed from.
  SS_INLINE Array<Real, P::parameters + P::discrete> load_constants(Mask lanes, const Batch& batch) {
    Array<Real, P::parameters + P::discrete> parameters;
    SS_UNROLL_SMALL
    for (int j = 0; j < P::parameters + P::discrete; ++j) {
      parameters[j] = j < P::parameters ? read(lanes, batch.inputs[j], Real(1))
                                        : Real(P::discrete_start(j - P::parameters));
    }
    Array<Real, P::constants> constants;
    P::hoist(parameters.data, constants.data);
    assign(lanes, progress.system.constants, constants);
    return parameters;
  }

  /// Writes the results of the systems that have ended, and frees their lanes.
  SS_INLINE void store(const Batch& batch) {
    const Mask lanes = progress.occupied && !progress.running;
    progress.occupied = progress.running;
    const Real now = progress.clock.now, t = time(batch.settings);
    progress.rows.write_last(lanes, progress.system, now, progress.y, batch);
    Array<Real, P::summaries> summaries;
    if constexpr (P::summaries > 0) {
      const Mask complete = progress.status <= code(Status::stopped);
      summaries =
          progress.summaries.finish(lanes, complete, progress.system, now, progress.y, batch.settings);
    }
    for_each_lane(lanes, [&](int lane) {
      const long long system = lane_of(progress.rows.id, lane), count = batch.systems;
      const auto status = static_cast<Status>(lane_of(progress.status, lane));
      batch.status[system] = status;
      batch.t_reached[system] =
          status == Status::ok ? batch.settings.direction.f64 * batch.settings.end.f64 : lane_of(t, lane);
      SS_UNROLL
      for (int j = 0; j < P::summaries; ++j)
        batch.summaries[j * count + system] = lane_of(summaries[j], lane);
      if constexpr (P::plan().counting) {
        SS_UNROLL
        for (int j = 0; j < counter_count; ++j)
          batch.counters[j * count + system] = lane_of(progress.system.counters[j], lane);
      }
    });
  }

  template <Phase phase>
  SS_INLINE void run(const Batch& batch, int stage) {
    Context<P> here = context(batch);
    if constexpr (phase < Phase::begin) {
      if constexpr (P::plan().algebraic) solve_constraints<phase>(here);
    } else if constexpr (phase == Phase::probe || phase == Phase::weigh_probe) {
      if constexpr (P::plan().probed) probe<phase>(here, stage);
    } else if constexpr (phase == Phase::conclude) {
      conclude(here, batch);
    } else {
      if constexpr (phase == Phase::begin) begin(here, batch);
      method.template run<phase>(here, stage);
      if constexpr (P::plan().probed && phase == Method::Schedule::last_phase) engage_probes();
    }
  }

 private:
  static SS_INLINE Index code(Status status) { return Index(static_cast<int>(status)); }
  SS_INLINE Real time(const Settings& settings) const {
    return Real(settings.direction.as<Scalar>()) * progress.clock.now;
  }

  SS_INLINE Real read(Mask lanes, const Input& input, Real from_model) const {
    if (input.kind != Input::Kind::varying)
      return input.kind == Input::Kind::uniform ? Real(Scalar(input.value)) : from_model;
    return gather(lanes, from_model, [&](int lane) { return input.values[lane_of(progress.rows.id, lane)]; });
  }

  SS_INLINE void end(Mask lanes, Status status) {
    progress.status = select(lanes && progress.running, code(status), progress.status);
    progress.running = progress.running && !lanes;
  }

  template <Phase phase>
  SS_INLINE void solve_constraints(const Context<P>& here) {
    if constexpr (phase == Phase::open_constraints) {
      attempt.t = time(here.settings);
      constraints.open(attempt, progress.running && progress.restart);
    }
    if constexpr (phase == Phase::constraint_residual) constraints.residual(here, progress.y);
    if constexpr (phase == Phase::correct_constraints) {
      constraints.correct(here, progress.y);
      end(attempt.failed, Status::newton_failed);
    }
  }

  SS_INLINE void begin(const Context<P>& here, const Batch& batch) {
    attempt.t = time(batch.settings);
    attempt.restarted = progress.restart && progress.running;
    if (any(attempt.restarted)) restart(here, batch);
    assign(attempt.y, progress.y);
    attempt.active = progress.running && !progress.restart;
    attempt.failed = false;
    stride = progress.clock.plan(batch.settings);
    attempt.h = Real(batch.settings.direction.as<Scalar>()) * stride.length;
  }

  SS_INLINE void restart(const Context<P>& here, const Batch& batch) {
    Mask lanes = attempt.restarted;
    if constexpr (hybrid) {
      const auto outcome = progress.discontinuities.resolve(lanes, progress.system, progress.clock.now,
                                                            attempt.t, progress.y, progress.rows.id, batch);
      end(outcome.piled_up, Status::too_many_events);
      end(outcome.stopped, Status::stopped);
      // These sit out an attempt, and have their constraints solved first.
      if constexpr (P::plan().algebraic) lanes = lanes && !outcome.changed;
    }
    assign(attempt.y, progress.y);
    end(lanes && !is_finite(max_norm(attempt.y)), Status::not_finite);
    end(lanes && progress.clock.now >= Real(batch.settings.end.as<Scalar>()), Status::ok);
    lanes = lanes && progress.running;
    progress.restart = progress.restart && !lanes;
    if constexpr (P::plan().adaptive || P::carries_slope) {
      Vector slope;
      progress.system.rhs(lanes, attempt.t, attempt.y, slope);
      end(lanes && !is_finite(max_norm(slope)), Status::not_finite);
      SS_UNROLL_SMALL
      for (int i = P::differential; i < P::states; ++i) slope[i] = 0;
      if constexpr (P::carries_slope) assign(lanes, progress.system.slope, slope);
      progress.clock.restart(here, lanes, slope);
    }
  }

  /// A stiff method can step far past what its interpolant follows. Where that will be read, it is tested
  /// too.
  SS_INLINE void engage_probes() {
    attempt.engaged = attempt.active && !attempt.failed && attempt.error <= Real(1);
    if constexpr (!hybrid && P::summaries == 0)
      attempt.engaged = attempt.engaged && progress.rows.next_time < stride.end;
  }

  /// The interpolant u has the defect f(t, u) - M u'. Solving with W turns that into its error.
  template <Phase phase>
  SS_INLINE void probe(const Context<P>& here, int number) {
    if constexpr (phase == Phase::probe) {
      const Real theta = number == 0 ? Scalar(0.3) : Scalar(0.8);
      Vector u, slope{};
      method.interpolate(here, attempt.engaged, theta, u);
      method.add_slope(here, theta, slope);
      progress.system.rhs(attempt.engaged, fma(theta, attempt.h, attempt.t), u, attempt.x);
      SS_UNROLL_SMALL
      for (int i = 0; i < P::differential; ++i) attempt.x[i] = attempt.x[i] - slope[i];
    } else {
      attempt.error = select(
          attempt.engaged, max_magnitude(attempt.error, max_norm(attempt.x, attempt.weights)), attempt.error);
    }
  }

  SS_INLINE void conclude(const Context<P>& here, const Batch& batch) {
    enforce_signs();
    Mask accepted = attempt.active && !attempt.failed;
    if constexpr (P::plan().adaptive)
      accepted = accepted && attempt.error <= Real(1);
    else
      accepted = accepted && is_finite(max_norm(attempt.y_new));
    progress.system.count(Counter::steps, accepted);
    progress.system.count(Counter::newton_failures, attempt.active && attempt.failed);
    progress.system.count(Counter::error_failures, attempt.active && !attempt.failed && !accepted);
    if constexpr (P::plan().lazy_jacobian) {
      attempt.wants_jacobian = attempt.failed && !attempt.fresh_jacobian;
      attempt.fresh_jacobian = attempt.fresh_jacobian && !accepted;
    }
    Mask stuck = progress.clock.adapt(attempt, abs(attempt.h), accepted) && attempt.active;
    if constexpr (P::plan().lazy_jacobian) stuck = stuck && !attempt.wants_jacobian;

    advance(accepted, here, batch);
    if constexpr (P::interpolant_can_fail) stuck = stuck || (accepted && attempt.failed);
    progress.attempts_left =
        select(attempt.active, progress.attempts_left - Index(1), progress.attempts_left);
    const Mask at_end = progress.clock.now >= Real(batch.settings.end.as<Scalar>());
    const Mask exhausted = progress.attempts_left == Index(0) && !at_end;
    if (any((stuck || exhausted) && progress.running)) give_up(stuck, exhausted, batch.settings);
    progress.running = progress.running && (progress.restart || !at_end);
  }

  /// Counts a negative value as an error, and sets it to zero.
  SS_INLINE void enforce_signs() {
    SS_UNROLL_SMALL
    for (int j = 0; j < P::nonnegative; ++j) {
      const int i = P::nonnegative_state(j);
      const Mask negative = attempt.y_new[i] < Real(0);
      if constexpr (P::plan().adaptive)
        attempt.error = max(-attempt.y_new[i] * attempt.weights[i], attempt.error);
      attempt.y_new[i] = select(negative, Real(0), attempt.y_new[i]);
    }
  }

  /// Moves to the end of an accepted step, or to its first discontinuity, and records what it passes.
  SS_INLINE void advance(Mask lanes, const Context<P>& here, const Batch& batch) {
    const Real from = progress.clock.now;
    const auto path = [&](Mask wanted, Real clock, Vector & y) __attribute__((always_inline)) {
      method.interpolate(here, wanted, (clock - from) / abs(attempt.h), y);
      if constexpr (hybrid) assign(clock == stride.end, y, attempt.y_new);
      SS_UNROLL_SMALL
      for (int j = 0; j < P::nonnegative; ++j)
        y[P::nonnegative_state(j)] = max(Real(0), y[P::nonnegative_state(j)]);
      return Real(batch.settings.direction.as<Scalar>()) * clock;
    };
    Real reached = stride.end;
    assign(lanes, progress.y, attempt.y_new);
    if constexpr (hybrid) {
      const auto crossing = progress.discontinuities.scan(lanes, progress.system, from, stride.end, path);
      progress.clock.limit(lanes, crossing.longest_step);
      if (any(crossing.found)) {
        reached = crossing.time;
        path(crossing.found, reached, attempt.x);
        assign(crossing.found, progress.y, attempt.x);
        progress.restart = progress.restart || crossing.found;
      }
    }
    if constexpr (P::has_output_times)
      progress.rows.write_within(lanes, progress.system, reached, path, batch);
    if constexpr (P::summaries > 0) {
      progress.summaries.add(lanes, progress.system,
                             max(from, Real(batch.settings.summarize_from.as<Scalar>())), reached, path);
    }
    method.accept(here, lanes);
    SS_UNROLL_SMALL
    for (int j = 0; j < (P::carries_slope ? P::nonnegative : 0); ++j) {
      Real& slope = progress.system.slope[P::nonnegative_state(j)];
      slope = select(progress.y[P::nonnegative_state(j)] <= Real(0), max(Real(0), slope), slope);
    }
    progress.clock.advance(lanes, reached, stride);
  }

  SS_INLINE void give_up(Mask stuck, Mask exhausted, const Settings& settings) {
    Mask finite = is_finite(max_norm(attempt.y_new));
    if constexpr (P::plan().adaptive) finite = finite && (attempt.failed || is_finite(attempt.error));
    // A singular matrix or a diverging iteration overflows too; a model that is undefined does so at its
    // start.
    if constexpr (!P::plan().adaptive) {
      progress.system.rhs(false, attempt.t + attempt.h, attempt.y, attempt.x);
      finite = finite || (attempt.failed && is_finite(max_norm(attempt.x)));
    }
    end(stuck && !finite, Status::not_finite);
    end(stuck && attempt.failed, Status::newton_failed);
    end(stuck, Status::step_too_small);
    if constexpr (hybrid)
      end(exhausted && progress.discontinuities.stops > Index(1 + settings.max_steps / 8),
          Status::too_many_events);
    end(exhausted, Status::max_steps);
  }
};

}  // namespace stiffsweep::kernel
