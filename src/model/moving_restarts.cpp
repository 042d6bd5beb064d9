// Carries sensitivities through the switches and events whose times depend on the parameters.
#include "model/moving_restarts.hpp"

#include <algorithm>
#include <cmath>

#include "model/tangents.hpp"

namespace stiffsweep {
namespace {

/// A root function that turns back within this many tolerances of 0 may have crossed, or not.
constexpr double grazing_tolerances = 10;
/// A root function of time alone has no error. It counts as uncertain by this share of rtol in the
/// parameters.
constexpr double least_uncertainty = 1e-3;
/// Two roots at one time move together if their shifts agree to this share.
constexpr double same_shift = 1e-3;
/// A switch is not felt if it would change no sensitivity by this share of atol.
constexpr double unfelt_share = 0.01;

}  // namespace

MovingRestarts::MovingRestarts(Equations& equations)
    : equations_(equations),
      zero_(equations.term(Graph::zero)),
      is_inside_(equations.add_variable(Graph::one)),  // the start is a restart, which does not move
      is_disturbed_(equations.add_variable(Graph::one)),
      is_moving_(equations.add_variable()),
      is_in_doubt_(equations.add_variable()) {
  for (std::size_t copy = 2; copy < equations.copies(); ++copy) shifts_.push_back(equations.add_variable());
}

/// The rates at which the root functions' speeds change. That is the one use of a further copy's rates as
/// formulas, and only those of the velocities that the speeds read are built.
std::vector<NodeId> MovingRestarts::accelerations(const std::vector<NodeId>& speeds) {
  Graph& graph = equations_.graph;
  const std::vector<NodeId> needed = graph.needed_by(speeds);
  Seeds motion = equations_.seeds.back();
  for (std::size_t i = 0; i < equations_.order(); ++i) motion[state(0, i).id] = state(velocity(), i).id;
  std::vector<NodeId> velocities, rates;
  for (std::size_t i = 0; i < equations_.differential / equations_.copies(); ++i) {
    if (!std::ranges::binary_search(needed, state(velocity(), i).id)) continue;
    velocities.push_back(state(velocity(), i).id);
    rates.push_back(equations_.rhs[i]);
  }
  const std::vector<NodeId> changes = differentials(graph, rates, motion);
  for (std::size_t k = 0; k < changes.size(); ++k) motion[velocities[k]] = changes[k];
  return differentials(graph, speeds, motion);
}

/// `influence` is the largest change of the root function along any direction.
void MovingRestarts::find_tolerance(Approach& approach, Term influence, const Gradient& gradient,
                                    Term acceleration) {
  Graph& graph = equations_.graph;
  const Term rtol = equations_.tolerance(SlotTable::relative_tolerance);
  approach.tolerance = zero_.constant(least_uncertainty) * rtol * influence;
  for (const auto& [i, slope] : gradient) {
    const Term of_state = equations_.tolerance(i) + rtol * equations_.term(graph.state(i)).abs();
    approach.tolerance = approach.tolerance + equations_.term(slope).abs() * of_state;
    approach.least_speed = approach.least_speed + equations_.term(slope).abs() * equations_.tolerance(i);
  }
  const Term reach = zero_.constant(2 * grazing_tolerances) * approach.tolerance;
  approach.grazes =
      approach.speed * approach.speed <= acceleration.abs() * reach && approach.tolerance < influence;
}

void MovingRestarts::study_roots() {
  std::vector<NodeId> margins;
  for (const RootFunction& root : equations_.roots) margins.push_back(root.margin);
  const Tangents tangents(equations_, margins);
  const std::vector<NodeId> speeds = tangents.along(velocity()), bends = accelerations(speeds);
  const std::vector<Gradient> gradients = jacobian(equations_.graph, margins);
  std::vector<std::vector<NodeId>> changes;
  for (std::size_t copy = 1; copy < velocity(); ++copy) changes.push_back(tangents.at_fixed_time(copy));

  for (std::size_t j = 0; j < margins.size(); ++j) {
    Approach approach{.passed = equations_.term(equations_.roots[j].passed),
                      .speed = equations_.term(speeds[j]),
                      .least_speed = zero_,
                      .tolerance = zero_,
                      .grazes = zero_};
    Term influence = zero_;
    for (const std::vector<NodeId>& of_copy : changes) {
      const Term change = equations_.term(of_copy[j]);
      approach.shifts.push_back(change.select(-change / approach.speed, zero_));
      influence = influence.max(change.abs());
    }
    if (!influence.is_zero()) find_tolerance(approach, influence, gradients[j], equations_.term(bends[j]));
    approaches_.push_back(std::move(approach));
  }
}

Term MovingRestarts::first_passed(std::size_t copy) const {
  Term shift = zero_;
  for (const Approach& approach : approaches_)
    shift = approach.passed.select(approach.shifts[copy - 1], shift);
  return shift;
}

Term MovingRestarts::shift_at_edge(std::size_t copy) {
  if (!last_time_) {
    last_time_ = equations_.add_variable(zero_.constant(HUGE_VAL).id);
    for (std::size_t k = 0; k < shifts_.size(); ++k) last_shifts_.push_back(equations_.add_variable());
  }
  return is_inside_.select(zero_,
                           is_at_last_restart().select(last_shifts_[copy - 1], first_passed(copy).finite()));
}

Term MovingRestarts::is_at_last_restart() const {
  return equations_.term(equations_.graph.time()).equals(*last_time_);
}

std::vector<NodeId> MovingRestarts::as_before(std::span<const NodeId> formulas) const {
  return equations_.graph.rewrite(formulas, [&](NodeId old, NodeId rebuilt) {
    const auto earlier = earlier_.find(old);
    return earlier == earlier_.end() ? rebuilt : earlier->second;
  });
}

/// Whether the rates, or what is summarized, jump. Where they do not, a shift changes nothing, and may be
/// infinite.
Term MovingRestarts::is_felt(Term largest_shift) {
  std::vector<NodeId> formulas = equations_.rhs;
  formulas.insert(formulas.end(), equations_.watched.begin(), equations_.watched.end());
  const std::vector<NodeId> earlier = as_before(formulas);
  Term felt = zero_;
  for (std::size_t i = 0; i < formulas.size(); ++i) {
    const Term after = equations_.term(formulas[i]), before = equations_.term(earlier[i]);
    if (after.id == before.id) continue;
    // A summary borrows the atol of the first state.
    const std::size_t place = i < equations_.order() ? equations_.place(0, i) : 0;
    const Term limit = zero_.constant(unfelt_share) * equations_.tolerance(static_cast<int>(place));
    felt = felt || !(after.equals(before) || (after - before).abs() * largest_shift <= limit);
  }
  return felt;
}

Term MovingRestarts::crossing_is_in_doubt() const {
  std::vector<Term> chosen;
  for (std::size_t copy = 1; copy < velocity(); ++copy) chosen.push_back(first_passed(copy));
  Term in_doubt = zero_;
  for (const Approach& approach : approaches_) {
    Term is_odd = approach.grazes;
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      const Term own = approach.shifts[k];
      is_odd =
          is_odd || !((own - chosen[k]).abs() <= zero_.constant(same_shift) * (own.abs() + chosen[k].abs()));
    }
    in_doubt = in_doubt || (approach.passed && is_odd);
  }
  return in_doubt;
}

/// Adds a mode that is 1 while `margin` is positive.
Term MovingRestarts::add_mode(Term margin) {
  const Term live = zero_ < margin;
  const Term mode = equations_.term(equations_.slots.add(equations_.graph, Slot::mode, Graph::zero, live.id));
  equations_.roots.push_back(
      {.margin = mode.select(-margin, margin).id, .on_time_alone = !margin.node().has(on_state)});
  equations_.crossed = (live - mode).select(zero_.constant(1), equations_.term(equations_.crossed)).id;
  return mode;
}

/// The slots that change without a jump.
std::vector<NodeId> MovingRestarts::self_changing() const {
  std::vector<NodeId> leaves;
  for (const Slot kind : {Slot::scheduled, Slot::mode, Slot::level}) {
    for (std::size_t j = 0; j < equations_.slots.count(kind); ++j)
      leaves.push_back(equations_.graph.slot(kind, j));
  }
  return leaves;
}

/// An event that only just fails to fire is as doubtful as one that only just does. So a mode tells when its
/// root function starts to fall. Returns whether one has just done that, near 0.
Term MovingRestarts::watch_near_misses() {
  Term in_doubt = zero_;
  for (std::size_t j = 0; j < approaches_.size(); ++j) {
    const RootFunction root = equations_.roots[j];
    const Approach& approach = approaches_[j];
    if (!root.of_event || root.on_time_alone || approach.grazes.is_zero()) continue;
    // At rest, the speed's sign is noise.
    const Term reach = zero_.constant(grazing_tolerances);
    const Term falls = add_mode(-approach.speed - reach * approach.least_speed);
    const Term fell = equations_.add_variable();
    earlier_[falls.id] = fell.id;
    const Term is_near = equations_.term(root.margin).abs() <= reach * approach.tolerance;
    in_doubt = in_doubt || (falls && !fell && is_near && approach.grazes);
  }
  return in_doubt;
}

Jump MovingRestarts::enter(Term any_due, Term near_miss) {
  std::vector<NodeId> shifts;
  for (std::size_t copy = 1; copy < velocity(); ++copy) shifts.push_back(first_passed(copy).id);
  shifts = as_before(shifts);
  Term largest = zero_;
  for (const NodeId shift : shifts) largest = largest.max(equations_.term(shift).abs());
  const Term was_in_doubt = equations_.term(as_before(std::array{crossing_is_in_doubt().id})[0]);
  const Term matters = any_due || is_felt(largest);
  Jump jump{.kind = kernel::JumpKind::silent};
  const auto assign = [&](Term target, Term value) { jump.assignments.push_back({target.id, value.id}); };
  assign(is_inside_, zero_.constant(1));
  assign(is_moving_, matters && zero_ < largest);
  assign(is_in_doubt_, near_miss || (matters && was_in_doubt));
  for (std::size_t copy = 1; copy < velocity(); ++copy) {
    const Term shift = matters.select(equations_.term(shifts[copy - 1]).finite(), zero_);
    assign(this->shift(copy), shift);
    if (last_time_)
      assign(last_shifts_[copy - 1], is_at_last_restart().select(last_shifts_[copy - 1], shift));
    for (std::size_t i = 0; i < equations_.order(); ++i)
      assign(state(copy, i), state(copy, i) + state(velocity(), i) * shift);
  }
  return jump;
}

Jump MovingRestarts::leave() const {
  Jump jump{.assignments = {{is_moving_.id, Graph::zero}}, .kind = kernel::JumpKind::silent};
  for (std::size_t copy = 1; copy < velocity(); ++copy) {
    jump.assignments.push_back({shift(copy).id, Graph::zero});
    for (std::size_t i = 0; i < equations_.differential / equations_.copies(); ++i)
      jump.assignments.push_back(
          {state(copy, i).id, (state(copy, i) - equations_.term(equations_.rhs[i]) * shift(copy)).id});
  }
  return jump;
}

Jump MovingRestarts::close() const {
  Jump jump{.assignments = {{is_inside_.id, Graph::zero}}, .kind = kernel::JumpKind::silent};
  for (std::size_t i = 0; i < equations_.differential / equations_.copies(); ++i)
    jump.assignments.push_back(
        {state(velocity(), i).id,
         is_disturbed_.select(equations_.term(equations_.rhs[i]), state(velocity(), i)).id});
  if (last_time_) jump.assignments.push_back({last_time_->id, equations_.graph.time()});
  return jump;
}

void MovingRestarts::wrap_jumps() {
  const Term near_miss = watch_near_misses();
  // Until the earlier values are brought up to date, the constraints may not have been solved for the new
  // ones.
  Jump note{.kind = kernel::JumpKind::silent};
  Term has_changed = zero_, model_has_changed = zero_;
  for (const NodeId id : self_changing()) {
    const bool is_of_model = !earlier_.contains(id);
    if (is_of_model) earlier_[id] = equations_.add_variable().id;
    const Term differs = !equations_.term(id).equals(equations_.term(earlier_[id]));
    has_changed = has_changed || differs;
    if (is_of_model) model_has_changed = model_has_changed || differs;
    note.assignments.push_back({earlier_[id], id});
  }

  Term own_due = zero_, scheduled_due = zero_;
  for (Jump& jump : equations_.jumps) {
    const Term due = equations_.term(jump.due);
    Term& any = jump.is_scheduled ? scheduled_due : own_due;
    any = due || any;
    jump.due = (is_inside_ && (jump.is_scheduled ? !is_moving_ && due : due)).id;
  }
  const auto add = [&](Jump jump, Term due) {
    jump.due = due.id;
    equations_.jumps.push_back(std::move(jump));
  };
  const Term is_quiet = is_inside_ && !(has_changed || own_due);
  add(enter(own_due, near_miss), !is_inside_ && (has_changed || own_due || scheduled_due));
  equations_.jumps.back().assignments.push_back(
      {is_disturbed_.id, (model_has_changed || own_due || scheduled_due).id});
  add({.assignments = {{is_in_doubt_.id, Graph::zero}}, .kind = kernel::JumpKind::no_derivative},
      is_in_doubt_);
  add(note, has_changed);
  add(leave(), is_quiet && is_moving_);
  add(close(), is_quiet && !(is_moving_ || scheduled_due));
}

}  // namespace stiffsweep
