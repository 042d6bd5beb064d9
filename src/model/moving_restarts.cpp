// Carries sensitivities through the switches and events whose times depend on the parameters.
#include "model/moving_restarts.hpp"

#include <algorithm>
#include <cmath>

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

Term MovingRestarts::state(std::size_t copy, std::size_t i) const {
  return equations_.term(equations_.graph.state(equations_.place(copy, i)));
}

MovingRestarts::Approach MovingRestarts::approach_of(const RootFunction& root) {
  Graph& graph = equations_.graph;
  const auto along = [&](NodeId formula, const Seeds& seeds) {
    return equations_.term(differentials(graph, {&formula, 1}, seeds)[0]);
  };
  Seeds motion = equations_.seeds.back();
  for (std::size_t i = 0; i < equations_.differential / equations_.copies(); ++i)
    motion[state(velocity(), i).id] = equations_.rhs[equations_.place(velocity(), i)];
  const Term speed = along(root.margin, motion), acceleration = along(speed.id, motion);

  Approach approach{.passed = equations_.term(root.passed),
                    .speed = speed,
                    .least_speed = zero_,
                    .tolerance = zero_,
                    .grazes = zero_};
  Term influence = zero_;
  for (std::size_t copy = 1; copy < velocity(); ++copy) {
    Seeds at_fixed_time = equations_.seeds[copy - 1];
    at_fixed_time.erase(graph.time());
    const Term change = along(root.margin, at_fixed_time);
    approach.shifts.push_back(change.select(-change / speed, zero_));
    influence = influence.max(change.abs());
  }
  if (influence.is_zero()) return approach;
  const Term rtol = equations_.tolerance(SlotTable::relative_tolerance);
  approach.tolerance = zero_.constant(least_uncertainty) * rtol * influence;
  const Gradient gradient = jacobian(graph, {&root.margin, 1})[0];
  for (const auto& [i, slope] : gradient) {
    const Term of_state = equations_.tolerance(i) + rtol * equations_.term(graph.state(i)).abs();
    approach.tolerance = approach.tolerance + equations_.term(slope).abs() * of_state;
    approach.least_speed = approach.least_speed + equations_.term(slope).abs() * equations_.tolerance(i);
  }
  const Term reach = zero_.constant(2 * grazing_tolerances) * approach.tolerance;
  approach.grazes = speed * speed <= acceleration.abs() * reach && approach.tolerance < influence;
  return approach;
}

void MovingRestarts::study_roots() {
  for (const RootFunction& root : equations_.roots) approaches_.push_back(approach_of(root));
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

Term MovingRestarts::as_before(Term formula) const {
  return equations_.term(equations_.graph.rewrite({&formula.id, 1}, [&](NodeId old, NodeId rebuilt) {
    const auto earlier = earlier_.find(old);
    return earlier == earlier_.end() ? rebuilt : earlier->second;
  })[0]);
}

/// Whether the rates, or what is summarized, jump. Where they do not, a shift changes nothing, and may be
/// infinite.
Term MovingRestarts::is_felt(Term largest_shift) {
  Term felt = zero_;
  const auto compare = [&](NodeId formula, std::size_t state) {
    const Term after = equations_.term(formula), before = as_before(after);
    if (after.id == before.id) return;
    const Term limit = zero_.constant(unfelt_share) * equations_.tolerance(static_cast<int>(state));
    felt = felt || !(after.equals(before) || (after - before).abs() * largest_shift <= limit);
  };
  for (std::size_t i = 0; i < equations_.order(); ++i)
    compare(equations_.rhs[equations_.place(0, i)], equations_.place(0, i));
  for (const NodeId quantity : equations_.watched) compare(quantity, 0);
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
  std::vector<Term> shifts;
  Term largest = zero_;
  for (std::size_t copy = 1; copy < velocity(); ++copy) {
    shifts.push_back(as_before(first_passed(copy)));
    largest = largest.max(shifts.back().abs());
  }
  const Term matters = any_due || is_felt(largest);
  Jump jump{.kind = kernel::JumpKind::silent};
  const auto assign = [&](Term target, Term value) { jump.assignments.push_back({target.id, value.id}); };
  assign(is_inside_, zero_.constant(1));
  assign(is_moving_, matters && zero_ < largest);
  assign(is_in_doubt_, near_miss || (matters && as_before(crossing_is_in_doubt())));
  for (std::size_t copy = 1; copy < velocity(); ++copy) {
    const Term shift = matters.select(shifts[copy - 1].finite(), zero_);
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
