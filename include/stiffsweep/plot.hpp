// Declares the classes that draw pictures, as PNG or SVG files, by means of gnuplot.
#pragma once

#include <memory>

#include "stiffsweep/analysis.hpp"
#include "stiffsweep/methods.hpp"

namespace stiffsweep {

class PlotView;

/// A picture file. The constructor checks the path and looks for gnuplot, so that such faults show before a
/// long solve. Each drawing replaces the previous one.
class Plot {
 public:
  /// Prepares to draw to this path, which must end in .png or .svg.
  explicit Plot(const std::string& path);
  /// Leaves no file behind if nothing has been drawn.
  ~Plot();

  /// Draws the method's region of stability within the window.
  void draw(const Method& method, const Window& window);
  /// Draws the eigenvalues of the Jacobian against time.
  void draw(const StiffnessReport& report);
  /// Draws the error against the work, from the result of compare().
  void draw(const std::vector<WorkPrecision>& points, const std::string& title = "Work against precision");

 private:
  friend class PlotWriter;
  void render(const std::string& script);

  struct Target;
  std::unique_ptr<Target> target_;
};

/// A writer that draws the results. If the run has output times, it draws trajectories. Otherwise it draws
/// one value against the swept names. Its memory is bounded, however large the sweep is.
class PlotWriter : public ParallelWriter {
 public:
  /// The choice of what the picture shows.
  enum class Shows {
    results,  ///< The picture shows a saved column or a summary.
    /// The picture shows the value of a state at each event, against the first swept name. Only the events
    /// within the window of the summaries count. The run must have Options::record_events set.
    events,
  };

  /// Prepares to draw to this path. `value` names the state, output or summary to draw, and the default is
  /// the first.
  explicit PlotWriter(const std::string& path, std::string value = "", Shows shows = Shows::results);
  /// Leaves no file behind if close() has not been called.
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
