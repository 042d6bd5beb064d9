// The table of slots.
#include "model/slots.hpp"

#include "model/tape.hpp"
#include "support.hpp"

namespace stiffsweep::test {

TEST(Slots, LieInTheOrderOfTheirKindsInWhateverOrderTheyAreAdded) {
  Graph graph;
  SlotTable slots(2);
  const NodeId two = graph.constant(2), three = graph.constant(3), four = graph.constant(4);
  const NodeId level = slots.add(graph, Slot::level, two, three),
               mode = slots.add(graph, Slot::mode, Graph::zero, four);
  const NodeId scheduled = slots.add(graph, Slot::scheduled),
               variable = slots.add(graph, Slot::variable, three);
  const NodeId atol = slots.tolerance(graph, 7), rtol = slots.tolerance(graph, SlotTable::relative_tolerance);
  EXPECT_EQ(slots.tolerance(graph, 7), atol);

  const std::vector<double> flat = {10, 11, 12, 13, 14, 15, 16, 17};
  std::vector<double> read(7);
  Tape(graph, std::array{graph.parameter(1), atol, rtol, variable, scheduled, mode, level}, slots)
      .evaluate(0, nullptr, flat.data(), read.data());
  EXPECT_THAT(read, ElementsAre(11, 12, 13, 14, 15, 16, 17));
  EXPECT_EQ(slots.size(), flat.size());
  EXPECT_THAT(slots.starts(), ElementsAre(three, Graph::zero, Graph::zero, two));
  EXPECT_THAT(slots.settled(), ElementsAre(four, three));
  EXPECT_THAT(slots.tolerances(), ElementsAre(7, SlotTable::relative_tolerance));
}

}  // namespace stiffsweep::test
