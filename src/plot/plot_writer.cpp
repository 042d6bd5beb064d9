// Chooses how to draw a run.
#include <algorithm>

#include "plot/view.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/plot.hpp"
#include "support/text.hpp"

namespace stiffsweep {

PlotWriter::PlotWriter(const std::string& path, std::string value) : plot_(path), value_(std::move(value)) {}
PlotWriter::~PlotWriter() = default;

void PlotWriter::open(Layout& layout) {
  std::vector<Quantity> quantities;
  for (const Layout::Variable& variable : layout.variables)
    quantities.push_back({.name = variable.name, .column = variable.column, .is_summary = false});
  for (std::size_t k = 0; k < layout.summaries.size(); ++k)
    quantities.push_back({.name = layout.summaries[k],
                          .column = k,
                          .is_summary = true,
                          .is_delay = layout.options.gas.ignition && layout.summaries[k] == "delay"});
  std::vector<std::string> names(quantities.size());
  std::ranges::transform(quantities, names.begin(), &Quantity::name);
  const auto delay = std::ranges::find_if(quantities, &Quantity::is_delay);
  const Quantity& usual = delay != quantities.end() && layout.rows() == 1 ? *delay : quantities[0];
  const Quantity chosen =
      value_.empty() ? usual : quantities[require_name(value_, names, "a saved state, output or summary")];
  std::vector<Quantity> derivatives;
  for (const std::string& by : layout.wrt) {
    const auto derivative =
        std::ranges::find(quantities, "d(" + chosen.name + ")/d(" + by + ")", &Quantity::name);
    if (derivative != quantities.end()) derivatives.push_back(*derivative);
  }

  const bool has_trajectories = layout.rows() > 1 && !chosen.is_summary;
  if (!derivatives.empty() && !has_trajectories &&
      (layout.swept.empty() || (chosen.is_delay && derivatives.size() > 1))) {
    view_ = ranking(layout, chosen, derivatives);
  } else if (has_trajectories) {
    quantities.resize(std::min(layout.variables.size(), most_lines));
    view_ = trajectories(layout, layout.systems() == 1 && value_.empty() ? quantities : std::vector{chosen});
  } else if (!layout.swept.empty()) {
    view_ = landscape(layout, chosen);
  } else {
    throw InputError("--plot has only one number to draw; add output times with --save-at, or a --sweep");
  }
}

PlotWriter::Abilities PlotWriter::abilities() const {
  return unless_derived<PlotWriter>({.selection_only = true});
}

void PlotWriter::write(const Chunk& chunk) { view_->add(chunk); }

void PlotWriter::close() {
  Script script;
  view_->draw(script);
  plot_.render(script.finish());
}

}  // namespace stiffsweep
