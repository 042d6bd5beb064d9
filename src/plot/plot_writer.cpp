// Chooses how to draw a run.
#include <algorithm>

#include "model/definition.hpp"
#include "plot/view.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/plot.hpp"
#include "support/text.hpp"

namespace stiffsweep {

namespace {

std::unique_ptr<PlotView> view_of_events(const Layout& layout, const std::string& state) {
  const Definition& model = layout.model.definition();
  if (!layout.options.record_events) throw InputError("a plot of events needs Options::record_events");
  if (model.events.empty() && model.jumps.empty())
    throw InputError(
        "--plot-events needs a model with events; a line such as 'global 1 x {}' adds one that changes "
        "nothing");
  if (shown_swept(layout).empty())
    throw InputError("--plot-events draws against a swept name, so it needs a --sweep");
  return bifurcations(
      layout, model.state_named(state, model.states.size(), "a state of the model, for --plot-events"));
}

}  // namespace

PlotWriter::PlotWriter(const std::string& path, std::string value, Shows shows)
    : plot_(path), value_(std::move(value)), shows_(shows) {}
PlotWriter::~PlotWriter() = default;

void PlotWriter::open(Layout& layout) {
  if (shows_ == Shows::events) {
    view_ = view_of_events(layout, value_);
    return;
  }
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
  // A run that asks for an ignition delay or a Lyapunov exponent, and saves no trajectories, draws that value
  // by default.
  const Quantity& of_map = layout.options.lyapunov     ? quantities.back()
                           : delay != quantities.end() ? *delay
                                                       : quantities[0];
  const Quantity& usual = layout.rows() == 1 ? of_map : quantities[0];
  const Quantity chosen =
      value_.empty() ? usual : quantities[require_name(value_, names, "a saved state, output or summary")];
  std::vector<Quantity> derivatives;
  for (const std::string& by : layout.wrt) {
    const auto derivative =
        std::ranges::find(quantities, "d(" + chosen.name + ")/d(" + by + ")", &Quantity::name);
    if (derivative != quantities.end()) derivatives.push_back(*derivative);
  }

  const bool has_trajectories = (layout.rows() > 1 || layout.rows_are_records()) && !chosen.is_summary;
  if (!derivatives.empty() && !has_trajectories &&
      (shown_swept(layout).empty() || (chosen.is_delay && derivatives.size() > 1))) {
    view_ = ranking(layout, chosen, derivatives);
  } else if (has_trajectories && layout.systems() > most_lines) {
    view_ = bands(layout, chosen);
  } else if (has_trajectories) {
    quantities.resize(std::min(layout.variables.size(), most_lines));
    view_ = trajectories(layout, layout.systems() == 1 && value_.empty() ? quantities : std::vector{chosen});
  } else if (!shown_swept(layout).empty()) {
    view_ = landscape(layout, chosen);
  } else {
    throw InputError("--plot has only one number to draw" +
                     std::string(layout.hidden_swept > 0 ? " for each ID" : "") +
                     "; add output times with --save-at, or a --sweep");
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
