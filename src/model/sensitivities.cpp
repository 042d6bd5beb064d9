// Adds the forward sensitivities to lowered equations, as further copies of the states.
#include "model/sensitivities.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <utility>

#include "model/moving_restarts.hpp"
#include "model/tangents.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

/// The scale of a sensitivity is at least this fraction of the typical size. A tiny parameter may still have
/// an effect of ordinary size, and its derivative must keep its digits.
constexpr double least_scale = 1e-3;

/// Returns component i of the initial tangent. The tangent must start with a share of every eigenvector. So
/// its components must follow no pattern that a symmetry or a conservation law of a model could have. They
/// are spread over [0.5, 1.5) by means of the golden ratio.
double generic_component(std::size_t i) {
  const auto number = static_cast<double>(i + 1);
  return 0.5 + std::fmod(number * number * std::numbers::phi, 1.0);
}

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
    for (std::size_t copy = 1; copy <= directions(); ++copy) seed_copy(copy);
    if (restarts_move) equations_.seeds.back()[graph_.time()] = Graph::one;
    seed_assigned();
    differentiate_jumps();
    if (restarts_) restarts_->study_roots();
    add_results();
    if (restarts_) restarts_->wrap_jumps();
    doubt_ties();
  }

 private:
  std::size_t directions() const { return request_.part ? request_.part->size : request_.directions.size(); }
  Term term(NodeId id) const { return {&graph_, id}; }

  /// Collects the parameters and variables that jumps assign to.
  void find_assigned() {
    for (const Jump& jump : equations_.jumps) {
      for (const auto& [target, value] : jump.assignments) {
        if (graph_[target].is(Slot::parameter) || graph_[target].is(Slot::variable)) assigned_.insert(target);
      }
    }
  }

  /// Adds a jump that raises a doubt if the parameters lie right on a kink or a switch in the parameters
  /// alone. For example, min(a, b) has no derivative at a = b.
  void doubt_ties() {
    std::vector<NodeId> margins;
    for (const NodeId id : graph_.needed_by(equations_.bare_rhs)) {
      const Term f = term(id);
      const Op op = f.node().op;
      if (f.node().varies()) continue;
      if (op == Op::abs) margins.push_back(f.operand(0).id);
      if (op == Op::min || op == Op::max || op == Op::less || op == Op::less_equal)
        margins.push_back((f.operand(0) - f.operand(1)).id);
    }
    const Term zero = term(Graph::zero);
    Term is_tied = zero;
    for (std::size_t copy = 1; copy <= directions() && !margins.empty(); ++copy) {
      const std::vector<NodeId> changes = differentials(graph_, margins, equations_.seeds[copy - 1]);
      for (std::size_t k = 0; k < margins.size(); ++k) {
        if (changes[k] != Graph::zero)
          is_tied = (term(margins[k]).equals(zero) && zero < term(changes[k]).abs()) || is_tied;
      }
    }
    if (is_tied.is_zero()) return;
    const Term is_unreported = equations_.add_variable(Graph::one);
    equations_.jumps.push_back({.due = (is_unreported && is_tied).id,
                                .assignments = {{is_unreported.id, Graph::zero}},
                                .kind = kernel::JumpKind::no_derivative});
  }

  /// Returns whether the root belongs to an event that only marks a point, as on a Poincaré section. Such an
  /// event changes nothing, so its time does not matter to the sensitivities.
  bool is_mere_mark(const RootFunction& root) const {
    const auto changes_nothing = [&](const Event::Assignment& assignment) {
      return assignment.target == assignment.value || graph_[assignment.target].is(Slot::level);
    };
    bool is_marked = false;
    for (const Jump& jump : equations_.jumps) {
      if (jump.due != root.passed) continue;
      if (jump.kind != kernel::JumpKind::event || !std::ranges::all_of(jump.assignments, changes_nothing))
        return false;
      is_marked = true;
    }
    return is_marked;
  }

  bool any_root_moves() const {
    std::vector<NodeId> margins;
    for (const RootFunction& root : equations_.roots) {
      if (!is_mere_mark(root)) margins.push_back(root.margin);
    }
    return std::ranges::any_of(graph_.needed_by(margins), [&](NodeId id) {
      return graph_[id].op == Op::state || assigned_.contains(id) ||
             (id != Graph::zero && std::ranges::count(request_.directions, id, &Direction::parameter) > 0);
    });
  }

  /// Makes room for the further copies, and moves the algebraic states behind the differential states of all
  /// copies.
  void make_room(std::size_t further_copies) {
    const std::size_t copies = 1 + further_copies, gap = further_copies * differential_;
    if (equations_.has_algebraic()) {
      const auto moved = [&](int i) {
        return i < static_cast<int>(differential_) ? i : i + static_cast<int>(gap);
      };
      const auto move = [&](NodeId old, NodeId rebuilt) {
        return graph_[old].op == Op::state ? graph_.state(moved(graph_[old].index())) : rebuilt;
      };
      equations_.rewrite(move);
      for (Reading& summary : request_.summaries)
        summary.value = graph_.rewrite({&summary.value, 1}, move)[0];
      equations_.slots.move_states(moved);
    }
    std::vector<NodeId>& initial = equations_.initial;
    initial.insert(initial.begin() + static_cast<std::ptrdiff_t>(differential_), gap, Graph::zero);
    initial.resize(copies * order_, Graph::zero);
    equations_.differential *= copies;
    equations_.seeds.resize(further_copies);
  }

  /// A choice is a direction that a copy may follow, with its scale and a truth value that says whether the
  /// copy does.
  struct Choice {
    Direction direction;
    Term is_chosen, scale;
  };

  /// Returns the directions that a copy may follow. There is one for each part of the system.
  std::vector<Choice> choices_of(std::size_t copy) const {
    const Term typical = term(graph_.constant(request_.typical_size)),
               part = term(request_.part ? request_.part->number : Graph::zero);
    std::vector<Choice> choices;
    for (std::size_t k = copy - 1; k < request_.directions.size(); k += directions()) {
      const Term value = term(request_.directions[k].parameter);
      choices.push_back(
          {request_.directions[k], part.equals(part.constant(static_cast<double>(choices.size()))),
           value.select(value.abs().finite().max(typical * typical.constant(least_scale)), typical)});
    }
    return choices;
  }

  void seed_copy(std::size_t copy) {
    const std::vector<Choice> choices = choices_of(copy);
    Seeds at_start, &seeds = equations_.seeds[copy - 1];
    Term scale = term(Graph::one);
    bool is_assigned = false;
    for (const auto& [direction, is_chosen, own_scale] : choices) {
      scale = is_chosen.select(own_scale, scale);
      if (direction.parameter == Graph::zero) continue;
      at_start[direction.parameter] = is_chosen.select(own_scale, term(Graph::zero)).id;
      if (assigned_.contains(direction.parameter))
        is_assigned = true;
      else
        seeds[direction.parameter] = at_start[direction.parameter];
    }
    const std::vector<NodeId> changes =
        differentials(graph_, std::span(equations_.initial).first(differential_), at_start);
    for (std::size_t i = 0; i < differential_; ++i) {
      Term initial = term(request_.has_given_start[i] ? Graph::zero : changes[i]);
      for (const Choice& choice : choices) {
        if (choice.direction.initial_state == i) initial = choice.is_chosen.select(choice.scale, initial);
        if (choice.direction.is_tangent()) initial = initial.constant(generic_component(i));
      }
      equations_.initial[equations_.place(copy, i)] = initial.id;
    }
    // If an event changes the parameter, a variable keeps the scale from the start.
    scales_.push_back(is_assigned ? equations_.add_variable(scale.id) : scale);
    if (restarts_) seeds[graph_.time()] = restarts_->shift(copy).id;

    // A slot that jumps assign to gets a variable for its differential, if that differential does not start
    // at 0.
    std::vector<NodeId> starts;
    for (const NodeId target : assigned_) starts.push_back(equations_.slots.start_of(graph_, target));
    auto target = assigned_.begin();
    for (const NodeId change : differentials(graph_, starts, at_start)) {
      if (change != Graph::zero) seeds[*target] = equations_.add_variable(change).id;
      ++target;
    }
  }

  /// Gives a variable for its differential to each remaining slot that jumps assign to, unless that
  /// differential stays 0. A slot that gets a variable may pass its differential on to others, so this
  /// repeats until no variable is added.
  void seed_assigned() {
    std::vector<NodeId> targets, values;
    for (const Jump& jump : equations_.jumps) {
      for (const auto& [target, value] : jump.assignments) {
        if (!assigned_.contains(target)) continue;
        targets.push_back(target);
        values.push_back(value);
      }
    }
    const Tangents tangents(equations_, values);
    for (std::size_t copy = 1; copy <= directions(); ++copy) {
      Seeds& seeds = equations_.seeds[copy - 1];
      for (bool has_grown = true; std::exchange(has_grown, false);) {
        const std::vector<NodeId> changes = tangents.along(copy);
        for (std::size_t k = 0; k < changes.size(); ++k) {
          if (changes[k] == Graph::zero || seeds.contains(targets[k])) continue;
          seeds[targets[k]] = equations_.add_variable().id;
          has_grown = true;
        }
      }
    }
  }

  /// Returns the state or variable that holds the differential of a jump's target in a copy, if there is one.
  std::optional<NodeId> holder(std::size_t copy, NodeId target) {
    const Node node = graph_[target];
    if (node.op == Op::state) return equations_.state(copy, *equations_.original(node.index())).id;
    const Seeds& seeds = equations_.seeds[copy - 1];
    return seeds.contains(target) ? std::optional(seeds.at(target)) : std::nullopt;
  }

  /// Makes each jump assign the differentials of its values too.
  void differentiate_jumps() {
    for (Jump& jump : equations_.jumps) {
      std::vector<NodeId> targets, values;
      for (const auto& [target, value] : jump.assignments) {
        if (graph_[target].op != Op::state && !assigned_.contains(target)) continue;
        targets.push_back(target);
        values.push_back(value);
      }
      if (targets.empty()) continue;
      const Tangents tangents(equations_, values);
      for (std::size_t copy = 1; copy <= directions(); ++copy) {
        const std::vector<NodeId> changes = tangents.along(copy);
        for (std::size_t k = 0; k < changes.size(); ++k) {
          if (const auto target = holder(copy, targets[k])) jump.assignments.push_back({*target, changes[k]});
        }
      }
    }
  }

  void add_results() {
    std::vector<NodeId> formulas;
    for (const std::size_t i : request_.columns)
      formulas.push_back(i < order_ ? equations_.state(0, i).id : equations_.outputs[i - order_]);
    for (const Reading& summary : request_.summaries) formulas.push_back(summary.value);
    std::vector<std::vector<NodeId>> changes;
    const Tangents tangents(equations_, formulas);
    for (std::size_t copy = 1; copy < equations_.copies(); ++copy) changes.push_back(tangents.along(copy));

    for (std::size_t j = 0; j < formulas.size(); ++j) {
      const bool is_column = j < request_.columns.size();
      const int peak =
          is_column ? kernel::read_at_end : request_.summaries[j - request_.columns.size()].at_peak_of;
      for (std::size_t k = 0; k < directions(); ++k) {
        Term change = term(changes[k][j]);
        // A peak that lies at a restart moves with the time of that restart.
        if (peak >= 0 && restarts_)
          change = change + term(changes.back()[j]) * restarts_->shift_at_edge(k + 1);
        const NodeId derivative = (change * scales_[k].inverse()).id;
        if (is_column)
          equations_.outputs.push_back(derivative);
        else
          equations_.readings.push_back(
              {derivative, peak, request_.summaries[j - request_.columns.size()].is_optional});
      }
    }
  }

  Equations& equations_;
  Graph& graph_;
  SensitivityRequest request_;
  std::size_t order_, differential_;  // These count the states, and the differential states, of one copy.
  std::set<NodeId> assigned_;
  std::vector<Term> scales_;
  std::optional<MovingRestarts> restarts_;
};

}  // namespace

void add_sensitivities(Equations& equations, SensitivityRequest request) {
  Sensitivities(equations, std::move(request)).add();
}

void add_tangent(Equations& equations) {
  const std::size_t differential = equations.differential;
  add_sensitivities(equations, {.directions = {{}}, .has_given_start = std::vector(differential, true)});
  if (std::ranges::any_of(equations.seeds.front(),
                          [&](const auto& seed) { return seed.first != equations.graph.time(); })) {
    throw InputError(
        "--lyapunov does not go with resets, nor with an event that is delayed by the states or assigns "
        "their values to a parameter, since the states alone do not then tell how far two systems are apart");
  }
  Term squares = equations.term(Graph::zero);
  for (std::size_t i = 0; i < differential; ++i)
    squares = squares + equations.state(1, i) * equations.state(1, i);
  equations.readings.push_back(
      {(squares.constant(0.5) * squares.apply(Op::log)).id, kernel::read_across_window});
}

}  // namespace stiffsweep
