// Defines the table of the slots that a system holds. kernels/slots.hpp explains what a slot is, and its
// kinds.
#pragma once

#include "model/graph.hpp"

namespace stiffsweep {

/// A back end keeps all slots in one flat array, ordered by kind, and this table gives their positions. A
/// slot's kind and number never change, so adding a slot changes no formula. Adding one does move the later
/// kinds within the array, so ask for a position only once the table is complete.
///
/// Parameters and tolerances are the *inputs*: their values come from outside. The other slots are
/// *discrete*: they start from a formula in the parameters, and change at restarts.
class SlotTable {
 public:
  /// Pass this to tolerance() instead of a state's number in order to get rtol.
  static constexpr int relative_tolerance = -1;

  SlotTable() = default;
  explicit SlotTable(std::size_t parameters);

  /// Adds a discrete slot that starts at the value of `start`, and returns its leaf. Only a mode or a level
  /// has a `settled` formula, which gives the slot's new value when a restart brings it up to date.
  NodeId add(Graph& graph, Slot kind, NodeId start = Graph::zero, NodeId settled = Graph::zero);
  /// Returns the leaf that holds the atol of the state with the number `place`, or rtol. The first call for a
  /// given place adds the slot.
  NodeId tolerance(Graph& graph, int place);

  std::size_t count(Slot kind) const { return entries_of(kind).size(); }
  /// Returns the position of a kind's first slot in the flat array.
  std::size_t first(Slot kind) const;
  /// Returns the position of a leaf's slot in the flat array.
  std::size_t position(const Node& leaf) const { return first(leaf.slot()) + leaf.index(); }
  std::size_t size() const { return first(Slot::level) + count(Slot::level); }
  /// Returns the number of inputs. They come first in the flat array, and the discrete slots follow them.
  std::size_t inputs() const { return first(Slot::variable); }
  std::size_t discrete() const { return size() - inputs(); }

  /// Returns the formula for a slot's initial value. For an input, that is the leaf itself.
  NodeId start_of(const Graph& graph, NodeId leaf) const;
  /// Returns the formulas for the initial values of the discrete slots, in the order of the flat array.
  std::vector<NodeId> starts() const;
  /// Returns the `settled` formulas of the modes, followed by those of the levels.
  std::vector<NodeId> settled() const;
  void set_settled(std::span<const NodeId> formulas);
  /// Returns, for each tolerance slot, the `place` that was passed to tolerance().
  std::vector<int> tolerances() const;

  /// Returns pointers to the table's formulas, so that a caller that rewrites the graph can replace them.
  std::vector<NodeId*> formulas();
  /// Keeps each atol slot with its state when the states are renumbered.
  void move_states(const std::function<int(int)>& new_place);

 private:
  struct Entry {
    NodeId start = Graph::zero, settled = Graph::zero;
    int place = relative_tolerance;  ///< Only a tolerance slot uses this. See tolerance().
  };

  std::vector<Entry>& entries_of(Slot kind) { return entries_[static_cast<std::size_t>(kind)]; }
  const std::vector<Entry>& entries_of(Slot kind) const { return entries_[static_cast<std::size_t>(kind)]; }
  template <class T>
  std::vector<T> collect(std::initializer_list<Slot> kinds, T Entry::*member) const;

  std::array<std::vector<Entry>, kernel::slot_kinds> entries_;
};

}  // namespace stiffsweep
