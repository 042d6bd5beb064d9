// Lets a system slide along a switching surface when the rates on both sides point at it (Filippov 1988,
// chapter 2).
//
// Dry friction is an example: a block that sticks would otherwise switch back and forth without end. Let the
// surface be g = 0. Let f- and f+ be the rates below and above it, and s- > 0 > s+ the *speeds* at which they
// change g. While the system slides, it follows the *mean*
//
//     y' = f- + a (f+ - f-),   with a = s- / (s- - s+),
//
// which keeps g constant. Each surface gets one more mode, which is 1 while the system slides on it.
// docs/hard-models.md describes what a user sees.
#pragma once

#include <set>

#include "model/surfaces.hpp"

namespace stiffsweep {

class Sliding {
 public:
  /// Finds the surfaces whose speed depends on their own switches, and adds their modes. The equations must
  /// already have their frozen right-hand side. `other_formulas` must include all formulas that will be
  /// passed to mean().
  Sliding(Equations& equations, std::span<const Switch> switches, std::span<const NodeId> other_formulas,
          const LoweringOptions& options);

  /// Returns formulas that give the means of these formulas while the system slides, and equal them
  /// otherwise.
  std::vector<NodeId> mean(std::span<const NodeId> formulas);
  NodeId mean(NodeId formula) { return mean({&formula, 1})[0]; }

  /// Applies mean() to the right-hand side. It also changes the modes and the root functions, so that they
  /// start and end the sliding.
  void take_effect();
  /// Returns a jump that ends a system as a failure if it slides on two surfaces that one formula reads.
  /// Returns nothing if that cannot happen.
  std::optional<Jump> failure() const;

 private:
  /// A track is a surface that the system may slide on, with the formulas that describe the sliding.
  struct Track {
    Surface surface;
    Gradient normal;  ///< This is the gradient of g.
    Term is_on;
    Term rests;  ///< This is 1 if the model has a case of its own for g = 0, and that case keeps g constant.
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
  /// Each of these lists names tracks that are all read by one formula.
  std::set<std::vector<std::size_t>> coupled_;
};

/// Returns a formula that is not 0 while the system slides on any surface.
Term is_sliding(Graph& graph, std::span<const Slide> slides);
/// Returns the formulas as they are for a system that does not slide.
std::vector<NodeId> without_sliding(Graph& graph, std::span<const Slide> slides,
                                    std::span<const NodeId> formulas);

}  // namespace stiffsweep
