// Implements the table of the slots that a system holds.
#include "model/slots.hpp"

#include <algorithm>

namespace stiffsweep {

SlotTable::SlotTable(std::size_t parameters) { entries_of(Slot::parameter).resize(parameters); }

NodeId SlotTable::add(Graph& graph, Slot kind, NodeId start, NodeId settled) {
  entries_of(kind).push_back({.start = start, .settled = settled});
  return graph.slot(kind, count(kind) - 1);
}

NodeId SlotTable::tolerance(Graph& graph, int place) {
  std::vector<Entry>& entries = entries_of(Slot::tolerance);
  const std::size_t number = std::ranges::find(entries, place, &Entry::place) - entries.begin();
  if (number == entries.size()) entries.push_back({.place = place});
  return graph.slot(Slot::tolerance, number);
}

std::size_t SlotTable::first(Slot kind) const {
  std::size_t before = 0;
  for (std::size_t k = 0; k < static_cast<std::size_t>(kind); ++k) before += entries_[k].size();
  return before;
}

NodeId SlotTable::start_of(const Graph& graph, NodeId leaf) const {
  const Node node = graph[leaf];
  return node.is(Slot::parameter) || node.is(Slot::tolerance) ? leaf
                                                              : entries_of(node.slot())[node.index()].start;
}

template <class T>
std::vector<T> SlotTable::collect(std::initializer_list<Slot> kinds, T Entry::*member) const {
  std::vector<T> values;
  for (const Slot kind : kinds) {
    for (const Entry& entry : entries_of(kind)) values.push_back(entry.*member);
  }
  return values;
}

std::vector<NodeId> SlotTable::starts() const {
  return collect({Slot::variable, Slot::scheduled, Slot::mode, Slot::level}, &Entry::start);
}

std::vector<NodeId> SlotTable::settled() const { return collect({Slot::mode, Slot::level}, &Entry::settled); }

void SlotTable::set_settled(std::span<const NodeId> formulas) {
  auto formula = formulas.begin();
  for (const Slot kind : {Slot::mode, Slot::level}) {
    for (Entry& entry : entries_of(kind)) entry.settled = *formula++;
  }
}

std::vector<int> SlotTable::tolerances() const { return collect({Slot::tolerance}, &Entry::place); }

std::vector<NodeId*> SlotTable::formulas() {
  std::vector<NodeId*> all;
  for (std::vector<Entry>& entries : entries_) {
    for (Entry& entry : entries) all.insert(all.end(), {&entry.start, &entry.settled});
  }
  return all;
}

void SlotTable::move_states(const std::function<int(int)>& new_place) {
  for (Entry& entry : entries_of(Slot::tolerance)) {
    if (entry.place != relative_tolerance) entry.place = new_place(entry.place);
  }
}

}  // namespace stiffsweep
