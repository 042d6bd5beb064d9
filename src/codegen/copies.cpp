// Lists the functions of a problem with sensitivities.
#include "codegen/copies.hpp"

namespace stiffsweep {
namespace {

/// The formulas for the rates J s + b of all further copies, or for a differential of those rates.
struct Rates {
  /// The product J s, written with the states of the first further copy as s.
  std::vector<NodeId> tangent;
  /// The nonzero entries of b, for all copies together.
  std::vector<NodeId> terms;
  /// For each of the `terms`, the place among all states of the rate that it belongs to.
  std::vector<std::size_t> places;
};

/// Returns the directions along which f is differentiated to give b, with a column for each further copy.
/// While a restart shifts the time, only the algebraic equations follow that shift (see
/// model/moving_restarts.hpp).
Variables directions_of(const Equations& equations, bool for_constraints) {
  Variables directions{.count = equations.seeds.size()};
  for (int column = 0; column < std::ssize(equations.seeds); ++column) {
    for (const auto& [id, seed] : equations.seeds[column]) {
      const bool is_shift = equations.graph[id].op == Op::time && seed != Graph::one;
      if (for_constraints || !is_shift) directions.seeds[id].push_back({column, seed});
    }
  }
  return directions;
}

Rates rates_of_copies(const Equations& equations, Formulas& formulas) {
  Graph& graph = formulas.graph;
  std::vector<NodeId> copy;
  for (std::size_t i = 0; i < equations.order(); ++i) copy.push_back(graph.state(equations.place(1, i)));
  Rates rates{.tangent = formulas.derivatives.times(graph, copy)};

  const std::size_t differential = equations.differential / equations.copies();
  for (const bool constraints : {false, true}) {
    const std::span<const NodeId> all = formulas.rhs,
                                  own = constraints ? all.subspan(differential) : all.first(differential);
    std::size_t state = constraints ? differential : 0;
    for (const Gradient& row :
         CutJacobian(graph, own, directions_of(equations, constraints)).expanded(graph)) {
      for (const auto& [column, term] : row) {
        rates.terms.push_back(term);
        rates.places.push_back(equations.place(column + 1, state));
      }
      ++state;
    }
  }
  return rates;
}

/// Returns the differential of the rates along the given seeds.
Rates along(Graph& graph, const Rates& rates, const Seeds& seeds) {
  return {differentials(graph, rates.tangent, seeds), differentials(graph, rates.terms, seeds), rates.places};
}

/// Returns a function that evaluates `rates` for all further copies. If `own` holds the values for the first
/// copy, the function sets its whole output. If `own` is empty, the function adds to its output.
Scheduler::Function function_of(const std::vector<NodeId>& own, const Rates& rates, ListingBuilder& builder) {
  const Equations& equations = builder.job.equations;
  Scheduler::Function function{.rounding = Scheduler::Rounding::fused,
                               .loop = {.rounds = static_cast<int>(equations.copies()) - 1}};
  for (std::size_t i = 0; i < own.size(); ++i) function.stores.push_back({equations.place(0, i), own[i]});
  for (std::size_t i = 0; i < equations.order(); ++i) {
    const std::size_t place = equations.place(1, i);
    const auto stride = static_cast<int>(place - equations.place(0, i));
    function.loop.strides[builder.formulas.graph.state(place)] = stride;
    if (!own.empty() || rates.tangent[i] != Graph::zero)
      function.loop.stores.push_back(
          {.index = place, .value = rates.tangent[i], .adds = own.empty(), .stride = stride});
  }
  for (std::size_t k = 0; k < rates.terms.size(); ++k) {
    if (rates.terms[k] != Graph::zero)
      function.after_loop.push_back({.index = rates.places[k], .value = rates.terms[k], .adds = true});
  }
  return function;
}

}  // namespace

void list_rates_of_copies(ListingBuilder& builder) {
  const Equations& equations = builder.job.equations;
  Formulas& formulas = builder.formulas;
  Graph& graph = formulas.graph;
  const Rates rates = rates_of_copies(equations, formulas);
  builder.function("rhs", function_of(formulas.rhs, rates, builder));
  if (!formulas.time_derivative.empty()) {
    const Rates by_time = along(graph, rates, {{graph.time(), Graph::one}});
    builder.function("time_derivative", function_of(formulas.time_derivative, by_time, builder));
  }
  // add_coupled gives the change of the further copies' rates as the first copy moves by a vector. The caller
  // passes that vector in `y`, after the states.
  Seeds by_vector;
  for (std::size_t i = 0;
       i < equations.order() && builder.job.stages.uses_jacobian() && !builder.plan.fixed_point; ++i)
    by_vector[graph.state(equations.place(0, i))] = graph.state(equations.states() + i);
  builder.function("add_coupled", function_of({}, along(graph, rates, by_vector), builder));
}

}  // namespace stiffsweep
