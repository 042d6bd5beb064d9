// Prints the members of a problem that its switches, events and schedule need.
#include "codegen/discontinuities.hpp"

namespace stiffsweep {

void print_discontinuities(const Job& job, Members& members) {
  const Equations& equations = job.equations;
  members.constant("discrete", equations.slots.discrete());
  if (!equations.is_hybrid()) return;
  members.constant("variables",
                   equations.slots.count(Slot::variable) + equations.slots.count(Slot::scheduled));
  members.constant("scheduled", job.schedule.variables);
  members.constant("can_cross", equations.can_cross());
  members.constant("modes", equations.slots.count(Slot::mode));
  members.constant("roots", equations.roots.size());
  members.constant("events", equations.jumps.size());
  members.function({.name = "discrete_start",
                    .stores = Members::in_order(equations.slots.starts()),
                    .signature = Emitter::Signature::of_parameters});
  members.table("root_is_on_time_alone", equations.roots, &RootFunction::on_time_alone);
  members.table("root_is_isolated", equations.roots, &RootFunction::isolated);
  members.table("event_kind", equations.jumps, &Jump::kind);
  std::vector<NodeId> margins, due;
  for (const RootFunction& root : equations.roots) margins.push_back(root.margin);
  margins.push_back(equations.crossed);
  std::string cases;
  for (const Jump& jump : equations.jumps) {
    std::vector<Emitter::Store> assignments;
    for (const auto& [target, value] : jump.assignments) {
      const Node node = equations.graph[target];
      assignments.push_back(
          {node.op == Op::state ? static_cast<std::size_t>(node.index()) : equations.slots.position(node),
           value, node.op == Op::state ? Emitter::Destination::out : Emitter::Destination::more});
    }
    members.function({.name = fmt::format("jump{}", due.size()),
                      .stores = assignments,
                      .signature = Emitter::Signature::jump});
    cases += fmt::format("if (event == {0}) jump{0}(t, y, c, new_y, new_p);\n", due.size());
    due.push_back(jump.due);
  }
  members.verbatim(
      "static SS_INLINE void jump(int event, Real t, const Real* y, const Real* c, Real* new_y, Real* "
      "new_p) {\n" +
      cases + "}\n");
  members.exact_function("root_margins", margins);
  members.exact_function("settle", equations.slots.settled());
  members.exact_function("due", due);
}

}  // namespace stiffsweep
