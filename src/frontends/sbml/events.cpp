// Expresses the events of SBML as variables and jumps of a model (SBML Level 3 Version 2, section 4.12).
//
// An SBML event is *triggered* when its condition becomes true, and is *executed* after its delay, in the
// order of the priorities. Variables hold each event's queue of pending executions.
//
// At a restart, the kernel fires the jumps that are due, in rounds, until none is due. Here only one jump is
// due in each round. If a trigger has changed, that jump notes the change, and queues or cancels the event.
// Otherwise it executes the next event that is ready. So all triggers and priorities are evaluated anew after
// each execution, as the standard requires.
#include "frontends/sbml/events.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "frontends/sbml/operators.hpp"
#include "model/builtins.hpp"

namespace stiffsweep::sbml {
namespace {

using SbmlEvent = ::Event;
using Assignments = std::vector<stiffsweep::Event::Assignment>;

/// These are the lengths of an event's queue. The first is for an event with a delay. The second is for an
/// event with a priority, which others of higher priority may trigger again while it waits. The third is for
/// any other event.
constexpr std::size_t most_delayed = 16, most_outranked = 8, most_at_once = 2;

/// Returns the formula of an element, or nothing if the element is missing or has no formula.
template <class Element>
std::optional<Term> formula_of(const Element* element, Values& values) {
  if (!element || !element->isSetMath()) return std::nullopt;
  return values.of(*element->getMath(), *element, Moment::running);
}

/// Describes one event, and its pending executions in the order in which they were triggered.
class EventQueue {
 public:
  EventQueue(const SbmlEvent& event, Values& values, Definition& model)
      : values_(values),
        now_{&model.graph, model.graph.time()},
        never_(now_.constant(HUGE_VAL)),
        trigger_(truth_of(formula_of(event.getTrigger(), values).value_or(now_.constant(0)))),
        delay_(formula_of(event.getDelay(), values)),
        priority_(formula_of(event.getPriority(), values)),
        is_persistent_(!event.getTrigger() || event.getTrigger()->getPersistent()),
        was_true_(variable(model, !event.getTrigger() || event.getTrigger()->getInitialValue() ? 1 : 0)) {
    const std::size_t length = happens_once() ? 1
                               : delay_       ? most_delayed
                               : priority_    ? most_outranked
                                              : most_at_once;
    for (std::size_t k = 0; k < length; ++k) times_.push_back(variable(model, HUGE_VAL));
    for (unsigned i = 0; i < event.getNumEventAssignments(); ++i) {
      const EventAssignment* const assignment = event.getEventAssignment(i);
      const std::optional<Term> value = formula_of(assignment, values);
      if (!value) continue;
      Change& change =
          changes_.emplace_back(Change{values.symbols().find(assignment->getVariable()), *value, {}});
      const bool may_differ = delay_ ? value->node().op != Op::constant : values.changes(*value);
      for (std::size_t k = 0; k < length && may_differ && event.getUseValuesFromTriggerTime(); ++k)
        change.kept.push_back(variable(model, 0));
    }
  }

  Term has_changed() const { return !trigger_.equals(was_true_); }
  Term overflows() const { return rises() && !times_.back().equals(never_); }
  Term is_ready() const { return earliest() <= now_; }
  bool has_priority() const { return priority_.has_value(); }
  /// Returns the event's priority. An event without a priority comes last.
  Term priority() const { return priority_ ? priority_->max(-never_) : -never_; }

  void add_alarms(std::vector<NodeId>& alarms) const {
    alarms.push_back(trigger_.id);
    if (delay_) alarms.push_back(is_ready().id);
    // A step can end only where an inequality changes. So a == b gets the alarms a <= b and b <= a, which
    // both hold where the equality does.
    Graph& graph = *now_.graph;
    for (const NodeId id : graph.needed_by({&trigger_.id, 1})) {
      const Term a = Term{&graph, id}.operand(0), b = Term{&graph, id}.operand(1);
      if (graph[id].op == Op::equal && !(is_boolean(graph, a.id) && is_boolean(graph, b.id)))
        alarms.insert(alarms.end(), {(a <= b).id, (b <= a).id});
    }
  }

  /// Adds the assignments that note a change of the trigger. They queue the event if the trigger has become
  /// true. If it has become false, they cancel the pending executions, unless the event is persistent.
  void take_note(Assignments& assignments) const {
    assignments.push_back({was_true_.id, trigger_.id});
    Term is_unplaced = rises();
    for (std::size_t k = 0; k < times_.size(); ++k) {
      const Term goes_here = is_unplaced && times_[k].equals(never_);
      is_unplaced = is_unplaced && !goes_here;
      const Term time = goes_here.select(delay_ ? now_ + *delay_ : now_, times_[k]);
      assignments.push_back({times_[k].id, is_persistent_ ? time.id : trigger_.select(time, never_).id});
      for (const Change& change : changes_) {
        if (!change.kept.empty())
          assignments.push_back({change.kept[k].id, goes_here.select(change.value, change.kept[k]).id});
      }
    }
  }

  /// Returns the assignments that carry out the earliest execution, and take it off the queue.
  Assignments execution() const {
    std::vector<std::pair<const Symbol*, Term>> new_values;
    Assignments assignments;
    for (const Change& change : changes_) {
      new_values.emplace_back(change.target, change.kept.empty() ? change.value : of_earliest(change.kept));
      remove_earliest(change.kept, now_.constant(0), assignments);
    }
    remove_earliest(times_, never_, assignments);
    store(new_values, assignments);
    return assignments;
  }

 private:
  struct Change {
    const Symbol* target;
    Term value;
    /// This holds the value from the time of the trigger, for each pending execution. It is empty if the
    /// value is computed at the execution instead.
    std::vector<Term> kept;
  };

  Term variable(Definition& model, double initial) const {
    return {now_.graph, model.add_variable(now_.constant(initial).id)};
  }
  Term rises() const { return trigger_ && !was_true_; }

  /// Returns whether the trigger compares the time with a constant, which is the commonest case. The queue
  /// then needs only one place.
  bool happens_once() const {
    const Term a = trigger_.operand(0), b = trigger_.operand(1);
    return is_comparison(trigger_.node().op) &&
           ((a.id == now_.id && !values_.changes(b)) || (b.id == now_.id && !values_.changes(a)));
  }

  Term earliest() const {
    Term time = times_.front();
    for (const Term other : times_) time = time.min(other);
    return time;
  }

  Term of_earliest(const std::vector<Term>& queue) const {
    Term value = queue.back();
    for (std::size_t k = queue.size() - 1; k-- > 0;)
      value = times_[k].equals(earliest()).select(queue[k], value);
    return value;
  }

  void remove_earliest(const std::vector<Term>& queue, Term empty, Assignments& assignments) const {
    Term moves_up = now_.constant(0);
    for (std::size_t k = 0; k < queue.size(); ++k) {
      moves_up = moves_up || times_[k].equals(earliest());
      assignments.push_back(
          {queue[k].id, moves_up.select(k + 1 < queue.size() ? queue[k + 1] : empty, queue[k]).id});
    }
  }

  /// Adds the assignments that store the new values. A new concentration refers to the compartment's size
  /// before the event. A new size of a compartment keeps the amounts of the species in it.
  void store(const std::vector<std::pair<const Symbol*, Term>>& new_values, Assignments& assignments) const {
    std::map<NodeId, NodeId> stored;
    for (const auto& [symbol, value] : new_values) {
      const Term size =
          values_.stores_amount(*symbol) ? values_.size_around(*symbol, Moment::running) : now_.constant(1);
      stored[values_.stored(*symbol).id] = (value * size).id;
    }
    const auto after = [&, direct = stored](Term formula) {
      return Term{now_.graph, now_.graph->rewrite({&formula.id, 1}, [&](NodeId old, NodeId rebuilt) {
                    return direct.contains(old) ? direct.at(old) : rebuilt;
                  })[0]};
    };
    for (const Symbol* const state : values_.states()) {
      if (!state || state->role != Symbol::Role::rate_rule || !values_.reads_as_concentration(*state))
        continue;
      const Term size = values_.size_around(*state, Moment::running), concentration = values_.stored(*state);
      if (after(size).id != size.id)
        stored[concentration.id] = (after(concentration) * size / after(size)).id;
    }
    for (const auto& [target, value] : stored) assignments.push_back({target, value});
  }

  Values& values_;
  Term now_, never_;
  Term trigger_;
  std::optional<Term> delay_, priority_;
  bool is_persistent_;
  Term was_true_;
  /// These are the times of the pending executions. The free places come last, and hold never_.
  std::vector<Term> times_;
  std::vector<Change> changes_;
};

/// Chooses at random among events of equal priority, as the standard requires. This is a Lehmer generator
/// that is small enough to be exact in floats. It has the same seed in each system, so that results are
/// repeatable.
struct Lottery {
  static constexpr double multiplier = 75, modulus = 65537, seed = 12345;

  Term state;

  /// Returns a whole number from 0 to `count` - 1.
  Term draw(Term count) const {
    return (state * count / state.constant(modulus)).apply(Op::floor).min(count - count.constant(1));
  }

  stiffsweep::Event::Assignment advance() const {
    const Term product = state * state.constant(multiplier), period = state.constant(modulus);
    return {state.id, (product - period * (product / period).apply(Op::floor)).id};
  }
};

/// Returns a formula for each event, which is 1 if that event is the next to be executed.
std::vector<Term> choose_next(const std::vector<EventQueue>& queues, const std::optional<Lottery>& lottery,
                              Term zero) {
  const Term lowest = zero.constant(-HUGE_VAL);
  Term highest = lowest, count = zero;
  for (const EventQueue& queue : queues)
    highest = highest.max(queue.is_ready().select(queue.priority(), lowest));
  std::vector<Term> tied, place;
  for (const EventQueue& queue : queues) {
    tied.push_back(queue.priority().equals(highest) && queue.is_ready());
    place.push_back(std::exchange(count, count + tied.back()));
  }
  const Term winner = lottery ? (lowest < highest).select(lottery->draw(count), zero) : zero;
  for (std::size_t i = 0; i < queues.size(); ++i) tied[i] = tied[i] && place[i].equals(winner);
  return tied;
}

}  // namespace

void add_events(Values& values, Definition& model) {
  const SbmlModel& source = values.symbols().model();
  std::vector<EventQueue> queues;
  for (unsigned i = 0; i < source.getNumEvents(); ++i)
    queues.emplace_back(*source.getEvent(i), values, model);
  if (queues.empty()) return;

  const Term zero{&model.graph, Graph::zero};
  Term any_changed = zero, any_overflows = zero;
  Assignments notes;
  for (const EventQueue& queue : queues) {
    any_changed = any_changed || queue.has_changed();
    any_overflows = any_overflows || queue.overflows();
    queue.take_note(notes);
    queue.add_alarms(model.alarms);
  }

  std::optional<Lottery> lottery;
  if (std::ranges::count_if(queues, &EventQueue::has_priority) > 1)
    lottery = Lottery{{&model.graph, model.add_variable(model.graph.constant(Lottery::seed))}};
  const std::vector<Term> is_next = choose_next(queues, lottery, zero);
  for (std::size_t i = 0; i < queues.size(); ++i) {
    model.jumps.push_back({(!any_changed && is_next[i]).id, queues[i].execution(), kernel::JumpKind::event});
    if (lottery) model.jumps.back().assignments.push_back(lottery->advance());
  }
  model.jumps.push_back({any_overflows.id, {}, kernel::JumpKind::overflow});
  model.jumps.push_back({any_changed.id, notes, kernel::JumpKind::silent});
}

}  // namespace stiffsweep::sbml
