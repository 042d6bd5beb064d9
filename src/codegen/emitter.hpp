// Prints parts of a graph as straight-line C++. Variables are numbers: no text of the user's gets into the
// code.
#pragma once

#include <string>
#include <unordered_map>

#include "codegen/exponentials.hpp"
#include "model/slots.hpp"

namespace stiffsweep {

class Emitter {
 public:
  enum class Destination { out, more };

  struct Store {
    std::size_t index;
    NodeId value;
    Destination array = Destination::out;
  };

  enum class Signature {
    of_state,       ///< (t, y, c, out), where `c` are the hoisted constants
    of_parameters,  ///< (p, out)
    jump,           ///< (t, y, c, out, more)
  };

  struct Function {
    std::string name;
    std::vector<Store> stores;
    Signature signature = Signature::of_state;
    /// Whether it uses fused multiply-adds and shared exponentials. Those that decide on crossings must not:
    /// what is fused depends on the function, and all of them have to get the same value for a condition.
    bool fused = false;
  };

  struct Style {
    bool floats;
    bool inlined;         ///< the functions, into their callers
    bool bare;            ///< arithmetic on the one register of a pack; see kernels/lanes/pack.hpp
    std::size_t strands;  ///< the stores whose statements take turns
  };

  Emitter(const Graph& graph, const SlotTable& slots, const Exponentials& exponentials, Style style)
      : graph_(graph), table_(slots), exponentials_(exponentials), style_(style) {}

  /// A static member function.
  std::string print(Function function);
  /// What the functions so far read from `c`: the largest subexpressions that depend on parameters alone.
  const std::vector<NodeId>& constants() const { return constants_; }
  std::string literal(double value) const;

 private:
  class Body;
  std::string take_numbers(std::vector<Store>& stores) const;
  std::size_t constant_slot(NodeId id);

  const Graph& graph_;
  const SlotTable& table_;
  const Exponentials& exponentials_;
  Style style_;
  std::vector<NodeId> constants_;
  std::unordered_map<NodeId, std::size_t> slots_;
};

}  // namespace stiffsweep
