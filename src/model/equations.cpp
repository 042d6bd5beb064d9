// Replaces the discontinuities and events of a model by discrete slots and root functions.
#include "model/equations.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <optional>

#include "model/derivatives.hpp"
#include "model/radicals.hpp"

namespace stiffsweep {
namespace {

constexpr double disarmed = std::numeric_limits<double>::infinity();

class Lowering {
 public:
  explicit Lowering(Equations& equations) : result_(equations), graph_(equations.graph) {}

  /// The roots with each discontinuity held at its mode.
  std::vector<NodeId> freeze(std::span<const NodeId> roots, std::span<const NodeId> conditions) {
    mark_located(roots, conditions);
    return graph_.rewrite(roots, [&](NodeId live, NodeId rebuilt) { return freeze(live, rebuilt); });
  }

  void add_event(const Event& event, NodeId frozen_condition) {
    const bool crosses = event.kind == Event::Kind::upward || event.kind == Event::Kind::downward;
    const NodeId g = rising(event.kind, frozen_condition);
    const NodeId level = graph_.slot(Slot::level, result_.slots.count(Slot::level)),
                 off = graph_.constant(disarmed);
    const NodeId is_disarmed = make(Op::equal, level, off);
    const NodeId live_below = make(Op::less, rising(event.kind, event.condition), Graph::zero);
    // A level's settling formula reads the level itself, so the leaf was made before the slot is added.
    result_.slots.add(graph_, Slot::level, crosses ? off : Graph::zero,
                      make(Op::select, live_below, Graph::zero, level));

    Jump jump{.due = make(Op::less_equal, level, g),
              .assignments = event.assignments,
              .kind = event.kind == Event::Kind::stop ? kernel::JumpKind::stop : kernel::JumpKind::event};
    restart_if(jump.due);
    restart_if(make(Op::select, is_disarmed, make(Op::less, g, Graph::zero), Graph::zero));
    const NodeId margin = make(Op::select, is_disarmed, make(Op::negate, g), make(Op::subtract, g, level));
    if (crosses) add_root(margin, jump.due, /*of_event=*/true);
    // An event that has fired is disarmed until its condition is seen below zero again. A low bounce may be
    // over before that, and would fall through. So a rebound stays armed, at a level just above the value at
    // which it was located; the offset serves where that value is exactly 0.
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

  void add_root(NodeId margin, NodeId passed, bool of_event) {
    if (!graph_[margin].varies()) return;
    result_.roots.push_back({.margin = margin,
                             .on_time_alone = !graph_[margin].has(on_state),
                             .passed = passed,
                             .of_event = of_event});
  }

  /// The function that reaches zero from below when the event fires.
  NodeId rising(Event::Kind kind, NodeId condition) {
    switch (kind) {
      case Event::Kind::upward: return condition;
      case Event::Kind::downward: return make(Op::negate, condition);
      case Event::Kind::on_zero: return make(Op::negate, make(Op::abs, condition));
      case Event::Kind::stop: break;
    }
    return make(Op::subtract, condition, Graph::one);  // a stop's condition is 0 or 1
  }

  /// Whether the assignments leave g where it is, and turn it back.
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

  /// Finds the nodes whose kinks must be located. One that feeds a root function, as in abs(t - 5) < 0.01,
  /// could hide a pair of crossings. One on time alone, as in max(0, 1 - abs(t - 5)), could hide a whole
  /// pulse.
  void mark_located(std::span<const NodeId> roots, std::span<const NodeId> conditions) {
    in_conditions_ = graph_.needed_by(conditions);
    std::vector<NodeId> arguments(conditions.begin(), conditions.end());
    for (const NodeId id : graph_.needed_by(roots)) {
      const Op op = graph_[id].op;
      const bool timed_kink = (op == Op::abs || op == Op::min || op == Op::max) && !graph_[id].has(on_state);
      if (op == Op::less || op == Op::less_equal || op == Op::floor || timed_kink) arguments.push_back(id);
    }
    located_.assign(graph_.size(), false);
    for (const NodeId id : graph_.needed_by(arguments)) located_[id] = true;
  }

  NodeId freeze(NodeId live, NodeId rebuilt) {
    const Node original = graph_[live], node = graph_[rebuilt];
    if (!node.varies() || node.op != original.op) return rebuilt;
    const auto [a, b, c] = node.operand;
    const auto [live_a, live_b, live_c] = original.operand;
    const auto less = [&](NodeId x, NodeId y, NodeId live_x, NodeId live_y) {
      return mode_of(make(Op::less, x, y), make(Op::less, live_x, live_y));
    };
    switch (node.op) {
      case Op::less:
      case Op::less_equal:
      case Op::floor: return mode_of(rebuilt, live);
      case Op::abs:
        return located_[live]
                   ? make(Op::select, less(a, Graph::zero, live_a, Graph::zero), make(Op::negate, a), a)
                   : rebuilt;
      case Op::min: return located_[live] ? make(Op::select, less(a, b, live_a, live_b), a, b) : rebuilt;
      case Op::max: return located_[live] ? make(Op::select, less(b, a, live_b, live_a), a, b) : rebuilt;
      case Op::select:
        // A step overshoots the switch that it then locates. A branch such as sqrt(x) may not exist out
        // there.
        if (a == live_a || !(graph_[b].has(has_domain_limit) || graph_[c].has(has_domain_limit)))
          return rebuilt;
        return make(Op::select, make(Op::equal, rebuilt, rebuilt), rebuilt, make(Op::select, live_a, b, c));
      default: return rebuilt;  // the others are smooth
    }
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
      add_root(rising, has_risen, /*of_event=*/false);
      add_root(falling, has_fallen, /*of_event=*/false);
      restart_if(has_fallen);
      restart_if(has_risen);
    } else {
      const NodeId margin = make(Op::select, mode, make(Op::subtract, a, b), make(Op::subtract, b, a));
      const NodeId has_changed = make(Op::subtract, frozen_inside, mode);
      add_root(margin, has_changed, std::ranges::binary_search(in_conditions_, live));
      restart_if(has_changed);
    }
    return mode;
  }

  Equations& result_;
  Graph& graph_;
  std::vector<bool> located_;
  std::vector<NodeId> in_conditions_;  // sorted
  std::map<NodeId, NodeId> modes_;
};

/// Like an output, a measurement follows whatever else happens at its time.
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
  const auto first_watched = model.output_values.end() - static_cast<std::ptrdiff_t>(options.watched);
  const auto first_reading = first_watched - static_cast<std::ptrdiff_t>(options.readings);
  result.outputs.assign(model.output_values.begin(), first_reading);
  std::for_each(first_reading, first_watched, [&](NodeId value) { result.readings.push_back({value}); });

  std::vector<NodeId> roots = model.rhs;
  roots.insert(roots.end(), first_watched, model.output_values.end());
  const std::size_t first_condition = roots.size();
  for (const Event& event : model.events) roots.push_back(event.condition);
  roots.insert(roots.end(), model.alarms.begin(), model.alarms.end());
  Lowering lowering(result);
  const std::vector<NodeId> frozen = lowering.freeze(roots, std::span(roots).subspan(first_condition));
  auto next = frozen.begin() + std::ssize(model.rhs);
  result.rhs.assign(frozen.begin(), next);
  result.watched.assign(next, next + static_cast<std::ptrdiff_t>(options.watched));
  next += std::ssize(result.watched);
  result.bare_rhs = result.rhs;
  if (options.extends_radicals) extend_radicals(result);

  // Shampine, Thompson, Kierzenka and Byrne (2005): at or below zero, a state may not fall.
  for (const int i : result.nonnegative) {
    const NodeId exhausted = graph.make(Op::less_equal, graph.state(i), Graph::zero);
    result.rhs[i] =
        graph.make(Op::select, exhausted, graph.make(Op::max, Graph::zero, result.rhs[i]), result.rhs[i]);
  }
  for (const Event& event : model.events) lowering.add_event(event, *next++);
  result.jumps.insert(result.jumps.end(), model.jumps.begin(), model.jumps.end());
  measure_last(result);
  return result;
}

std::optional<std::size_t> Equations::original(std::size_t place) const {
  const std::size_t own = differential / copies();
  if (place < own) return place;
  return place >= differential && place - differential + own < order()
             ? std::optional(place - differential + own)
             : std::nullopt;
}

std::vector<NodeId> Equations::differentiate_rates(Graph& in, std::span<const NodeId> own,
                                                   Seeds along) const {
  const std::vector<NodeId> constraints = differentials(in, own.subspan(differential / copies()), along);
  std::erase_if(along,
                [&](const auto& seed) { return in[seed.first].op == Op::time && seed.second != Graph::one; });
  std::vector<NodeId> changes = differentials(in, own.first(differential / copies()), along);
  changes.insert(changes.end(), constraints.begin(), constraints.end());
  return changes;
}

std::vector<NodeId> Equations::reading_values() const {
  std::vector<NodeId> values(readings.size());
  std::ranges::transform(readings, values.begin(), &Reading::value);
  return values;
}

void Equations::rewrite(const Graph::Replacement& replace) {
  std::vector<NodeId*> formulas = slots.formulas();
  formulas.push_back(&crossed);
  for (std::vector<NodeId>* list : {&initial, &rhs, &bare_rhs, &domain_edges, &rest, &outputs, &watched}) {
    for (NodeId& formula : *list) formulas.push_back(&formula);
  }
  for (Reading& reading : readings) formulas.push_back(&reading.value);
  for (RootFunction& root : roots) formulas.insert(formulas.end(), {&root.margin, &root.passed});
  for (Jump& jump : jumps) {
    formulas.push_back(&jump.due);
    for (auto& [target, value] : jump.assignments) formulas.insert(formulas.end(), {&target, &value});
  }
  std::vector<std::vector<std::pair<NodeId, NodeId>>> pairs;  // a map's keys cannot change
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
