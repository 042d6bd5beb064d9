// Turns formulas of a graph into scheduled programs.
#pragma once

#include <optional>
#include <unordered_map>

#include "codegen/exponentials.hpp"
#include "model/slots.hpp"
#include "program/program.hpp"

namespace stiffsweep {

class Scheduler {
 public:
  /// The two arrays that a function can store into.
  enum class Destination { out, more };

  struct Store {
    std::size_t index;
    NodeId value;
    Destination array = Destination::out;
    bool adds = false;  ///< the value is added to what is there
    int stride = 0;     ///< within the loop, the index grows by this in each round
  };

  enum class Signature {
    of_state,  ///< (t, y, c, out), where `c` are the hoisted constants
    of_slots,  ///< (p, out), where `p` are the slots
    jump,      ///< (t, y, c, out, more)
  };

  /// Stores that are made in several rounds, each with other states. What does not depend on those states is
  /// computed once, before the loop. What does must call no function.
  struct Loop {
    int rounds = 0;
    std::unordered_map<NodeId, int> strides;  ///< the states that move, and how far they do in a round
    std::vector<Store> stores;
  };

  struct Function {
    std::vector<Store> stores;
    Signature signature = Signature::of_state;
    /// It tells whether the function uses fused multiply-adds, rough powers and shared exponentials. Those
    /// that decide on crossings must not: what is fused depends on the function, and all of them have to get
    /// the same value for a condition.
    bool fused = false;
    bool rough_powers = false;  ///< It allows rough powers in a function that is not fused.
    Loop loop;
    std::vector<Store> after_loop;
    NodeId only_if = Graph::one;  ///< Where this constant is 0, the stores leave what is there.
  };

  /// These choices change the order of the instructions, and no result.
  struct Style {
    std::size_t strands;  ///< the number of stores whose instructions take turns
    bool batches_calls;   ///< see Instruction::Form::batch
  };

  Scheduler(Graph& graph, const SlotTable& slots, const Exponentials& exponentials, Style style)
      : graph_(graph), slots_(slots), exponentials_(exponentials), style_(style) {}

  Program schedule(const Function& function);
  /// What the functions so far read from `c`: the largest subexpressions that depend on the slots alone.
  const std::vector<NodeId>& constants() const { return constants_; }
  /// Adds the formula to those if it is new.
  std::size_t constant_position(NodeId id);

 private:
  class Body;

  /// What the function that is being scheduled knows of a node. It is kept small, since a large model spends
  /// its time waiting for these.
  struct Value {
    int uses = 0;
    int calls_in_chain : 31 = 0;  ///< the most calls that it waits for one after another, its own included
    bool moves : 1 = false;       ///< it differs between the rounds of the loop
    int result = -1;              ///< once it is computed, its position among the results
  };

  Graph& graph_;
  const SlotTable& slots_;
  const Exponentials& exponentials_;
  Style style_;
  std::vector<Value> values_;  // one for each node; a function resets those that it has used
  std::vector<NodeId> constants_;
  std::unordered_map<NodeId, std::size_t> positions_;
};

/// Stores of these values into out[first], out[first + 1], and so on.
std::vector<Scheduler::Store> in_order(const std::vector<NodeId>& values, std::size_t first = 0);

}  // namespace stiffsweep
