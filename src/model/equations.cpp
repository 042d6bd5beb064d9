// Replaces the discontinuities and events of a model by discrete slots and root functions.
#include "model/equations.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <numbers>
#include <optional>
#include <utility>

#include "model/derivatives.hpp"
#include "model/flat_unknowns.hpp"
#include "model/overflow.hpp"
#include "model/radicals.hpp"
#include "model/signed_radicals.hpp"
#include "model/sliding.hpp"

namespace stiffsweep {
namespace {

constexpr double disarmed = std::numeric_limits<double>::infinity();

class Lowering {
 public:
  /// The comparisons that are listed in `left_alone` get no mode. That list must be sorted.
  Lowering(Equations& equations, std::vector<NodeId> left_alone)
      : result_(equations), graph_(equations.graph), left_alone_(std::move(left_alone)) {}

  /// Returns `roots` with each discontinuous operation replaced by its mode. Such a formula is called
  /// *frozen*, and the original one *live*.
  std::vector<NodeId> freeze(std::span<const NodeId> roots, std::span<const NodeId> conditions,
                             std::span<const NodeId> with_located_kinks) {
    mark_located(roots, conditions, with_located_kinks);
    return graph_.rewrite(roots, [&](NodeId live, NodeId rebuilt) { return freeze(live, rebuilt); });
  }

  /// Returns the switches at which a formula can jump. Mere kinks, such as that of abs, are not among them.
  const std::vector<Switch>& switches() const { return switches_; }

  void add_event(const Event& event, NodeId frozen_condition) {
    const bool crosses = event.kind == Event::Kind::upward || event.kind == Event::Kind::downward;
    const NodeId g = rising(event.kind, frozen_condition);
    const NodeId level = graph_.slot(Slot::level, result_.slots.count(Slot::level)),
                 off = graph_.constant(disarmed);
    const NodeId is_disarmed = make(Op::equal, level, off);
    const NodeId live_below = make(Op::less, rising(event.kind, event.condition), Graph::zero);
    // The `settled` formula of a level reads the level itself, so its leaf is made above, before the slot is
    // added.
    result_.slots.add(graph_, Slot::level, crosses ? off : Graph::zero,
                      make(Op::select, live_below, Graph::zero, level));

    Jump jump{.due = make(Op::less_equal, level, g),
              .assignments = event.assignments,
              .kind = event.kind == Event::Kind::stop ? kernel::JumpKind::stop : kernel::JumpKind::event};
    restart_if(jump.due);
    restart_if(make(Op::select, is_disarmed, make(Op::less, g, Graph::zero), Graph::zero));
    const NodeId margin = make(Op::select, is_disarmed, make(Op::negate, g), make(Op::subtract, g, level));
    if (crosses) add_root({.margin = margin, .passed = jump.due, .of_event = true});
    // An event that has fired is disarmed until its condition is seen below zero again. A low bounce of a
    // ball may be over before that, and the ball would fall through the floor. So an event that rebounds
    // stays armed, at a level just above the value at which it was located. The absolute offset covers the
    // case in which that value is exactly 0.
    constexpr double relative_offset = 1e-6, absolute_offset = 1e-30;
    const NodeId rearmed_level = make(Op::add, make(Op::multiply, g, graph_.constant(1 + relative_offset)),
                                      graph_.constant(absolute_offset));
    jump.assignments.push_back(
        {level, crosses ? make(Op::select, rebounds(event, g), rearmed_level, off) : off});
    result_.jumps.push_back(jump);
  }

 private:
  NodeId make(Op op, NodeId a, NodeId b = Graph::zero, NodeId c = Graph::zero) {
    return graph_.make(op, a, b, c);
  }
  void restart_if(NodeId condition) {
    result_.crossed = make(Op::select, condition, Graph::one, result_.crossed);
  }

  void add_root(RootFunction root) {
    if (!graph_[root.margin].varies()) return;
    root.on_time_alone = !graph_[root.margin].has(on_state);
    result_.roots.push_back(root);
  }

  /// Returns the function that reaches zero from below when the event fires.
  NodeId rising(Event::Kind kind, NodeId condition) {
    switch (kind) {
      case Event::Kind::upward: return condition;
      case Event::Kind::downward: return make(Op::negate, condition);
      case Event::Kind::on_zero: return make(Op::negate, make(Op::abs, condition));
      case Event::Kind::stop: break;
    }
    return make(Op::subtract, condition, Graph::one);  // The condition of a stop is 0 or 1.
  }

  /// Returns a formula that is 1 if the event *rebounds*: its assignments leave g as it is, but g stops
  /// rising.
  NodeId rebounds(const Event& event, NodeId g) {
    const NodeId rate = rates(graph_, {&g, 1}, std::span(result_.rhs).first(result_.differential))[0];
    const auto after = graph_.rewrite(std::array{g, rate}, [&](NodeId old, NodeId rebuilt) {
      for (const auto& [target, value] : event.assignments) rebuilt = target == old ? value : rebuilt;
      return rebuilt;
    });
    const NodeId turned = make(Op::select, make(Op::less, Graph::zero, rate),
                               make(Op::less_equal, after[1], Graph::zero), Graph::zero);
    return make(Op::select, make(Op::equal, g, after[0]), turned, Graph::zero);
  }

  /// Marks the nodes whose kinks must be located like switches. A kink that feeds a root function, as in
  /// abs(t - 5) < 0.01, could hide a pair of crossings. A kink in the time alone, as in max(0, 1 - abs(t -
  /// 5)), could hide a whole pulse.
  void mark_located(std::span<const NodeId> roots, std::span<const NodeId> conditions,
                    std::span<const NodeId> further) {
    in_conditions_ = graph_.needed_by(conditions);
    std::vector<NodeId> arguments(conditions.begin(), conditions.end());
    arguments.insert(arguments.end(), further.begin(), further.end());
    for (const NodeId id : graph_.needed_by(roots)) {
      const Op op = graph_[id].op;
      const bool timed_kink = (op == Op::abs || op == Op::min || op == Op::max) && !graph_[id].has(on_state);
      const bool is_switch = op == Op::less || op == Op::less_equal || op == Op::floor || op == Op::atan2;
      if (is_switch || timed_kink) arguments.push_back(id);
    }
    located_.assign(graph_.size(), false);
    for (const NodeId id : graph_.needed_by(arguments)) located_[id] = true;

    std::vector<NodeId> radicands;
    for (const NodeId id : graph_.needed_by(roots)) {
      const Op op = graph_[id].op;
      if (op == Op::sqrt || op == Op::pow || op == Op::log || op == Op::log10)
        radicands.push_back(graph_[id].operand[0]);
    }
    in_radicands_ = graph_.needed_by(radicands);
  }

  NodeId freeze(NodeId live, NodeId rebuilt) {
    const Node original = graph_[live], node = graph_[rebuilt];
    if (!node.varies() || node.op != original.op || std::ranges::binary_search(left_alone_, live))
      return rebuilt;
    const auto [a, b, c] = node.operand;
    const auto [live_a, live_b, live_c] = original.operand;
    // A step goes on beyond the root with the old mode. In sqrt(abs(x)), that would make the argument
    // negative. So a kink inside a root, a power or a logarithm is located, but the formula does not read its
    // mode.
    const auto kink = [&](std::array<NodeId, 2> less, std::array<NodeId, 2> live_less, NodeId then,
                          NodeId otherwise) {
      if (!located_[live]) return rebuilt;
      const NodeId mode =
          mode_of(make(Op::less, less[0], less[1]), make(Op::less, live_less[0], live_less[1]));
      return std::ranges::binary_search(in_radicands_, live) ? rebuilt
                                                             : make(Op::select, mode, then, otherwise);
    };
    switch (node.op) {
      case Op::less:
      case Op::less_equal:
      case Op::floor: return add_switch(rebuilt, live);
      case Op::atan2: return freeze_angle(result_.term(live), result_.term(rebuilt)).id;
      case Op::abs: return kink({a, Graph::zero}, {live_a, Graph::zero}, make(Op::negate, a), a);
      case Op::min: return kink({a, b}, {live_a, live_b}, a, b);
      case Op::max: return kink({b, a}, {live_b, live_a}, a, b);
      case Op::select:
        // A step overshoots the switch that it then locates, and a branch such as sqrt(x) may not be defined
        // beyond the switch. So where the frozen formula is NaN, the live condition chooses the branch.
        if (a == live_a || !(graph_[b].has(has_domain_limit) || graph_[c].has(has_domain_limit)))
          return rebuilt;
        return make(Op::select, make(Op::equal, rebuilt, rebuilt), rebuilt, make(Op::select, live_a, b, c));
      default: return rebuilt;  // The other operations need no mode.
    }
  }

  /// Returns an angle that equals atan2(y, x), but goes on smoothly where that jumps from pi to -pi. The jump
  /// lies on one edge of the third quadrant, so the mode tells whether (x, y) is in that quadrant. The other
  /// edge causes a restart at which nothing changes.
  Term freeze_angle(Term live, Term angle) {
    const Node x = angle.operand(1).node();
    if (!angle.operand(0).node().varies() || (x.op == Op::constant && x.value >= 0)) return angle;
    const auto is_in_quadrant = [](Term f) { return (f.operand(0).max(f.operand(1)) < f.constant(0)).id; };
    const Term mode = result_.term(add_switch(is_in_quadrant(angle), is_in_quadrant(live)));
    // Whole turns are taken off, until the angle is within half a turn of the middle of the mode's range.
    constexpr double pi = std::numbers::pi;
    const Term turn = angle.constant(2 * pi),
               middle = mode.select(angle.constant(-0.75 * pi), angle.constant(0.25 * pi));
    return angle - turn * ((angle - middle) / turn + angle.constant(0.5)).apply(Op::floor);
  }

  NodeId add_switch(NodeId frozen, NodeId live) {
    return switches_.emplace_back(Switch{mode_of(frozen, live), frozen, live}).mode;
  }

  NodeId mode_of(NodeId frozen_inside, NodeId live) {
    const auto [entry, is_new] = modes_.try_emplace(frozen_inside, Graph::zero);
    if (!is_new) return entry->second;
    const NodeId mode = entry->second = result_.slots.add(graph_, Slot::mode, Graph::zero, live);

    const Node node = graph_[frozen_inside];
    const NodeId a = node.operand[0], b = node.operand[1];
    if (node.op == Op::floor) {
      const NodeId next = make(Op::add, mode, Graph::one);
      const NodeId rising = make(Op::subtract, a, next), falling = make(Op::subtract, mode, a);
      const NodeId has_fallen = make(Op::less, a, mode), has_risen = make(Op::less, mode, frozen_inside);
      add_root({.margin = rising, .passed = has_risen, .mode = mode, .mode_beyond = next});
      add_root({.margin = falling,
                .passed = has_fallen,
                .mode = mode,
                .mode_beyond = make(Op::subtract, mode, Graph::one)});
      restart_if(has_fallen);
      restart_if(has_risen);
    } else {
      const NodeId margin = make(Op::select, mode, make(Op::subtract, a, b), make(Op::subtract, b, a));
      const NodeId has_changed = make(Op::subtract, frozen_inside, mode);
      add_root({.margin = margin,
                .passed = has_changed,
                .of_event = std::ranges::binary_search(in_conditions_, live),
                .mode = mode,
                .mode_beyond = make(Op::subtract, Graph::one, mode)});
      restart_if(has_changed);
    }
    return mode;
  }

  Equations& result_;
  Graph& graph_;
  std::vector<NodeId> left_alone_;
  std::vector<bool> located_;
  std::vector<NodeId> in_conditions_, in_radicands_;  // Both lists are sorted.
  std::vector<Switch> switches_;
  std::map<NodeId, NodeId> modes_;
};

/// Adds to the sorted `list` each comparison within `roots` that reads a state.
void add_comparisons_of_states(const Graph& graph, std::span<const NodeId> roots, std::vector<NodeId>& list) {
  for (const NodeId id : graph.needed_by(roots)) {
    if (is_comparison(graph[id].op) && graph[id].has(on_state)) list.push_back(id);
  }
  std::ranges::sort(list);
}

/// Returns the formulas in which a comparison may be evaluated as it is written, and not through a mode.
std::vector<NodeId> live_formulas(const Definition& model) {
  std::vector<NodeId> formulas = model.output_values;
  formulas.insert(formulas.end(), model.rhs.begin(), model.rhs.end());  // An equality in a rate gets no mode.
  for (const Event& event : model.events) {
    formulas.push_back(event.condition);
    for (const Event::Assignment& assignment : event.assignments) formulas.push_back(assignment.value);
  }
  for (const Jump& jump : model.jumps) {
    for (const Event::Assignment& assignment : jump.assignments) formulas.push_back(assignment.value);
  }
  return formulas;
}

/// Makes the model's outputs, events and jumps read the mean of both sides while the system slides.
void take_means(Sliding& sliding, Graph& graph, Definition& model) {
  const std::vector<NodeId> outputs = std::exchange(model.output_values, sliding.mean(model.output_values));
  // A measurement is compared with the mean output. The mean of the misfits on the two sides would differ.
  const auto mean_output = [&](NodeId old, NodeId rebuilt) {
    const auto output = std::ranges::find(outputs, old);
    return output == outputs.end() ? rebuilt : model.output_values[output - outputs.begin()];
  };
  for (Jump& jump : model.jumps) {
    const bool measures = jump.kind == kernel::JumpKind::measurement;
    for (auto& [target, value] : jump.assignments)
      value = measures ? graph.rewrite({&value, 1}, mean_output)[0] : sliding.mean(value);
  }
  for (Event& event : model.events) {
    if (event.kind != Event::Kind::stop) event.condition = sliding.mean(event.condition);
    for (auto& [target, value] : event.assignments) value = sliding.mean(value);
  }
}

/// Makes each measurement wait until no other jump is due. Like an output, it then follows whatever else
/// happens at its time.
void measure_last(Equations& equations) {
  for (Jump& measurement : equations.jumps) {
    if (measurement.kind != kernel::JumpKind::measurement) continue;
    for (const Jump& other : equations.jumps) {
      if (&other != &measurement)
        measurement.due = equations.graph.make(Op::select, other.due, Graph::zero, measurement.due);
    }
  }
}

}  // namespace

Equations lower(Definition model, const LoweringOptions& options) {
  Equations result;
  Graph& graph = result.graph = std::move(model.graph);
  graph.lift_limit();
  result.differential = model.differential;
  result.slots = SlotTable(model.parameters.size());
  for (const NodeId start : model.variables) result.add_variable(start);
  for (std::size_t j = 0; j < model.scheduled; ++j) result.slots.add(graph, Slot::scheduled);
  result.nonnegative = options.nonnegative;
  result.initial = model.initial;
  const auto watched = static_cast<std::ptrdiff_t>(options.watched);

  std::vector<NodeId> roots = model.rhs;
  roots.insert(roots.end(), model.output_values.end() - watched, model.output_values.end());
  model.output_values.resize(model.output_values.size() - options.watched);
  const std::size_t first_condition = roots.size();
  for (const Event& event : model.events) roots.push_back(event.condition);
  roots.insert(roots.end(), model.alarms.begin(), model.alarms.end());
  const bool regularizes = options.is_guarded && !model.is_regular;
  std::vector<NodeId> left_alone =
      regularizes ? unify_signs_of_radicals(graph, roots) : std::vector<NodeId>();
  if (model.has_only_seams)
    add_comparisons_of_states(graph, std::span(roots).first(first_condition), left_alone);
  Lowering lowering(result, std::move(left_alone));
  const std::vector<NodeId> frozen = lowering.freeze(
      roots, std::span(roots).subspan(first_condition),
      std::span(roots).subspan(model.rhs.size(), options.locates_watched_kinks ? options.watched : 0));
  auto next = frozen.begin() + std::ssize(model.rhs);
  result.rhs.assign(frozen.begin(), next);

  Sliding sliding(result, lowering.switches(), live_formulas(model), options);
  result.watched = sliding.mean(std::span(next, options.watched));
  next += watched;
  if (!result.slides.empty()) take_means(sliding, graph, model);
  sliding.take_effect();
  const auto first_reading = model.output_values.end() - static_cast<std::ptrdiff_t>(options.readings);
  result.outputs.assign(model.output_values.begin(), first_reading);
  std::for_each(first_reading, model.output_values.end(),
                [&](NodeId value) { result.readings.push_back({value}); });

  result.bare_rhs = result.rhs;
  result.is_regular = model.is_regular;
  if (regularizes) {
    regularize_radicals(result, options.epsilon());
    regularize_flat_unknowns(result, options.epsilon());
  }

  // At or below zero, a nonnegative state may not fall (Shampine, Thompson, Kierzenka and Byrne 2005).
  for (const int i : result.nonnegative) {
    const NodeId exhausted = graph.make(Op::less_equal, graph.state(i), Graph::zero);
    result.rhs[i] =
        graph.make(Op::select, exhausted, graph.make(Op::max, Graph::zero, result.rhs[i]), result.rhs[i]);
  }
  for (const Event& event : model.events)
    lowering.add_event(event, event.kind == Event::Kind::stop ? *next++ : sliding.mean(*next++));
  // A dose whose time is a formula reads the mode of its alarm instead of the live comparison. The
  // sensitivities can then tell on which side of the dose they are.
  std::map<NodeId, NodeId> modes_of_alarms;
  for (const NodeId alarm : model.alarms) modes_of_alarms[alarm] = *next++;
  for (Jump jump : model.jumps) {
    if (is_dose(jump.kind)) jump.due = graph.substitute({&jump.due, 1}, modes_of_alarms)[0];
    result.jumps.push_back(std::move(jump));
  }
  if (const std::optional<Jump> failure = sliding.failure()) result.jumps.push_back(*failure);
  measure_last(result);
  if (!model.is_regular) avoid_overflow(result, options.in_floats);
  return result;
}

std::optional<std::size_t> Equations::original(std::size_t place) const {
  const std::size_t own = differential / copies();
  if (place < own) return place;
  return place >= differential && place - differential + own < order()
             ? std::optional(place - differential + own)
             : std::nullopt;
}

std::vector<NodeId> Equations::reading_values() const {
  std::vector<NodeId> values(readings.size());
  std::ranges::transform(readings, values.begin(), &Reading::value);
  return values;
}

void Equations::rewrite(const Graph::Replacement& replace) {
  std::vector<NodeId*> formulas = slots.formulas();
  formulas.push_back(&crossed);
  for (std::vector<NodeId>* list :
       {&initial, &rhs, &bare_rhs, &domain_edges, &phases_of_radicals, &rest, &outputs, &watched}) {
    for (NodeId& formula : *list) formulas.push_back(&formula);
  }
  for (Reading& reading : readings) formulas.push_back(&reading.value);
  for (RootFunction& root : roots)
    formulas.insert(formulas.end(), {&root.margin, &root.passed, &root.mode, &root.mode_beyond});
  for (Slide& slide : slides) formulas.insert(formulas.end(), {&slide.is_on, &slide.g});
  for (Jump& jump : jumps) {
    formulas.push_back(&jump.due);
    for (auto& [target, value] : jump.assignments) formulas.insert(formulas.end(), {&target, &value});
  }
  // The keys of a map cannot be changed in place, so the seeds are copied into pairs.
  std::vector<std::vector<std::pair<NodeId, NodeId>>> pairs;
  for (const Seeds& of_copy : seeds) pairs.emplace_back(of_copy.begin(), of_copy.end());
  for (auto& of_copy : pairs) {
    for (auto& [node, differential] : of_copy) formulas.insert(formulas.end(), {&node, &differential});
  }

  std::vector<NodeId> old(formulas.size());
  std::ranges::transform(formulas, old.begin(), [](const NodeId* formula) { return *formula; });
  const std::vector<NodeId> rewritten = graph.rewrite(old, replace);
  for (std::size_t i = 0; i < formulas.size(); ++i) *formulas[i] = rewritten[i];
  for (std::size_t k = 0; k < seeds.size(); ++k) seeds[k] = {pairs[k].begin(), pairs[k].end()};
}

}  // namespace stiffsweep
