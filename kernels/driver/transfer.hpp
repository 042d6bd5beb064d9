// Moves systems from their batch into lanes, and their results back.
#pragma once

#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// Returns a parameter or an initial value of the systems numbered `id`.
template <class Real, class Mask, class Index>
SS_INLINE Real read_input(Mask lanes, Index id, const Input& input, Real from_model) {
  using Scalar = typename Lanes<Real>::Scalar;
  if (input.kind != Input::Kind::varying)
    return input.kind == Input::Kind::uniform ? Real(Scalar(input.value)) : from_model;
  return gather(lanes, from_model, [&](int lane) { return input.values[lane_of(id, lane)]; });
}

/// Gives the subjects in the lanes their intervals. Returns the places at which their schedules begin.
template <class P, class Mask>
SS_INLINE typename Record<P>::Index load_subjects(Record<P>& record, Mask lanes, const Batch& batch) {
  using Scalar = typename Record<P>::Scalar;
  typename Record<P>::Index first_change = 0;
  const Scalar latest = batch.settings.end.as<Scalar>();  // The trials of --method auto may end early.
  for_each_lane(lanes, [&](int lane) {
    const Subject& subject = subject_of(lane_of(record.id, lane), batch);
    set_lane(record.interval->start, lane, subject.start.as<Scalar>());
    set_lane(record.interval->end, lane, min(subject.end.as<Scalar>(), latest));
    set_lane(first_change, lane, subject.first_change);
  });
  return first_change;
}

/// Computes the constants of the systems in the lanes, and returns their slots as they are at the start.
template <class P, class Mask>
SS_INLINE SlotValues<P> load_constants(Record<P>& record, Mask lanes, const Batch& batch) {
  using Real = typename P::Real;
  SlotValues<P> slots;
  SS_FOR_OWN(j, P::slots) {
    if (j < given_slots<P>()) slots[j] = read_input(lanes, record.id, batch.inputs[j], Real(1));
  }
  if (P::hybrid) P::start_slots(slots.data, slots.data);
  if (record.schedule) {
    using Index = typename Record<P>::Index;
    const Index first_change =
        P::has_subjects ? load_subjects(record, lanes, batch) : Index(batch.settings.first_change);
    record.schedule->start(lanes, first_change, record.start_of_run(batch.settings), batch.settings, slots);
  }
  Array<Real, P::constants> constants;
  P::hoist(slots.data, constants.data);
  assign(lanes, record.system.constants, constants);
  return slots;
}

/// Puts the systems numbered `id` into the given lanes.
template <class P>
SS_SHARED void load(Record<P>& record, OptionalGuards<P>& guards, typename Record<P>::Mask lanes,
                    typename Record<P>::Index id, const Batch& batch) {
  SS_TYPES_OF(P);
  const Settings& settings = batch.settings;
  record.id = select(lanes, id, record.id);
  const SlotValues<P> slots = load_constants(record, lanes, batch);
  Vector y;
  P::initial(slots.data, y.data);
  SS_FOR_OWN(i, P::states) {
    const Real initial = read_input(lanes, record.id, batch.inputs[given_slots<P>() + i], y[i]);
    record.y[i] = select(lanes, initial, record.y[i]);
  }

  fill(lanes, record.system.counters, 0);
  record.clock.start(lanes, record.start_of_run(settings));
  if (record.call) {
    const int first = end_of_slots<P>(Slot::parameter) - parameters_of_call;
    record.call->end = select(lanes, slots[first], record.call->end);
    record.call->warm_start.start(lanes, slots[first + 1]);
  }
  record.attempts_left = select(lanes, Index(settings.max_steps), record.attempts_left);
  record.status = select(lanes, record.code(Status::ok), record.status);
  record.occupied = record.occupied || lanes;
  record.running = record.running || lanes;
  record.restart = record.restart || lanes;
  if (record.is_stalled) *record.is_stalled = *record.is_stalled && !lanes;
  for_each_lane(as_leader(lanes), [&](int lane) {
    batch.results.doubts[lane_of(id, lane)] = Doubt::none;
    // renew_budget() reads the time at which the first budget began from t_reached.
    batch.results.t_reached[lane_of(id, lane)] = lane_of(record.clock.now, lane);
  });
  if (guards) guards->start(lanes, record.time(settings), record.y);
  const Beginning<P> beginning{lanes, record.id, record.clock.now};
  record.observers.for_each([&](auto& observer) { observer.start(beginning, batch); });
  if (P::hybrid) record.discontinuities->start(lanes, slots, record.system, record.time(settings), record.y);
}

/// Writes the results of the systems that have ended, and frees their lanes.
template <class P>
SS_SHARED void store(Record<P>& record, OptionalGuards<P>& guards, const Batch& batch) {
  const Settings& settings = batch.settings;
  const ResultPointers& results = batch.results;
  const auto start = record.start_of_run(settings), from = start_of_window<P>(start, settings);
  const Ending<P> end{.lanes = record.occupied && !record.running,
                      .id = record.id,
                      .is_complete = record.status <= record.code(Status::stopped),
                      .is_at_end = record.at_end(settings),
                      .has_window = record.clock.now >= from && from < SummaryWindow<P>::to(settings),
                      .clock = record.clock.now,
                      .t = record.time(settings),
                      .y = record.y,
                      .system = record.system};
  record.occupied = record.running;
  record.observers.for_each([&](auto& observer) { observer.finish(end, batch); });
  if (guards) {
    guards->finish(end.lanes, end.id, end.clock - start, record.system, batch);
    const auto is_broken = !end.is_complete && record.status != record.code(Status::too_many_events);
    guards->explain_failure(end.lanes && is_broken, end.id, record.y, batch);
  }
  const auto next_step = record.call ? record.call->warm_start.next_hint() : end.t;
  for_each_lane(as_leader(end.lanes), [&](int lane) {
    const long long system = lane_of(end.id, lane), stride = batch.stride;
    const auto status = static_cast<Status>(lane_of(record.status, lane));
    results.status[system] = status;
    // A system that has reached the end reports that time as the user gave it, even if the clock counts in
    // floats.
    const Number last = P::has_subjects ? subject_of(lane_of(end.id, lane), batch).end : settings.end;
    results.t_reached[system] =
        status == Status::ok ? settings.direction.f64 * last.f64 : lane_of(end.t, lane);
    if (record.call) results.next_steps[system] = lane_of(next_step, lane);
    if (P::plan().counting) {
      SS_UNROLL
      for (int j = 0; j < counter_count; ++j)
        results.counters[j * stride + system] = lane_of(record.system.counters[j], lane);
    }
  });
}

}  // namespace stiffsweep::kernel
