// Lists the members of a problem that its switches, events and schedule need.
#include "codegen/discontinuities.hpp"

#include <algorithm>

namespace stiffsweep {
namespace {

Program schedule_jump(const Jump& jump, ListingBuilder& builder) {
  const Equations& equations = builder.job.equations;
  Scheduler::Function function{.signature = Scheduler::Signature::jump};
  for (const auto& [target, value] : jump.assignments) {
    if (const Node node = equations.graph[target]; node.op == Op::state)
      function.stores.push_back({static_cast<std::size_t>(node.index()), value});
    else
      function.stores.push_back({equations.slots.position(node), value, Scheduler::Destination::more});
  }
  return builder.scheduler.schedule(function);
}

}  // namespace

void list_discontinuities(ListingBuilder& builder) {
  const Equations& equations = builder.job.equations;
  const SlotTable& slots = equations.slots;
  builder.flags["hybrid"] = true;
  builder.flags["has_schedule"] = slots.count(Slot::scheduled) > 0;
  builder.flags["can_cross"] = equations.can_cross();
  builder.function("start_slots", {.stores = in_order(slots.starts(), slots.first(Slot::variable)),
                                   .signature = Scheduler::Signature::of_slots});
  builder.function("settle", {.stores = in_order(slots.settled(), slots.first(Slot::mode))});

  builder.count("roots", equations.roots.size());
  builder.table("root_is_on_time_alone", equations.roots, &RootFunction::on_time_alone);
  builder.table("root_is_isolated", equations.roots, &RootFunction::isolated);
  std::vector<NodeId> margins;
  for (const RootFunction& root : equations.roots) margins.push_back(root.margin);
  margins.push_back(equations.crossed);
  const bool read_states =
      std::ranges::any_of(margins, [&](NodeId id) { return equations.graph[id].has(on_state); });
  builder.flags["roots_read_states"] = read_states;
  builder.flags["passes_smooth_switches"] =
      equations.can_cross() && !read_states && builder.plan.guarded && !builder.plan.algebraic;
  builder.exact_function("root_margins", margins);
  std::vector<int> inputs;
  for (const NodeId id : equations.graph.needed_by(margins)) {
    if (equations.graph[id].op == Op::state) inputs.push_back(equations.graph[id].index());
  }
  // The list lets the kernels interpolate only the states that the root functions read. It is left empty if
  // they read more than half of the states, and also with --nonnegative, whose clamp reads further states.
  if (2 * inputs.size() > equations.states() || !equations.nonnegative.empty()) inputs.clear();
  builder.count("root_inputs", inputs.size());
  builder.table("root_input", inputs);

  builder.count("events", equations.jumps.size());
  builder.table("event_kind", equations.jumps, &Jump::kind);
  std::vector<NodeId> due;
  for (const Jump& jump : equations.jumps) {
    due.push_back(jump.due);
    builder.jumps.push_back(schedule_jump(jump, builder));
  }
  builder.exact_function("due", due);
}

}  // namespace stiffsweep
