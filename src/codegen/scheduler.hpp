// Turns formulas of a graph into scheduled programs.
//
// A graph says only which values depend on which. The scheduler puts the operations into an order, and
// decides which are fused into multiply-adds and which calls are gathered into batches. It also *hoists*
// constants: a subexpression that depends on the slots alone is not computed by the function, but is read
// from the array `c`, which is filled whenever the slots change.
#pragma once

#include <optional>
#include <unordered_map>

#include "codegen/exponentials.hpp"
#include "model/slots.hpp"
#include "program/program.hpp"

namespace stiffsweep {

class Scheduler {
 public:
  /// The two arrays that a function can store into. Only a jump has `more`, which receives the new slots.
  enum class Destination { out, more };

  struct Store {
    std::size_t index;
    NodeId value;
    Destination array = Destination::out;
    bool adds = false;  ///< Whether the value is added to the element instead of replacing it.
    int stride = 0;     ///< Within the loop, the index grows by this much in each round.
  };

  enum class Signature {
    /// The arguments are (t, y, c, out), where `c` holds the hoisted constants.
    of_state,
    /// The arguments are (p, out), where `p` holds the slots.
    of_slots,
    /// The arguments are (t, y, c, out, more).
    jump,
  };

  /// A group of stores that is repeated for several rounds, each of which reads different states.
  /// Subexpressions that do not depend on those states are computed once, before the loop. Those that do
  /// depend on them must call no elementary function.
  struct Loop {
    int rounds = 0;
    /// The states that change between rounds, each with the amount by which its index grows in a round.
    std::unordered_map<NodeId, int> strides;
    std::vector<Store> stores;
  };

  /// Says how far a function may depart from the rounding of its formulas as they are written.
  enum class Rounding {
    /// Each operation is rounded as written. Functions that decide whether a root has been crossed need this,
    /// because all of them have to get the same value for the same condition.
    exact,
    /// Powers may use Op::rough_pow. Equal terms still get equal values.
    rough_powers,
    /// The function may also use fused multiply-adds and shared exponentials. Which operations are fused
    /// differs from function to function.
    fused,
  };

  /// Describes a function to be scheduled. Its `stores` are made first, then those of the `loop`, and then
  /// those in `after_loop`.
  struct Function {
    std::vector<Store> stores;
    Signature signature = Signature::of_state;
    Rounding rounding = Rounding::exact;
    Loop loop;
    std::vector<Store> after_loop;
    /// A constant that masks the stores. In a lane where it is 0, the output keeps its old values.
    NodeId only_if = Graph::one;
  };

  /// These choices change the order of the instructions, and no result.
  struct Style {
    std::size_t strands;  ///< The number of stores whose instructions are interleaved.
    bool batches_calls;   ///< Whether calls are gathered, as Instruction::Form::batch describes.
  };

  Scheduler(Graph& graph, const SlotTable& slots, const Exponentials& exponentials, Style style)
      : graph_(graph), slots_(slots), exponentials_(exponentials), style_(style) {}

  Program schedule(const Function& function);
  /// Returns the formulas of the constants that the functions scheduled so far read from `c`. They are the
  /// largest subexpressions that depend on the slots alone.
  const std::vector<NodeId>& constants() const { return constants_; }
  /// Returns the position of a formula in `c`, after adding the formula to the constants if it is new.
  std::size_t constant_position(NodeId id);

 private:
  class Body;

  /// What is known about a node while one function is being scheduled. This struct is kept small, since for a
  /// large model most of the time goes into loading these from memory.
  struct Value {
    int uses = 0;
    /// The largest number of calls of elementary functions on any path to this node, including its own.
    int calls_in_chain : 31 = 0;
    /// Whether the value differs between the rounds of the loop.
    bool moves : 1 = false;
    /// The position of the value among the results, or -1 until it has been computed.
    int result = -1;
  };

  Graph& graph_;
  const SlotTable& slots_;
  const Exponentials& exponentials_;
  Style style_;
  /// This has an entry for each node of the graph. Each function resets the entries that it has used.
  std::vector<Value> values_;
  std::vector<NodeId> constants_;
  std::unordered_map<NodeId, std::size_t> positions_;
};

/// Returns stores that put these values into out[first], out[first + 1], and so on.
std::vector<Scheduler::Store> in_order(const std::vector<NodeId>& values, std::size_t first = 0);

}  // namespace stiffsweep
