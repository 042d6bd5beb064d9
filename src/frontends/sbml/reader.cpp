// Assembles an SBML model into a definition.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontends/formats/sbml_module.hpp"
#include "frontends/sbml/descriptions.hpp"
#include "frontends/sbml/document.hpp"
#include "frontends/sbml/events.hpp"
#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/threads.hpp"

namespace stiffsweep::sbml {
namespace {

class Assembler {
 public:
  Assembler(const SbmlModel& source, const std::string& file, const Drivers& drivers, Definition& model)
      : symbols_(source, file, model.warnings), values_(symbols_, drivers, model), model_(model) {}

  void assemble() {
    const SbmlModel& source = symbols_.model();
    if (values_.states().size() > limits::states)
      symbols_.fail(source, fmt::format("a model may have at most {} states", limits::states));
    if (source.getNumConstraints() > 0)
      symbols_.warn(*source.getConstraint(0), "constraints are not checked");
    add_quantities();
    add_states();
    add_events(values_, model_);
    add_initial_values();
    add_columns();
    compute_defaults();
    find_typical_size();
    try {
      match_algebraic_equations(model_);
    } catch (const ModelError& error) {
      symbols_.fail(*values_.states().back()->rule, error.what());
    }
  }

 private:
  void add_quantities() {
    for (const Symbol& symbol : symbols_.all()) {
      const Term value = values_.of(symbol, Moment::running), one = value.constant(1);
      const bool is_concentration = values_.reads_as_concentration(symbol);
      const std::string description = describe(symbol, !is_concentration, symbols_.model());
      model_.descriptions[symbol.id] = model_.descriptions[symbol.id + "(0)"] = description;
      if (!symbol.species()) {
        add_quantity(symbol.id, symbol, value, one);
        // The SBML Test Suite, and scripts that follow it, call a compartment's size its amount.
        if (symbol.element->getTypeCode() == SBML_COMPARTMENT)
          add_quantity("amount:" + symbol.id, symbol, value, one);
        continue;
      }
      const Term size = values_.size_around(symbol, Moment::running);
      const bool stores_amount = !is_concentration || values_.stores_amount(symbol);
      const Term amount = !is_concentration ? value : stores_amount ? values_.stored(symbol) : value * size;
      const Term per_amount = stores_amount ? one : size.inverse(),
                 per_concentration = stores_amount ? size : one;
      add_quantity(symbol.id, symbol, value, is_concentration ? per_concentration : per_amount);
      add_quantity("amount:" + symbol.id, symbol, amount, per_amount);
      add_quantity("concentration:" + symbol.id, symbol, is_concentration ? value : value / size,
                   per_concentration);
      model_.descriptions["amount:" + symbol.id] = describe(symbol, /*as_amount=*/true, symbols_.model());
    }
    // An empty list of quantities would mean that all columns are saved by default. So even a model without
    // symbols gets one entry.
    model_.quantities.push_back({.name = no_state, .value = Graph::zero});
  }

  void add_quantity(const std::string& name, const Symbol& symbol, Term value, Term state_per_unit) {
    NamedQuantity& quantity = model_.quantities.emplace_back(NamedQuantity{.name = name, .value = value.id});
    if (!symbol.is_state() || symbol.role == Symbol::Role::algebraic) return;
    quantity.state = values_.stored(symbol).node().index();
    quantity.state_per_unit = state_per_unit.id;
  }

  void add_states() {
    for (const Symbol* const state : values_.states()) {
      model_.states.push_back(!state                          ? no_state
                              : values_.stores_amount(*state) ? "amount:" + state->id
                                                              : state->id);
      model_.rhs.push_back(state ? values_.equation_of(*state, Moment::running).id : Graph::zero);
      if (!state || state->role != Symbol::Role::algebraic) ++model_.differential;
    }
  }

  /// Adds the initial values in two rounds. The first shows which of them other formulas read, and so become
  /// parameters. The second then uses those parameters.
  void add_initial_values() {
    for (int round = 0; round < 2; ++round) {
      model_.initial.clear();
      for (const Symbol* const state : values_.states())
        model_.initial.push_back(state ? values_.initial_of(*state).id : Graph::zero);
    }
  }

  void add_columns() {
    using Role = Symbol::Role;
    const auto add_if = [&](const auto& wanted) {
      for (const Symbol& symbol : symbols_.all()) {
        if (!wanted(symbol)) continue;
        model_.columns.push_back(symbol.id);
        if (symbol.is_state() && !values_.stores_amount(symbol)) continue;
        model_.outputs.push_back(symbol.id);
        model_.output_values.push_back(values_.of(symbol, Moment::running).id);
      }
    };
    add_if([](const Symbol& symbol) {
      return symbol.species() || symbol.role == Role::rate_rule || symbol.role == Role::changed_by_events;
    });
    if (model_.columns.empty()) add_if([](const Symbol& symbol) { return symbol.math != nullptr; });
  }

  /// Computes the default values of the computed parameters. It also computes the compartments' sizes, which
  /// turn a tolerance for a concentration into one for an amount.
  void compute_defaults() {
    std::vector<NodeId> sizes;
    for (const Symbol* const state : values_.states())
      sizes.push_back(state && values_.stores_amount(*state) ? values_.size_around(*state, Moment::start).id
                                                             : Graph::one);
    model_.compute_parameters();
    model_.volumes = model_.values_at_start(sizes);
    std::ranges::replace_if(
        model_.volumes, [](double size) { return !(std::isnormal(size) && size > 0); }, 1);
    model_.atol_scales = model_.volumes;
  }

  /// Sets the typical size, which scales the default atol, since models in moles have values such as 1e-12.
  /// It is the median initial value, rounded down to a power of ten, and is at most 1.
  void find_typical_size() {
    std::vector<double> sizes = model_.initial_values();
    for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] = std::abs(sizes[i]) / model_.atol_scales[i];
    std::vector<double> sorted = sizes;
    std::erase_if(sorted, [](double size) { return !std::isnormal(size); });
    if (sorted.empty()) return;
    std::ranges::sort(sorted);
    constexpr double smallest = 1e-24;  // This is about one molecule, in moles.
    const double median = sorted[(sorted.size() - 1) / 2];
    model_.typical_size = std::clamp(std::pow(10, std::floor(std::log10(median))), smallest, 1.0);

    // A state that starts far below the others would have no correct digits, so its atol is scaled down with
    // it.
    constexpr double far_below = 1e-9, least_share = 1e-40;
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      const double share = sizes[i] / model_.typical_size;
      if (share > 0 && share < far_below) model_.atol_scales[i] *= std::max(share, least_share);
    }
  }

  static constexpr const char* no_state = "(none)";

  Symbols symbols_;
  Values values_;
  Definition& model_;
};

}  // namespace
}  // namespace stiffsweep::sbml

void stiffsweep_read_sbml(const std::string& text, const std::string& name,
                          const std::optional<std::filesystem::path>& folder,
                          const stiffsweep::Drivers& drivers, stiffsweep::Definition& model) {
  using namespace stiffsweep;
  run_on_threads(1, sbml::MathReader::stack_bytes, [&](std::size_t /*thread*/) {
    sbml::Document document = sbml::read_document(text, name, folder);
    sbml::Assembler(*document.sbml->getModel(), name, drivers, model).assemble();
    model.text = std::move(document.text);
    model.t_end = std::nan("");
  });
}
