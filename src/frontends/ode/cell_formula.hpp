// Reads a formula that stands in the cell of a table, such as 12+lag or F*100.
#pragma once

#include <functional>
#include <string>

#include "model/term.hpp"

namespace stiffsweep::ode {

/// A cell formula stands for offset + factor * node. The two numbers stay out of the graph, so that rows
/// which differ only in those numbers can share their code.
struct CellFormula {
  double offset = 0, factor = 0;
  NodeId node = Graph::zero;

  static CellFormula of_node(const Graph& graph, NodeId node) {
    return graph[node].op == Op::constant ? CellFormula{graph[node].value} : CellFormula{0, 1, node};
  }

  bool is_number() const { return node == Graph::zero; }
  Term without_offset(Graph& graph) const {
    return Term{&graph, graph.constant(factor)} * Term{&graph, node};
  }
  Term whole(Graph& graph) const { return Term{&graph, graph.constant(offset)} + without_offset(graph); }
};

/// Reads the formula in a cell. `value_of` gives each name its meaning. For bad text, it throws an InputError
/// that quotes the text.
CellFormula read_cell_formula(const std::string& text, Graph& graph,
                              const std::function<NodeId(const std::string&)>& value_of);

}  // namespace stiffsweep::ode
