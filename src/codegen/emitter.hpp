// Prints parts of a graph as straight-line C++. Variables are numbers: no text of the user's gets into the
// code.
#pragma once

#include <string>
#include <unordered_map>

#include "model/graph.hpp"

namespace stiffsweep {

class Emitter {
 public:
  struct Store {
    std::string target;
    NodeId value;
  };

  struct Function {
    std::string name;
    std::vector<Store> stores;
    /// Guards are printed without fused multiply-adds, so that every function gets the same value for them.
    bool fused = false;
    /// It reads `p`, the parameters, and not (t, y, c), where `c` are the hoisted constants.
    bool of_parameters = false;
    bool has_second_output = false;
  };

  Emitter(const Graph& graph, bool floats) : graph_(graph), floats_(floats) {}

  /// A static member function that stores into `out`, and into `more` if it has a second output.
  std::string print(const Function& function, bool inlined);
  /// What the functions so far read from `c`: the largest subexpressions that depend on parameters alone.
  const std::vector<NodeId>& constants() const { return constants_; }
  std::string literal(double value) const;

 private:
  class Body;
  std::size_t constant_slot(NodeId id);

  const Graph& graph_;
  bool floats_;
  std::vector<NodeId> constants_;
  std::unordered_map<NodeId, std::size_t> slots_;
};

}  // namespace stiffsweep
