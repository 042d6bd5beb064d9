// Adds parameters and discrete variables to equations that are already lowered.
#pragma once

#include "model/equations.hpp"
#include "model/term.hpp"

namespace stiffsweep {

/// What it adds has a provisional number, until finish() puts each kind in its place.
class Extension {
 public:
  explicit Extension(Equations& equations) : equations_(equations) {}

  Term term(NodeId id) const { return {&equations_.graph, id}; }

  /// A state's atol, or Equations::relative_tolerance.
  Term tolerance(int which);
  Term add_variable(NodeId start = Graph::zero);
  /// A mode that is 1 while `margin` is positive.
  Term add_mode(Term margin);
  /// Those that change without a jump: the last `scheduled` variables, the modes and the levels.
  std::vector<NodeId> self_changing(std::size_t scheduled) const;

  void finish();

 private:
  enum Kind : std::size_t { new_tolerance = 1, new_variable, new_mode };
  static constexpr std::size_t numbers_of_kind = 1 << 28;

  Term provisional(Kind kind, std::size_t number) const {
    return term(equations_.graph.parameter(kind * numbers_of_kind + number));
  }

  Equations& equations_;
  std::vector<int> tolerances_;
  std::vector<NodeId> starts_;   // of the variables
  std::vector<NodeId> settled_;  // the modes
};

}  // namespace stiffsweep
