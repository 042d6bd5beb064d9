// A model as its author wrote it: names, and their formulas in one graph.
#pragma once

#include <string>

#include "model/graph.hpp"

namespace stiffsweep {

struct Event {
  struct Assignment {
    NodeId target;  ///< a state or a parameter
    NodeId value;   ///< in terms of the values before the event
  };
  enum class Kind { downward, upward, on_zero, stop };

  Kind kind;
  NodeId condition;
  std::vector<Assignment> assignments;
};

struct Definition {
  Graph graph;
  std::vector<std::string> states;
  std::size_t differential = 0;  ///< the states from here on are algebraic
  std::vector<NodeId> initial;   ///< in terms of parameters
  std::vector<NodeId> rhs;       ///< the rate of a differential state, the residual of an algebraic one
  std::vector<std::string> parameters;
  std::vector<double> parameter_values;
  std::vector<std::string> outputs;
  std::vector<NodeId> output_values;
  std::vector<Event> events;
  double t_start = 0;
  double t_end = 20;
  std::string text;
  std::vector<std::string> warnings;
};

/// Orders the algebraic equations so that each holds the unknown of its row. Throws if the index exceeds 1.
void match_algebraic_equations(Definition& definition);

/// Throws unless `condition` is a comparison, or logic on comparisons, that a trajectory can be expected to
/// meet.
void check_stop_condition(const Graph& graph, NodeId condition);

}  // namespace stiffsweep
