// Moves systems from their batch into lanes, and their results back.
#pragma once

#include "kernels/driver/progress.hpp"

namespace stiffsweep::kernel {

/// A parameter or initial value of the systems numbered `id`.
template <class Real, class Mask, class Index>
SS_INLINE Real read_input(Mask lanes, Index id, const Input& input, Real from_model) {
  using Scalar = typename Lanes<Real>::Scalar;
  if (input.kind != Input::Kind::varying)
    return input.kind == Input::Kind::uniform ? Real(Scalar(input.value)) : from_model;
  return gather(lanes, from_model, [&](int lane) { return input.values[lane_of(id, lane)]; });
}

/// Computes the constants of the systems in the lanes. Returns the parameters, and then the discrete
/// variables.
template <class P, class Mask>
SS_INLINE auto load_constants(Progress<P>& progress, Mask lanes, const Batch& batch) {
  using Real = typename P::Real;
  Array<Real, P::parameters + P::discrete> parameters;
  SS_UNROLL_SMALL
  for (int j = 0; j < P::parameters; ++j)
    parameters[j] = read_input(lanes, progress.rows.id, batch.inputs[j], Real(1));
  if constexpr (P::discrete > 0) P::discrete_start(parameters.data, parameters.data + P::parameters);
  if constexpr (HasSchedule<P>) progress.stops.start(lanes, batch.settings, parameters.data + P::parameters);
  Array<Real, P::constants> constants;
  P::hoist(parameters.data, constants.data);
  assign(lanes, progress.system.constants, constants);
  return parameters;
}

/// Puts the systems numbered `id` into the given lanes.
template <class P>
SS_INLINE void load(Progress<P>& progress, OptionalGuards<P>& guards, typename Progress<P>::Mask lanes,
                    typename Progress<P>::Index id, const Batch& batch) {
  SS_TYPES_OF(P);
  const Settings& settings = batch.settings;
  progress.rows.start(lanes, id, settings);
  const auto parameters = load_constants(progress, lanes, batch);
  Vector y;
  P::initial(parameters.data, y.data);
  SS_UNROLL_SMALL
  for (int i = 0; i < P::states; ++i) {
    const Real initial = read_input(lanes, progress.rows.id, batch.inputs[P::parameters + i], y[i]);
    progress.y[i] = select(lanes, initial, progress.y[i]);
  }

  if constexpr (P::plan().counting) assign(lanes, progress.system.counters, {});
  progress.clock.start(lanes, settings);
  progress.attempts_left = select(lanes, Index(settings.max_steps), progress.attempts_left);
  progress.status = select(lanes, progress.code(Status::ok), progress.status);
  progress.occupied = progress.occupied || lanes;
  progress.running = progress.running || lanes;
  progress.restart = progress.restart || lanes;
  for_each_lane(lanes, [&](int lane) { batch.results.doubts[lane_of(id, lane)] = Doubt::none; });
  if constexpr (P::plan().guarded) guards.start(lanes);
  if constexpr (P::summaries > 0) progress.summaries.start(lanes);
  if constexpr (P::plan().until_steady) progress.steady.start(lanes, settings);
  if constexpr (P::discrete > 0)
    progress.discontinuities.start(lanes, parameters, progress.system, progress.time(settings), progress.y);
}

/// Writes the results of the systems that have ended, and frees their lanes.
template <class P>
SS_INLINE void store(Progress<P>& progress, OptionalGuards<P>& guards, const Batch& batch) {
  SS_TYPES_OF(P);
  const Settings& settings = batch.settings;
  const ResultPointers& results = batch.results;
  const Mask lanes = progress.occupied && !progress.running;
  progress.occupied = progress.running;
  const Real now = progress.clock.now, t = progress.time(settings);
  progress.rows.write_last(lanes, progress.system, now, progress.y, batch);
  if constexpr (P::plan().guarded) guards.finish(lanes, progress.rows.id, progress.system, batch);
  const Mask complete = progress.status <= progress.code(Status::stopped);
  Array<Real, P::summaries> summaries;
  if constexpr (P::summaries > 0)
    summaries = progress.summaries.finish(lanes, complete, progress.system, now, progress.y, settings);
  if constexpr (P::readings > 0) {
    Readings<P>& readings = progress.summaries.readings;
    readings.take(lanes, readings.at_end, progress.system, t, progress.y);
    const Mask counts = complete && now >= Real(settings.summarize_from.as<Scalar>());
    SS_ROLLED
    for (int k = 0; k < P::readings; ++k) {
      const Real value = select(counts, readings.values[k], Real(not_a_number<Scalar>()));
      double* const column = results.summaries + (P::summaries + k) * static_cast<long long>(batch.stride);
      for_each_lane(lanes, [&](int lane) { column[lane_of(progress.rows.id, lane)] = lane_of(value, lane); });
    }
  }
  for_each_lane(lanes, [&](int lane) {
    const long long system = lane_of(progress.rows.id, lane), stride = batch.stride;
    const auto status = static_cast<Status>(lane_of(progress.status, lane));
    results.status[system] = status;
    // The end is given as the user gave it, also where the clock counts in floats.
    results.t_reached[system] =
        status == Status::ok ? settings.direction.f64 * settings.end.f64 : lane_of(t, lane);
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j)
      results.summaries[j * stride + system] = lane_of(summaries[j], lane);
    if constexpr (P::plan().counting) {
      SS_UNROLL
      for (int j = 0; j < counter_count; ++j)
        results.counters[j * stride + system] = lane_of(progress.system.counters[j], lane);
    }
  });
}

}  // namespace stiffsweep::kernel
