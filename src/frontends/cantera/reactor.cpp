// Makes a model of a closed reactor from a Cantera file. docs/chemistry.md has its equations.
#include "frontends/cantera/reactor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontends/cantera/kinetics.hpp"
#include "frontends/cantera/mixtures.hpp"
#include "frontends/cantera/phase.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep::cantera {
namespace {

class ReactorBuilder {
 public:
  ReactorBuilder(const Mechanism& mechanism, const Drivers& drivers)
      : mechanism_(mechanism),
        species_(mechanism.species),
        drivers_(drivers),
        gas_(drivers.gas),
        kind_(gas_.reactor.value_or(Reactor::constant_pressure)) {}

  Definition build() && {
    add_start();
    add_equations();
    if (gas_.ignition) add_ignition();
    model_.compute_parameters();
    model_.differential = model_.states.size();
    model_.columns = model_.states;
    model_.t_end = std::nan("");
    model_.typical_size = 1e-6;  // Chemical radicals matter at mass fractions far below the usual atol.
    model_.atol_factor_of_sensitivities = 1e6;
    model_.warnings = mechanism_.warnings;
    model_.is_gas = true;
    model_.advice_on_names = {{"P", "the initial pressure is P0"},
                              {"X:", "--mixture gives mole fractions"},
                              {"phi", "--fuel and --oxidizer add it"},
                              {"density", "it needs --reactor constant-volume"}};
    model_.has_only_seams = true;
    model_.is_regular = has_whole_orders(mechanism_);
    return std::move(model_);
  }

 private:
  Term number(double value) { return {&model_.graph, model_.graph.constant(value)}; }

  /// Adds a parameter, which has the value of its formula unless the user gives it another.
  Term parameter(const std::string& name, Term formula, const std::string& description) {
    model_.descriptions[name] = description;
    return {&model_.graph, model_.add_parameter(name, formula.id)};
  }

  /// Returns numbers in proportion to the initial mole fractions.
  std::vector<Term> initial_moles() {
    const SpeciesIndex index(species_);
    std::vector<Term> moles;
    if (gas_.fuel.empty() != gas_.oxidizer.empty()) throw InputError("--fuel and --oxidizer need each other");
    if (gas_.fuel.empty()) {
      for (const double share :
           gas_.mixture.empty() ? mechanism_.state.moles : read_composition(gas_.mixture, index, "--mixture"))
        moles.push_back(number(share));
      return moles;
    }
    if (!gas_.mixture.empty())
      throw InputError("--mixture cannot go with --fuel and --oxidizer, which give the composition too");
    const std::vector<double> fuel = read_composition(gas_.fuel, index, "--fuel"),
                              oxidizer = read_composition(gas_.oxidizer, index, "--oxidizer");
    const double demand = oxygen_demand(fuel, species_), supply = -oxygen_demand(oxidizer, species_);
    if (demand <= 0)
      throw InputError(
          "--fuel needs no oxygen to burn its C, H and S, so it has no equivalence ratio; use --mixture");
    if (supply <= 0)
      throw InputError("--oxidizer has no oxygen to spare, so there is no equivalence ratio; use --mixture");
    const Term phi = parameter("phi", number(1), "the equivalence ratio");
    for (std::size_t k = 0; k < species_.size(); ++k)
      moles.push_back(number(fuel[k]) * phi + number(demand / supply * oxidizer[k]));
    return moles;
  }

  /// Adds the states and their initial values. The initial values are parameters too, since the density and
  /// the threshold of ignition read them.
  void add_start() {
    initial_temperature_ =
        parameter("T(0)", number(mechanism_.state.temperature), "the initial temperature, in K");
    initial_pressure_ = parameter("P0", number(mechanism_.state.pressure), "the initial pressure, in Pa");
    const std::vector<Term> moles = initial_moles();
    Term mass = number(0), moles_per_mass = number(0), least_fraction = number(0);
    for (std::size_t k = 0; k < species_.size(); ++k) mass = mass + number(species_[k].weight) * moles[k];
    model_.states = {"T"};
    model_.initial = {Graph::zero};
    for (std::size_t k = 0; k < species_.size(); ++k) {
      model_.states.push_back("Y:" + species_[k].name);
      const Term fraction =
          parameter(model_.states.back() + "(0)", number(species_[k].weight) * moles[k] / mass, "");
      model_.initial.push_back(fraction.id);
      moles_per_mass = moles_per_mass + number(1 / species_[k].weight) * fraction;
      least_fraction = fraction.min(least_fraction);
    }
    Term pressure_or_density = initial_pressure_;
    if (kind_ == Reactor::constant_volume) {
      pressure_or_density = fixed_density_ = parameter(
          "density", initial_pressure_ / (number(gas_constant) * initial_temperature_ * moles_per_mass),
          "in kg/m3, in the place of P0");
      model_.rivals.emplace_back("P0", "density");
    }
    // A gas that cannot exist, as with a negative phi, must fail and not give numbers.
    constexpr double rounding_of_fractions = -1e-8;
    const Term can_exist = number(0) < pressure_or_density && number(rounding_of_fractions) < least_fraction;
    model_.is_possible = (number(0) < pressure_or_density).id;
    model_.initial[0] = can_exist.select(initial_temperature_, number(std::nan(""))).id;
  }

  void add_quantity(const std::string& name, Term value) {
    const Node node = value.node();
    model_.quantities.push_back(
        {.name = name,
         .value = value.id,
         .state = node.op == Op::state ? std::optional<std::size_t>(node.index()) : std::nullopt});
  }

  void add_equations() {
    const Temperature t({&model_.graph, model_.graph.state(0)});
    std::vector<Term> moles;  // These are in kmol/kg.
    Term all_moles = number(0);
    for (std::size_t k = 0; k < species_.size(); ++k) {
      moles.push_back(number(1 / species_[k].weight) * Term{&model_.graph, model_.graph.state(1 + k)});
      all_moles = all_moles + moles.back();
    }
    const bool is_rigid = kind_ == Reactor::constant_volume;
    const Term total =
        is_rigid ? fixed_density_ * all_moles : initial_pressure_ * number(1 / gas_constant) * t.inverse;
    const Term density = is_rigid ? fixed_density_ : total / all_moles, volume = density.inverse();
    const Term pressure = is_rigid ? number(gas_constant) * total * t.value : initial_pressure_;
    Gas gas{.conditions = {t, pressure, drivers_.in_floats}, .total_concentration = total};
    for (std::size_t k = 0; k < species_.size(); ++k) {
      gas.properties.push_back(properties_of(species_[k], t));
      gas.concentrations.push_back(density * moles[k]);
    }
    const std::vector<Term> rates = production_rates(mechanism_, gas, add_multipliers());

    // At a constant volume, cv and the internal energy take the places of cp and the enthalpy.
    Term heat_capacity = is_rigid ? -all_moles : number(0), heat_taken = number(0);
    for (std::size_t k = 0; k < species_.size(); ++k) {
      heat_capacity = heat_capacity + moles[k] * gas.properties[k].heat_capacity;
      heat_taken = heat_taken + (gas.properties[k].enthalpy - number(is_rigid ? 1 : 0)) * rates[k];
    }
    const Term heating = kind_ == Reactor::isothermal
                             ? number(0)
                             : (compression() - t.value * heat_taken) * (volume / heat_capacity);
    model_.rhs = {heating.id};
    add_quantity("T", t.value);
    add_quantity("P", pressure);
    add_quantity("density", density);
    add_quantity("heating", heating);
    for (std::size_t k = 0; k < species_.size(); ++k) {
      const std::string& name = species_[k].name;
      model_.rhs.push_back((number(species_[k].weight) * volume * rates[k]).id);
      add_quantity("Y:" + name, {&model_.graph, model_.graph.state(1 + k)});
      add_quantity("X:" + name, moles[k] / all_moles);
      add_quantity("concentration:" + name, gas.concentrations[k]);
      add_quantity("rate:" + name, rates[k]);
    }
  }

  /// Returns (dP/dt) / R, which heats the gas if its pressure follows an input.
  Term compression() {
    if (std::ranges::count(drivers_.followed, "density") > 0)
      throw InputError("--input 'density': a closed reactor of a constant volume keeps its density");
    if (std::ranges::count(drivers_.followed, "P0") == 0) return number(0);
    if (kind_ == Reactor::constant_volume)
      throw InputError("--input 'P0': at a constant volume the pressure cannot be prescribed");
    model_.continuous_inputs = {"P0"};
    return number(1 / gas_constant) * Term{&model_.graph, model_.driven_rate(initial_pressure_.id)};
  }

  std::vector<Term> add_multipliers() {
    std::vector<Term> multipliers;
    std::vector<std::string>& group = model_.groups["multipliers"];
    for (const Reaction& reaction : mechanism_.reactions) {
      group.push_back(fmt::format("multiplier:{}", group.size() + 1));
      multipliers.push_back(parameter(group.back(), number(1), reaction.equation));
    }
    return multipliers;
  }

  /// Adds an event that stops the system once T has risen far enough. The result `delay` is the time from the
  /// start until then.
  void add_ignition() {
    if (!(*gas_.ignition > 0 && std::isfinite(*gas_.ignition)))
      throw InputError("--ignition needs a positive rise of the temperature, in K");
    if (kind_ == Reactor::isothermal)
      throw InputError("--ignition does not apply to an isothermal reactor, whose temperature cannot rise");
    const Term rise =
        parameter("ignition", number(*gas_.ignition), "the rise of T that counts as ignition, in K");
    const auto variable = [&] { return Term{&model_.graph, model_.add_variable(Graph::zero)}; };
    const Term has_begun = variable(), start = variable(), has_ignited = variable(), delay = variable();
    const Term now{&model_.graph, model_.graph.time()}, temperature{&model_.graph, model_.graph.state(0)};
    model_.jumps.push_back({.due = (!has_begun).id,
                            .assignments = {{has_begun.id, Graph::one}, {start.id, now.id}},
                            .kind = kernel::JumpKind::silent,
                            .is_scheduled = true});
    model_.events.push_back({.kind = Event::Kind::stop,
                             .condition = (initial_temperature_ + rise <= temperature).id,
                             .assignments = {{has_ignited.id, Graph::one},
                                             {delay.id, has_begun.select(now - start, number(0)).id}}});
    // The delay is NaN if nothing ignites. The NaN is a factor, so that the derivatives become NaN too.
    model_.final_results.push_back(
        {.name = "delay", .value = (delay * has_ignited.select(number(1), number(std::nan("")))).id});
  }

  const Mechanism& mechanism_;
  const std::vector<Species>& species_;
  const Drivers& drivers_;
  const GasOptions& gas_;
  Reactor kind_;
  Definition model_;
  Term initial_temperature_{}, initial_pressure_{}, fixed_density_{};
};

Definition define(const std::shared_ptr<const Mechanism>& mechanism,
                  const std::shared_ptr<const ModelFiles>& files, const Drivers& drivers) {
  Definition model = ReactorBuilder(*mechanism, drivers).build();
  model.text = files->bundle();
  model.as_driven = [=](const Drivers& others) -> std::optional<Definition> {
    if (others.gas.phase != drivers.gas.phase) return read_cantera(*files, others);
    const bool is_same = others.gas == drivers.gas && others.followed == drivers.followed &&
                         others.in_floats == drivers.in_floats;
    return is_same ? std::nullopt : std::optional(define(mechanism, files, others));
  };
  return model;
}

}  // namespace
}  // namespace stiffsweep::cantera

namespace stiffsweep {

Definition read_cantera(ModelFiles files, const Drivers& drivers) {
  const auto mechanism =
      std::make_shared<const cantera::Mechanism>(cantera::read_phase(files, drivers.gas.phase));
  return cantera::define(mechanism, std::make_shared<const ModelFiles>(std::move(files)), drivers);
}

}  // namespace stiffsweep
