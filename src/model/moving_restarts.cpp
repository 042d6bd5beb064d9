// Carries sensitivities through the switches and events whose times depend on the parameters.
#include "model/moving_restarts.hpp"

#include <algorithm>
#include <cmath>

#include "model/tangents.hpp"

namespace stiffsweep {
namespace {

/// If a root function turns back within this many tolerances of 0, it is uncertain whether it has crossed 0.
constexpr double grazing_tolerances = 10;
/// A root function of the time alone has no error from the integration. It is taken to be as uncertain as if
/// the parameters were off by this fraction of rtol.
constexpr double least_uncertainty = 1e-3;
/// Two roots at the same time move together if the relative difference of their shifts is at most this.
constexpr double same_shift = 1e-3;
/// A switch is not *felt* if it would change no sensitivity by more than this fraction of atol.
constexpr double unfelt_share = 0.01;

}  // namespace

MovingRestarts::MovingRestarts(Equations& equations)
    : equations_(equations),
      zero_(equations.term(Graph::zero)),
      is_inside_(equations.add_variable(Graph::one)),  // The start counts as a restart that does not move.
      is_disturbed_(equations.add_variable(Graph::one)),
      is_moving_(equations.add_variable()),
      is_noticed_(equations.add_variable()),
      is_in_doubt_(equations.add_variable()),
      is_at_start_(equations.add_variable(Graph::one)) {
  for (std::size_t copy = 2; copy < equations.copies(); ++copy) shifts_.push_back(equations.add_variable());
}

/// Returns g'' for each root function, given the formulas for g'. Only here are the rates of a further copy
/// needed as formulas. So they are built only for those components of the velocity that the speeds read.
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

void MovingRestarts::find_tolerance(Approach& approach, const Gradient& gradient, Term acceleration) {
  const Term rtol = equations_.tolerance(SlotTable::relative_tolerance);
  if (gradient.empty()) approach.tolerance = zero_.constant(least_uncertainty) * rtol * approach.influence;
  for (const auto& [i, slope] : gradient) {
    approach.tolerance = approach.tolerance + equations_.term(slope).abs() * equations_.tolerance_of(i);
    approach.least_speed = approach.least_speed + equations_.term(slope).abs() * equations_.tolerance(i);
  }
  const Term reach = zero_.constant(2 * grazing_tolerances) * approach.tolerance;
  approach.grazes = approach.speed * approach.speed <= acceleration.abs() * reach &&
                    approach.tolerance < approach.influence;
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
                      .influence = zero_,
                      .tolerance = zero_,
                      .grazes = zero_};
    for (const std::vector<NodeId>& of_copy : changes) {
      const Term change = equations_.term(of_copy[j]);
      approach.shifts.push_back(change.select(-change / approach.speed, zero_));
      approach.influence = approach.influence.max(change.abs());
    }
    if (!approach.influence.is_zero()) find_tolerance(approach, gradients[j], equations_.term(bends[j]));
    approaches_.push_back(std::move(approach));
  }
}

/// Returns a formula for the shift of a root that has just been passed, which is 0 if there is none.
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

/// Returns the formulas as they were before the restart changed the modes, levels and scheduled slots.
std::vector<NodeId> MovingRestarts::as_before(std::span<const NodeId> formulas) const {
  return equations_.graph.substitute(formulas, earlier_);
}

/// Returns a formula that is 1 if a rate or a summarized quantity jumps by enough to matter. If none does,
/// the shift has no effect, and it may even be infinite.
Term MovingRestarts::is_felt(Term largest_shift) {
  std::vector<NodeId> formulas = equations_.rhs;
  formulas.insert(formulas.end(), equations_.watched.begin(), equations_.watched.end());
  const std::vector<NodeId> earlier = as_before(formulas);
  Term felt = zero_;
  for (std::size_t i = 0; i < formulas.size(); ++i) {
    const Term after = equations_.term(formulas[i]), before = equations_.term(earlier[i]);
    if (after.id == before.id) continue;
    // A summarized quantity has no atol of its own, so it uses that of the first state.
    const std::size_t place = i < equations_.order() ? equations_.place(0, i) : 0;
    const Term limit = zero_.constant(unfelt_share) * equations_.tolerance(static_cast<int>(place));
    felt = felt || !(after.equals(before) || (after - before).abs() * largest_shift <= limit);
  }
  return felt;
}

/// Returns a formula that is 1 if a root that has been passed only grazes 0, or if two such roots move
/// differently.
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

/// Returns the leaves of the slots that can change without a jump.
std::vector<NodeId> MovingRestarts::self_changing() const {
  std::vector<NodeId> leaves;
  for (const Slot kind : {Slot::scheduled, Slot::mode, Slot::level}) {
    for (std::size_t j = 0; j < equations_.slots.count(kind); ++j)
      leaves.push_back(equations_.graph.slot(kind, j));
  }
  return leaves;
}

/// Adds a mode for each event that tells when its root function starts to fall. Returns a formula that is 1
/// if a root function has just done that close to 0. An event that only just fails to fire makes the
/// derivatives as doubtful as one that only just fires.
Term MovingRestarts::watch_near_misses() {
  Term in_doubt = zero_;
  for (std::size_t j = 0; j < approaches_.size(); ++j) {
    const RootFunction root = equations_.roots[j];
    const Approach& approach = approaches_[j];
    if (!root.of_event || root.on_time_alone || approach.grazes.is_zero()) continue;
    // When the system is at rest, the sign of the speed is noise. So the speed must exceed its tolerance.
    const Term reach = zero_.constant(grazing_tolerances);
    const Term falls = add_mode(-approach.speed - reach * approach.least_speed);
    const Term fell = equations_.add_variable();
    earlier_[falls.id] = fell.id;
    const Term is_near = equations_.term(root.margin).abs() <= reach * approach.tolerance;
    in_doubt = in_doubt || (falls && !fell && is_near && approach.grazes);
  }
  return in_doubt;
}

/// Returns a formula that is 1 if a root at the very start makes a derivative one-sided. Such a root moves
/// into the interval or out of it as the parameters change, as with a lag of 0. That is harmless only if the
/// rates, and the jumps that are due, are the same on both sides of the root.
Term MovingRestarts::starts_on_moving_root() {
  Term result = zero_;
  std::map<NodeId, Term> beyond;
  for (std::size_t j = 0; j < approaches_.size(); ++j) {
    const RootFunction root = equations_.roots[j];
    if (approaches_[j].influence.is_zero()) continue;
    const Term is_on_root = equations_.term(root.margin).equals(zero_) && zero_ < approaches_[j].influence;
    if (root.mode == Graph::zero) {
      result = is_on_root || result;
    } else {
      Term& mode = beyond.try_emplace(root.mode, equations_.term(root.mode)).first->second;
      mode = is_on_root.select(equations_.term(root.mode_beyond), mode);
    }
  }
  std::vector<NodeId> here = equations_.rhs;
  for (const Jump& jump : equations_.jumps) here.push_back(jump.due);
  const std::vector<NodeId> there = equations_.graph.rewrite(here, [&](NodeId old, NodeId rebuilt) {
    const auto mode = beyond.find(old);
    return mode == beyond.end() ? rebuilt : mode->second.id;
  });
  for (std::size_t i = 0; i < here.size(); ++i) {
    if (there[i] != here[i])
      result = zero_ < (equations_.term(there[i]) - equations_.term(here[i])).abs() || result;
  }
  return result;
}

Jump MovingRestarts::enter(Term any_due, Term near_miss) {
  std::vector<NodeId> shifts;
  for (std::size_t copy = 1; copy < velocity(); ++copy) shifts.push_back(first_passed(copy).id);
  shifts = as_before(shifts);
  Term largest = zero_;
  for (const NodeId shift : shifts) largest = largest.max(equations_.term(shift).abs());
  const Term was_in_doubt = equations_.term(as_before(std::array{crossing_is_in_doubt().id})[0]);
  const Term felt = is_felt(largest), matters = any_due || felt;
  Jump jump{.kind = kernel::JumpKind::silent};
  const auto assign = [&](Term target, Term value) { jump.assignments.push_back({target.id, value.id}); };
  assign(is_inside_, zero_.constant(1));
  assign(is_moving_, matters && zero_ < largest);
  assign(is_noticed_, felt);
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

/// Returns the jump that tells the kernel that this restart moves. If a dose, a measurement or an output has
/// the same time, the restart comes before or after it as the parameters change, so the derivatives are in
/// doubt.
Jump MovingRestarts::announce(Term scheduled_due) const {
  return {.assignments = {{is_noticed_.id, Graph::zero}, {is_in_doubt_.id, scheduled_due.id}},
          .kind = kernel::JumpKind::moving};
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

/// Returns a formula that is 1 if the sensitivities say that a sliding system leaves its surface. In truth
/// the system stays on the surface as the parameters change. The sensitivities disagree if the system was put
/// right on the surface, as by its initial value. A change of the parameters then makes the sliding begin a
/// moment sooner or later, and no restart has accounted for that.
Term MovingRestarts::strays_from_surface() {
  constexpr double share = 0.01, atols = 100;
  Term result = zero_;
  for (const Slide& slide : equations_.slides) {
    const Tangents tangents(equations_, {slide.g});
    const Gradient normal = jacobian(equations_.graph, {&slide.g, 1})[0];
    // The system may also lie on the surface without sliding, as an empty tank does without an inflow.
    Term tolerance = zero_, speed = zero_;
    for (const auto& [i, slope] : normal) {
      tolerance = tolerance + equations_.term(slope).abs() * equations_.tolerance_of(i);
      speed = speed + equations_.term(slope) * equations_.term(equations_.rhs[i]);
    }
    const Term is_on =
        equations_.term(slide.is_on) || (speed.equals(zero_) && equations_.term(slide.g).abs() <= tolerance);
    for (std::size_t copy = 1; copy < velocity(); ++copy) {
      Term limit = zero_;
      for (const auto& [i, slope] : normal) {
        const Term of_state =
            zero_.constant(share) * state(copy, i).abs() + zero_.constant(atols) * equations_.tolerance(i);
        limit = limit + equations_.term(slope).abs() * of_state;
      }
      const Term change = equations_.term(tangents.at_fixed_time(copy)[0]);
      result = (is_on && limit < change.abs()) || result;
    }
  }
  return result;
}

Jump MovingRestarts::close() {
  Jump jump{.assignments = {{is_inside_.id, Graph::zero}, {is_at_start_.id, Graph::zero}},
            .kind = kernel::JumpKind::silent};
  for (std::size_t i = 0; i < equations_.differential / equations_.copies(); ++i)
    jump.assignments.push_back(
        {state(velocity(), i).id,
         is_disturbed_.select(equations_.term(equations_.rhs[i]), state(velocity(), i)).id});
  if (!equations_.slides.empty()) jump.assignments.push_back({is_in_doubt_.id, strays_from_surface().id});
  if (last_time_) jump.assignments.push_back({last_time_->id, equations_.graph.time()});
  return jump;
}

void MovingRestarts::wrap_jumps() {
  const Term is_one_sided = starts_on_moving_root(), near_miss = watch_near_misses();
  // This jump brings the earlier values up to date. Until it has fired, the algebraic equations may not have
  // been solved for the new values.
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
    if (jump.kind == kernel::JumpKind::event || is_dose(jump.kind))
      jump.assignments.push_back({is_noticed_.id, Graph::one});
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
  add({.assignments = {{is_at_start_.id, Graph::zero}}, .kind = kernel::JumpKind::no_derivative},
      is_at_start_ && is_one_sided);
  add(note, has_changed);
  add(announce(scheduled_due), is_quiet && is_moving_ && is_noticed_);
  add(leave(), is_quiet && is_moving_ && !is_noticed_);
  add(close(), is_quiet && !(is_moving_ || scheduled_due));
}

}  // namespace stiffsweep
