// The table of the slots that a system holds. kernels/slots.hpp explains their kinds.
#pragma once

#include "model/graph.hpp"

namespace stiffsweep {

/// A slot keeps its kind and its number for good, so adding one changes no formula. Adding one does move the
/// later kinds within the flat array, so ask for a position only once the table is complete.
///
/// Parameters and tolerances are the *inputs*: their values come from outside. The others are *discrete*:
/// they start from a formula in the parameters, and change at restarts.
class SlotTable {
 public:
  /// Stands for rtol where a state's number would stand for its atol.
  static constexpr int relative_tolerance = -1;

  SlotTable() = default;
  explicit SlotTable(std::size_t parameters);

  /// Adds a discrete slot, and returns its leaf. Only a mode or a level has a `settled` formula, which gives
  /// its value once it is brought up to date.
  NodeId add(Graph& graph, Slot kind, NodeId start = Graph::zero, NodeId settled = Graph::zero);
  /// Returns the leaf of the atol of the state at this place, or of rtol. The first call adds the slot.
  NodeId tolerance(Graph& graph, int place);

  std::size_t count(Slot kind) const { return entries_of(kind).size(); }
  /// The position of a kind's first slot in the flat array.
  std::size_t first(Slot kind) const;
  /// The position of a leaf's slot in the flat array.
  std::size_t position(const Node& leaf) const { return first(leaf.slot()) + leaf.index(); }
  std::size_t size() const { return first(Slot::level) + count(Slot::level); }
  /// The inputs come first in the flat array, and the discrete slots after them.
  std::size_t inputs() const { return first(Slot::variable); }
  std::size_t discrete() const { return size() - inputs(); }

  /// The formula from which a slot starts. An input is its own.
  NodeId start_of(const Graph& graph, NodeId leaf) const;
  /// The start formulas of the discrete slots, in the order of the flat array.
  std::vector<NodeId> starts() const;
  /// The settling formulas of the modes, and then of the levels.
  std::vector<NodeId> settled() const;
  void set_settled(std::span<const NodeId> formulas);
  /// What each tolerance slot holds, as it was passed to tolerance().
  std::vector<int> tolerances() const;

  /// Lets a caller that rewrites the graph replace the table's formulas.
  std::vector<NodeId*> formulas();
  /// Follows the states to new places, for the sake of their tolerances.
  void move_states(const std::function<int(int)>& new_place);

 private:
  struct Entry {
    NodeId start = Graph::zero, settled = Graph::zero;
    int place = relative_tolerance;  ///< Only a tolerance uses it.
  };

  std::vector<Entry>& entries_of(Slot kind) { return entries_[static_cast<std::size_t>(kind)]; }
  const std::vector<Entry>& entries_of(Slot kind) const { return entries_[static_cast<std::size_t>(kind)]; }
  template <class T>
  std::vector<T> collect(std::initializer_list<Slot> kinds, T Entry::*member) const;

  std::array<std::vector<Entry>, kernel::slot_kinds> entries_;
};

}  // namespace stiffsweep
