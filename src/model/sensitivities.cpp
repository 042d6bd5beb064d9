// Adds the forward sensitivities to lowered equations, as further copies of the states.
#include "model/sensitivities.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "model/moving_restarts.hpp"

namespace stiffsweep {
namespace {

/// A tiny parameter may still have an effect of ordinary size, whose derivative needs its digits.
constexpr double least_scale = 1e-3;

class Sensitivities {
 public:
  Sensitivities(Equations& equations, SensitivityRequest request)
      : equations_(equations),
        graph_(equations.graph),
        request_(std::move(request)),
        order_(equations.states()),
        differential_(equations.differential) {}

  void add() {
    find_assigned();
    const bool restarts_move = any_root_moves();
    make_room(directions() + (restarts_move ? 1 : 0));
    if (restarts_move) restarts_.emplace(equations_);
    for (std::size_t copy = 1; copy <= directions(); ++copy) seed_direction(copy);
    if (restarts_move) seed_states(directions() + 1)[graph_.time()] = Graph::one;
    add_equations(equations_.rhs);
    add_equations(equations_.bare_rhs);
    for (std::size_t copy = 1; copy <= directions(); ++copy) differentiate_jumps(copy);
    if (restarts_) restarts_->study_roots();
    add_results();
    if (restarts_) restarts_->wrap_jumps();
  }

 private:
  std::size_t directions() const { return request_.directions.size(); }
  Term term(NodeId id) const { return {&graph_, id}; }
  NodeId state(std::size_t copy, std::size_t i) const { return graph_.state(equations_.place(copy, i)); }
  NodeId along(NodeId formula, const Seeds& seeds) const {
    return differentials(graph_, {&formula, 1}, seeds)[0];
  }

  /// The parameters and variables that jumps assign to.
  void find_assigned() {
    for (const Jump& jump : equations_.jumps) {
      for (const auto& [target, value] : jump.assignments) {
        if (graph_[target].is(Slot::parameter) || graph_[target].is(Slot::variable)) assigned_.insert(target);
      }
    }
  }

  bool any_root_moves() const {
    std::vector<NodeId> margins;
    for (const RootFunction& root : equations_.roots) margins.push_back(root.margin);
    return std::ranges::any_of(graph_.needed_by(margins), [&](NodeId id) {
      return graph_[id].op == Op::state || assigned_.contains(id) ||
             (id != Graph::zero && std::ranges::count(request_.directions, id, &Direction::parameter) > 0);
    });
  }

  /// Moves the algebraic states behind the differential ones of all copies.
  void make_room(std::size_t further_copies) {
    const std::size_t copies = 1 + further_copies, gap = further_copies * differential_;
    const auto moved = [&](int i) {
      return i < static_cast<int>(differential_) ? i : i + static_cast<int>(gap);
    };
    const auto move = [&](NodeId old, NodeId rebuilt) {
      return graph_[old].op == Op::state ? graph_.state(moved(graph_[old].index())) : rebuilt;
    };
    equations_.rewrite(move);
    for (Reading& summary : request_.summaries) summary.value = graph_.rewrite({&summary.value, 1}, move)[0];
    equations_.slots.move_states(moved);
    for (std::vector<NodeId>* list : {&equations_.initial, &equations_.rhs, &equations_.bare_rhs}) {
      list->insert(list->begin() + static_cast<std::ptrdiff_t>(differential_), gap, Graph::zero);
      list->resize(copies * order_, Graph::zero);
    }
    equations_.differential *= copies;
    equations_.seeds.resize(further_copies);
  }

  Seeds& seed_states(std::size_t copy) {
    Seeds& seeds = equations_.seeds[copy - 1];
    for (std::size_t i = 0; i < order_; ++i) seeds[state(0, i)] = state(copy, i);
    return seeds;
  }

  void seed_direction(std::size_t copy) {
    const Direction& direction = request_.directions[copy - 1];
    Term scale = term(graph_.constant(request_.typical_size));
    Seeds at_start;
    if (!direction.initial_state) {
      const Term value = term(direction.parameter);
      scale = value.select(value.abs().finite().max(scale * scale.constant(least_scale)), scale);
      at_start[value.id] = scale.id;
    }
    for (std::size_t i = 0; i < differential_; ++i) {
      const NodeId of_formula =
          request_.has_given_start[i] ? Graph::zero : along(equations_.initial[i], at_start);
      equations_.initial[equations_.place(copy, i)] = direction.initial_state == i ? scale.id : of_formula;
    }
    // The scale must outlast the events that change its parameter.
    scales_.push_back(assigned_.contains(direction.parameter) ? equations_.add_variable(scale.id) : scale);

    Seeds& seeds = seed_states(copy);
    if (restarts_) seeds[graph_.time()] = restarts_->shift(copy).id;
    if (!direction.initial_state && !assigned_.contains(direction.parameter))
      seeds[direction.parameter] = scale.id;
    seed_assigned(seeds, at_start);
  }

  /// Gives a variable to the differential of each thing that jumps assign to, unless that is always 0.
  void seed_assigned(Seeds& seeds, const Seeds& at_start) {
    for (const NodeId target : assigned_) {
      const NodeId start = equations_.slots.start_of(graph_, target);
      if (const NodeId change = along(start, at_start); change != Graph::zero)
        seeds[target] = equations_.add_variable(change).id;
    }
    for (std::size_t known = 0; std::exchange(known, seeds.size()) < seeds.size();) {
      for (const Jump& jump : equations_.jumps) {
        const std::vector<NodeId> changes = differentials(graph_, values_of(jump), seeds);
        for (std::size_t k = 0; k < changes.size(); ++k) {
          const NodeId target = jump.assignments[k].target;
          if (changes[k] != Graph::zero && assigned_.contains(target) && !seeds.contains(target))
            seeds[target] = equations_.add_variable().id;
        }
      }
    }
  }

  static std::vector<NodeId> values_of(const Jump& jump) {
    std::vector<NodeId> values(jump.assignments.size());
    std::ranges::transform(jump.assignments, values.begin(), &Event::Assignment::value);
    return values;
  }

  void add_equations(std::vector<NodeId>& rhs) {
    const std::vector<NodeId> own = equations_.of_first_copy(rhs);
    for (std::size_t copy = 1; copy < equations_.copies(); ++copy) {
      const std::vector<NodeId> changes =
          equations_.differentiate_rates(graph_, own, equations_.seeds[copy - 1]);
      for (std::size_t i = 0; i < order_; ++i) rhs[equations_.place(copy, i)] = changes[i];
    }
  }

  void differentiate_jumps(std::size_t copy) {
    const Seeds& seeds = equations_.seeds[copy - 1];
    for (Jump& jump : equations_.jumps) {
      std::vector<NodeId> targets, values;
      for (const auto& [target, value] : jump.assignments) {
        if (!seeds.contains(target)) continue;
        targets.push_back(seeds.at(target));
        values.push_back(value);
      }
      const std::vector<NodeId> changes = differentials(graph_, values, seeds);
      for (std::size_t k = 0; k < changes.size(); ++k) jump.assignments.push_back({targets[k], changes[k]});
    }
  }

  void add_results() {
    std::vector<NodeId> formulas;
    for (const std::size_t i : request_.columns)
      formulas.push_back(i < order_ ? state(0, i) : equations_.outputs[i - order_]);
    for (const Reading& summary : request_.summaries) formulas.push_back(summary.value);
    std::vector<std::vector<NodeId>> changes;
    for (const Seeds& seeds : equations_.seeds) changes.push_back(differentials(graph_, formulas, seeds));

    for (std::size_t j = 0; j < formulas.size(); ++j) {
      const bool is_column = j < request_.columns.size();
      const int peak = is_column ? -1 : request_.summaries[j - request_.columns.size()].at_peak_of;
      for (std::size_t k = 0; k < directions(); ++k) {
        Term change = term(changes[k][j]);
        // A peak that lies at a restart moves with it.
        if (peak >= 0 && restarts_)
          change = change + term(changes.back()[j]) * restarts_->shift_at_edge(k + 1);
        const NodeId derivative = (change * scales_[k].inverse()).id;
        if (is_column)
          equations_.outputs.push_back(derivative);
        else
          equations_.readings.push_back({derivative, peak});
      }
    }
  }

  Equations& equations_;
  Graph& graph_;
  SensitivityRequest request_;
  std::size_t order_, differential_;  // of one copy
  std::set<NodeId> assigned_;
  std::vector<Term> scales_;
  std::optional<MovingRestarts> restarts_;
};

}  // namespace

void add_sensitivities(Equations& equations, SensitivityRequest request) {
  Sensitivities(equations, std::move(request)).add();
}

}  // namespace stiffsweep
