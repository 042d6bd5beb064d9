// Lets a system slide along a switching surface when the rates on both sides point at it.
#include "model/sliding.hpp"

#include <algorithm>

#include "model/seams.hpp"

namespace stiffsweep {
namespace {

/// At a restart, a system slides only if it is within this many tolerances, plus this many rounding errors,
/// of the surface. The distance is so small that practically any jump off the surface releases the system.
constexpr double tolerances_at_restart = 1e-6, roundings_at_restart = 16;
/// A sliding system restarts once the errors of its steps have taken it this far from the surface. It is
/// released there, and comes right back.
constexpr double tolerances_of_drift = 1, roundings_of_drift = 64;

}  // namespace

Sliding::Sliding(Equations& equations, std::span<const Switch> switches,
                 std::span<const NodeId> other_formulas, const LoweringOptions& options)
    : equations_(equations), graph_(equations.graph), options_(options) {
  const Term zero = equations.term(Graph::zero);
  for (Surface& surface : find_surfaces(graph_, switches, other_formulas)) {
    Gradient normal = jacobian(graph_, {&surface.g, 1})[0];
    if (!can_slide(surface, normal)) continue;
    const Term is_on = equations.term(equations.slots.add(graph_, Slot::mode));
    Track track{std::move(surface), std::move(normal), is_on, zero, zero, zero};
    track.rests = rests_by_own_rule(track, equations.rhs);
    track.below = speed_beside(track, equations.rhs, Surface::below);
    track.above = speed_beside(track, equations.rhs, Surface::above);
    equations.slides.push_back({.is_on = is_on.id, .g = track.surface.g});
    tracks_.push_back(std::move(track));
  }
}

/// Adds to Surface::sides the values of the algebraic states that jump with the surface's switches. Returns
/// false if such a value has no formula, because its equation is not linear in its unknown or has several
/// unknowns.
bool Sliding::follow_algebraic_states(Surface& surface) {
  const auto is_algebraic = [&](NodeId id) {
    return graph_[id].op == Op::state &&
           static_cast<std::size_t>(graph_[id].index()) >= equations_.differential;
  };
  const std::span constraints = std::span(equations_.rhs).subspan(equations_.differential);
  std::vector<bool> is_solved(constraints.size());
  for (std::size_t k = 0; k < constraints.size();) {
    const Term equation = equations_.term(constraints[k]),
               z = equations_.state(0, equations_.differential + k);
    if (is_solved[k] || !surface.changes(graph_, {&equation.id, 1})) {
      ++k;
      continue;
    }
    const Term slope = equations_.term(differentials(graph_, {&equation.id, 1}, {{z.id, Graph::one}})[0]);
    const Term value = -equation.with(z, z.constant(0)) / slope;
    const std::array values = {surface.on_side(graph_, {&value.id, 1}, Surface::below)[0],
                               surface.on_side(graph_, {&value.id, 1}, Surface::above)[0],
                               surface.on_side(graph_, {&value.id, 1}, Surface::on)[0]};
    if (std::ranges::any_of(graph_.needed_by(values), is_algebraic)) return false;
    surface.sides[z.id] = values;
    is_solved[k] = true;
    k = 0;  // Earlier equations may read this state.
  }
  return true;
}

/// Returns whether the system may slide on the surface. The surface must not read an algebraic state, since
/// that has no rate from which the speed could be computed.
bool Sliding::can_slide(Surface& surface, const Gradient& normal) {
  std::vector<NodeId> rates;
  for (const Partial& entry : normal) {
    if (static_cast<std::size_t>(entry.state) >= equations_.differential) return false;
    rates.push_back(equations_.rhs[entry.state]);
  }
  return follow_algebraic_states(surface) && !is_seam(equations_, surface, normal, rates) &&
         surface.changes(graph_, rates);
}

/// Returns the speed at which g changes on one side of the surface. It is measured on the clock, which runs
/// forward even if the time does not.
Term Sliding::speed_beside(const Track& track, std::span<const NodeId> rates_of_states, Surface::Side side) {
  std::vector<NodeId> read, velocity(equations_.differential, Graph::zero);
  for (const Partial& entry : track.normal) read.push_back(rates_of_states[entry.state]);
  auto rate = (read = track.surface.on_side(graph_, read, side)).begin();
  for (const Partial& entry : track.normal) velocity[entry.state] = *rate++;
  const Term speed = equations_.term(rates(graph_, {&track.surface.g, 1}, velocity)[0]);
  return options_.runs_backward ? -speed : speed;
}

/// Returns a formula that is 1 while the model's own case for g = 0 holds the system on the surface. That
/// case is then used instead of the mean of the other two. Static friction is often written in this way, with
/// three cases for v > 0, v < 0 and v = 0.
Term Sliding::rests_by_own_rule(const Track& track, std::span<const NodeId> rates_of_states) {
  const Term on = speed_beside(track, rates_of_states, Surface::on), zero = on.constant(0);
  const bool is_case_of_its_own = on.id != speed_beside(track, rates_of_states, Surface::below).id &&
                                  on.id != speed_beside(track, rates_of_states, Surface::above).id;
  return is_case_of_its_own ? on.equals(zero) : zero;
}

std::vector<NodeId> Sliding::mean(std::span<const NodeId> formulas) {
  std::vector<NodeId> result(formulas.begin(), formulas.end());
  std::vector<std::vector<std::size_t>> read(formulas.size());
  for (std::size_t number = 0; number < tracks_.size(); ++number) {
    const Track& track = tracks_[number];
    const Term share = (track.below / (track.below - track.above)).finite();
    const std::vector<NodeId> lows = track.surface.on_side(graph_, formulas, Surface::below),
                              highs = track.surface.on_side(graph_, formulas, Surface::above),
                              owns = track.surface.on_side(graph_, formulas, Surface::on);
    for (std::size_t k = 0; k < formulas.size(); ++k) {
      if (lows[k] == formulas[k]) continue;
      const Term low = equations_.term(lows[k]), high = equations_.term(highs[k]);
      const Term value = track.rests.select(equations_.term(owns[k]), low + share * (high - low));
      result[k] = track.is_on.select(value, equations_.term(result[k])).id;
      read[k].push_back(number);
    }
  }
  for (const std::vector<std::size_t>& numbers : read) {
    if (numbers.size() > 1) coupled_.insert(numbers);
  }
  return result;
}

/// Returns a formula that is 1 if the system is near the surface. `speed` turns the rounding error of the
/// time into a distance.
Term Sliding::is_within(const Track& track, double tolerances, double roundings, Term speed) {
  Term tolerance = speed.constant(0), size = (speed * equations_.term(graph_.time())).abs();
  for (const auto& [state, slope] : track.normal) {
    tolerance = tolerance + equations_.term(slope).abs() * equations_.tolerance_of(state);
    size = size + (equations_.term(slope) * equations_.state(0, state)).abs();
  }
  return equations_.term(track.surface.g).abs() <=
         speed.constant(tolerances) * tolerance + speed.constant(roundings * options_.epsilon()) * size;
}

/// Returns the formula that says whether the system slides once the modes are up to date. The speeds in it
/// include any sliding on other surfaces. They read the current values of the other switches, and not their
/// modes.
NodeId Sliding::settled_mode(const Track& track) {
  const std::vector<NodeId> off_track = graph_.substitute(equations_.rhs, {{track.is_on.id, Graph::zero}});
  const Term below = speed_beside(track, off_track, Surface::below),
             above = speed_beside(track, off_track, Surface::above), zero = below.constant(0);
  const Term is_held = track.is_on.select(zero <= below && above <= zero, zero < below && above < zero);
  const Term slides = (rests_by_own_rule(track, off_track) || is_held) &&
                      is_within(track, tolerances_at_restart, roundings_at_restart, below - above);
  const std::vector<NodeId> settled = equations_.slots.settled();
  return graph_.rewrite(std::array{slides.id}, [&](NodeId old, NodeId rebuilt) {
    return graph_[old].is(Slot::mode) && settled[graph_[old].index()] != Graph::zero
               ? settled[graph_[old].index()]
               : rebuilt;
  })[0];
}

/// Keeps the surface's own switches from causing restarts while the system slides. The first of their root
/// functions then tells instead when one side stops pointing at the surface.
void Sliding::hold_switches(const Track& track) {
  const Term zero = track.is_on.constant(0),
             letting_go = track.rests.select(zero.constant(-1), (-track.below).max(track.above));
  const Term is_released = zero < letting_go || !is_within(track, tolerances_of_drift, roundings_of_drift,
                                                           track.below - track.above);
  std::map<NodeId, NodeId> held;
  for (RootFunction& root : equations_.roots) {
    if (std::ranges::count(track.surface.switches, root.mode, &Switch::mode) == 0) continue;
    const bool is_first = held.empty();
    const Term passed = equations_.term(root.passed);
    held[passed.id] = track.is_on.select(is_first ? is_released : zero, passed).id;
    root.margin =
        track.is_on.select(is_first ? letting_go : zero.constant(-1), equations_.term(root.margin)).id;
    root.passed = track.is_on.select(is_first ? zero < letting_go : zero, passed).id;
  }
  equations_.crossed = graph_.substitute({&equations_.crossed, 1}, held)[0];
}

void Sliding::take_mean_of_equations() {
  const std::vector<NodeId> own = equations_.rhs;
  std::ranges::copy(mean(std::span(own).first(equations_.differential)), equations_.rhs.begin());
  for (const Track& track : tracks_) {
    const auto set = [&](std::size_t state, Term while_sliding) {
      equations_.rhs[state] = track.is_on.select(while_sliding, equations_.term(equations_.rhs[state])).id;
    };
    // If a fixed surface reads a single state, that state's rate is set to exactly 0, so that rounding cannot
    // make it cross anything.
    if (track.normal.size() == 1 && !graph_[track.surface.g].has(on_time))
      set(track.normal.front().state, track.is_on.constant(0));
    for (std::size_t i = equations_.differential; i < own.size(); ++i) {
      const Term z = equations_.state(0, i);
      if (track.surface.sides.contains(z.id)) set(i, z - equations_.term(mean(z.id)));
    }
  }
}

void Sliding::take_effect() {
  if (tracks_.empty()) return;
  std::vector<NodeId> speeds;
  for (const Track& track : tracks_)
    speeds.push_back(
        rates(graph_, {&track.surface.g, 1}, std::span(equations_.rhs).first(equations_.differential))[0]);
  mean(speeds);  // This call only notes which surfaces the speed of another surface reads.
  take_mean_of_equations();
  std::vector<NodeId> modes;
  for (const Track& track : tracks_) modes.push_back(settled_mode(track));

  std::map<NodeId, NodeId> held;  // This maps each live switch to the value that its mode takes at a restart.
  for (std::size_t k = 0; k < tracks_.size(); ++k) {
    const Track& track = tracks_[k];
    const Term goes_on = track.is_on && equations_.term(modes[k]);
    hold_switches(track);
    // A state that is kept from going negative arrives at a surface at 0 without crossing it. So the start of
    // the sliding must cause a restart by itself.
    const auto is_kept = [&](const Partial& entry) {
      return std::ranges::count(equations_.nonnegative, entry.state) > 0;
    };
    if (std::ranges::any_of(track.normal, is_kept))
      equations_.crossed =
          ((!track.is_on && equations_.term(modes[k])) || equations_.term(equations_.crossed)).id;
    for (const Switch& own : track.surface.switches)
      held[own.live] = goes_on.select(equations_.term(own.mode), equations_.term(own.live)).id;
  }
  std::vector<NodeId> settled = graph_.substitute(equations_.slots.settled(), held);
  for (std::size_t k = 0; k < tracks_.size(); ++k) settled[graph_[tracks_[k].is_on.id].index()] = modes[k];
  equations_.slots.set_settled(settled);
}

std::optional<Jump> Sliding::failure() const {
  Term due = equations_.term(Graph::zero);
  for (const std::vector<std::size_t>& numbers : coupled_) {
    Term count = due.constant(0);
    for (const std::size_t number : numbers) count = count + tracks_[number].is_on;
    due = due.constant(1) < count || due;
  }
  return due.is_zero() ? std::nullopt
                       : std::optional(Jump{.due = due.id, .kind = kernel::JumpKind::overflow});
}

Term is_sliding(Graph& graph, std::span<const Slide> slides) {
  Term count{&graph, Graph::zero};
  for (const Slide& slide : slides) count = count + Term{&graph, slide.is_on};
  return count;
}

std::vector<NodeId> without_sliding(Graph& graph, std::span<const Slide> slides,
                                    std::span<const NodeId> formulas) {
  return graph.rewrite(formulas, [&](NodeId old, NodeId rebuilt) {
    const bool is_flag = graph[old].is(Slot::mode) && std::ranges::count(slides, old, &Slide::is_on) > 0;
    return is_flag ? Graph::zero : rebuilt;
  });
}

}  // namespace stiffsweep
