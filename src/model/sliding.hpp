// Lets a system slide along a switching surface that both its sides point at (Filippov 1988, chapter 2).
//
// docs/hard-models.md gives the rule, with the speeds s- and s+ and the share a that are used here. Each
// surface has one more mode, which is 1 while the system slides on it.
#pragma once

#include <set>

#include "model/surfaces.hpp"

namespace stiffsweep {

class Sliding {
 public:
  /// Finds the surfaces whose own speed depends on their switches, and adds their modes. The equations must
  /// have their frozen right-hand side. `other_formulas` are all that will be passed to mean().
  Sliding(Equations& equations, std::span<const Switch> switches, std::span<const NodeId> other_formulas,
          const LoweringOptions& options);

  /// Returns formulas that have their means while the system slides, and are else the same as these.
  std::vector<NodeId> mean(std::span<const NodeId> formulas);
  NodeId mean(NodeId formula) { return mean({&formula, 1})[0]; }

  /// Applies mean() to the right-hand side, and makes the modes and the root functions start and end the
  /// sliding.
  void take_effect();
  /// Returns a jump that ends a system which slides on two surfaces that one formula reads, if that can
  /// happen.
  std::optional<Jump> failure() const;

 private:
  struct Track {
    Surface surface;
    Gradient normal;  ///< It is the gradient of g.
    Term is_on;
    Term rests;         ///< The model has a case of its own for g = 0, and that keeps g as it is.
    Term below, above;  ///< These are the speeds s- and s+.
  };

  bool follow_algebraic_states(Surface& surface);
  bool can_slide(Surface& surface, const Gradient& normal);
  Term speed_beside(const Track& track, std::span<const NodeId> rates, Surface::Side side);
  Term rests_by_own_rule(const Track& track, std::span<const NodeId> rates);
  Term is_within(const Track& track, double tolerances, double roundings, Term speed);
  void take_mean_of_equations();
  NodeId settled_mode(const Track& track);
  void hold_switches(const Track& track);

  Equations& equations_;
  Graph& graph_;
  const LoweringOptions& options_;
  std::vector<Track> tracks_;
  std::set<std::vector<std::size_t>> coupled_;  // Each of these lists has the tracks that one formula reads.
};

}  // namespace stiffsweep
