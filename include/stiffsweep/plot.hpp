// Pictures, drawn by gnuplot as PNG or SVG.
#pragma once

#include <memory>

#include "stiffsweep/analysis.hpp"
#include "stiffsweep/methods.hpp"

namespace stiffsweep {

class PlotView;

/// A picture file. Making one checks the path and looks for gnuplot, so that neither fails after a solve.
/// Each drawing replaces the one before.
class Plot {
 public:
  /// The path ends in .png or .svg.
  explicit Plot(const std::string& path);
  /// Without a drawing, it leaves no file.
  ~Plot();

  /// Draws its region of stability.
  void draw(const Method& method, const Window& window);
  /// Draws the eigenvalues over time.
  void draw(const StiffnessReport& report);
  /// Draws error against work.
  void draw(const std::vector<WorkPrecision>& points, const std::string& title = "Work against precision");

 private:
  friend class PlotWriter;
  void render(const std::string& script);

  struct Target;
  std::unique_ptr<Target> target_;
};

/// Draws trajectories if there are output times, and else the value against the sweep. Its memory is bounded.
class PlotWriter : public ParallelWriter {
 public:
  /// What the picture is of.
  enum class Shows {
    results,  ///< It shows a saved column or a summary.
    /// It shows a state at each event in the window of the summaries, against the first swept name. That
    /// needs Options::record_events.
    events,
  };

  /// `value` names a state, an output or a summary; by default the first.
  explicit PlotWriter(const std::string& path, std::string value = "", Shows shows = Shows::results);
  /// Without close(), it leaves no file.
  ~PlotWriter() override;

  void open(Layout& layout) override;
  Abilities abilities() const override;
  void write(const Chunk& chunk) override;
  void close() override;

 private:
  Plot plot_;
  std::string value_;
  Shows shows_;
  std::unique_ptr<PlotView> view_;
};

}  // namespace stiffsweep
