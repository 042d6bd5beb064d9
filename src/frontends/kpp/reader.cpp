// Makes a model from the files of KPP.
#include "frontends/kpp/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontends/kpp/formula.hpp"
#include "frontends/kpp/inlined_code.hpp"
#include "frontends/kpp/rate_laws.hpp"
#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::kpp {
namespace {

class ModelAssembler : public Names {
 public:
  ModelAssembler(Sections sections, const std::string& file)
      : sections_(std::move(sections)), code_(read_inlined_code(sections_)), file_(file) {}

  Definition assemble() && {
    for_each_item({"defvar", "defrad", "deffix"}, &ModelAssembler::declare);
    for_each_item({"setvar", "setrad", "setfix"}, &ModelAssembler::reclassify);
    is_reading_initial_values_ = true;
    for_each_item({"initvalues"}, &ModelAssembler::take_initial_value);
    is_reading_initial_values_ = false;
    add_species();
    for_each_item({"equations"}, &ModelAssembler::add_equation);
    if (reactions_ == 0) throw ModelError(file_ + ": the model has no #EQUATIONS");
    model_.t_start = code_.defaults.contains("tstart") ? code_.defaults["tstart"] : 0;
    model_.t_end = code_.defaults.contains("tend") ? code_.defaults["tend"] : std::nan("");
    model_.is_regular = is_polynomial_;
    return std::move(model_);
  }

  Term value_of(const std::string& written, const Item& item) override {
    const std::string name = lower_case(written);
    if (name == "cfactor") return number(factor_);
    if (is_reading_initial_values_)
      item.fail("an initial value must be a number, and cannot read " + quote(written));
    if (name == "time") return term(model_.graph.time());
    if (code_.variables.contains(name)) {
      item.fail(fmt::format(
          "the inlined code at {} gives {} its value, but is never executed; remove that, and use --set",
          code_.variables[name], quote(written)));
    }
    if (by_name_.contains(name) && !species_[by_name_[name]].is_fixed)
      item.fail(fmt::format("{} is a variable species; a rate reads its concentration as C(ind_{})",
                            quote(written), written));
    return by_name_.contains(name) ? species_[by_name_[name]].concentration : parameter(written);
  }

  Term concentration_of(const std::string& species, const Item& item) override {
    if (is_reading_initial_values_)
      item.fail("an initial value must be a number, and cannot read a concentration");
    return require_species(species, item).concentration;
  }

  Term call(const std::string& function, const std::vector<Term>& arguments, const Item& item) override {
    if (code_.functions.contains(lower_case(function))) {
      item.fail(fmt::format(
          "the inlined code at {} may define {}, but is never executed; write the formula in the equation",
          code_.functions[lower_case(function)], quote(function)));
    }
    const std::optional<Term> rate =
        is_reading_initial_values_
            ? std::nullopt
            : apply_rate_law(function, arguments, parameter("TEMP"), 1e6 * factor_, item);
    if (!rate)
      item.fail("the function " + quote(function) +
                " is not known; write its formula out, or a name that --set or --input gives a value");
    return *rate;
  }

 private:
  struct Species {
    std::string name;
    bool is_fixed;
    std::optional<double> initial;
    Term concentration{};
  };
  /// A side of an equation maps the numbers of its species to their coefficients.
  using Side = std::map<std::size_t, double>;

  Term term(NodeId id) { return {&model_.graph, id}; }
  Term number(double value) { return term(model_.graph.constant(value)); }

  void for_each_item(std::initializer_list<std::string_view> sections,
                     void (ModelAssembler::*take)(const Item&)) {
    for (const Item& item : sections_.items) {
      if (std::ranges::count(sections, item.section) > 0) (this->*take)(item);
    }
  }

  Species& require_species(const std::string& name, const Item& item) {
    if (const auto found = by_name_.find(lower_case(name)); found != by_name_.end())
      return species_[found->second];
    std::vector<std::string> names;
    for (const Species& species : species_) names.push_back(species.name);
    item.fail(quote(name) + " is not declared in #DEFVAR or #DEFFIX" + suggest(name, names));
  }

  static bool is_dummy(const std::string& name) {
    return lower_case(name) == "hv" || lower_case(name) == "prod";
  }

  void declare(const Item& item) {
    const std::string name(trim(item.text.substr(0, item.text.find('='))));
    if (!is_name(name) || std::ranges::count(item.text, '=') > 1)
      item.fail(quote(trim(item.text)) + " declares no species; write it as in 'NO2 = N + 2O;'");
    if (is_dummy(name)) return;
    if (!by_name_.emplace(lower_case(name), species_.size()).second)
      item.fail(quote(name) + " is declared twice");
    if (species_.size() >= 2 * limits::states)
      item.fail(fmt::format("a model may have at most {} species, fixed ones included", 2 * limits::states));
    species_.push_back({name, item.section == "deffix"});
  }

  /// Returns whether the name is one of KPP's generic names, such as VAR_SPEC, and includes this species.
  static bool stands_for(const std::string& name, const Species& species) {
    return name == "all_spec" || name == (species.is_fixed ? "fix_spec" : "var_spec");
  }
  static bool is_generic(const std::string& name) {
    return name == "all_spec" || name == "fix_spec" || name == "var_spec";
  }

  void reclassify(const Item& item) {
    const std::string name(trim(item.text));
    const bool fixes = item.section == "setfix";
    if (!is_generic(lower_case(name))) require_species(name, item).is_fixed = fixes;
    for (Species& species : species_)
      species.is_fixed = stands_for(lower_case(name), species) ? fixes : species.is_fixed;
  }

  void take_initial_value(const Item& item) {
    const std::size_t equals = item.text.find('=');
    if (equals == std::string::npos)
      item.fail(quote(trim(item.text)) + " gives no initial value; write it as in 'O3 = 5.3e11;'");
    const std::string written(trim(item.text.substr(0, equals))), name = lower_case(written);
    const double value = read_formula(item.text.substr(equals + 1), item, *this, model_.graph).node().value;
    if (!std::isfinite(value)) item.fail("the value of " + quote(written) + " is not finite");
    if (name == "cfactor") factor_ = value;
    if (name == "all_spec" || name == "var_spec") usual_variable_ = value;
    if (name == "all_spec" || name == "fix_spec") usual_fixed_ = value;
    if (name != "cfactor" && !is_generic(name)) require_species(written, item).initial = value;
  }

  void add_species() {
    std::vector<double> sizes;
    for (Species& species : species_) {
      const double value =
          factor_ * species.initial.value_or(species.is_fixed ? usual_fixed_ : usual_variable_);
      if (species.is_fixed) {
        species.concentration = term(model_.add_parameter(species.name, number(value).id));
        continue;
      }
      species.concentration = term(model_.graph.state(model_.differential++));
      model_.states.push_back(species.name);
      model_.initial.push_back(number(value).id);
      model_.rhs.push_back(Graph::zero);
      if (value > 0) sizes.push_back(value);
    }
    if (model_.states.empty()) throw ModelError(file_ + ": the model has no species in #DEFVAR");
    if (model_.states.size() > limits::states)
      throw ModelError(fmt::format("{}: a model may have at most {} states", file_, limits::states));
    parameter("TEMP");
    // The default atol is 1e-9 times the typical size. In molecules/cm3 that comes to at most 1, as in KPP's
    // own drivers.
    std::ranges::sort(sizes);
    const double median = sizes.empty() ? factor_ : sizes[(sizes.size() - 1) / 2];
    model_.typical_size = std::clamp(std::pow(10, std::floor(std::log10(std::abs(median))) - 1), 1e-24, 1e9);
  }

  /// Returns the parameter of this name, and adds it at its first use. Any name that is not a species is a
  /// parameter. Only TEMP and SUN can have a default.
  Term parameter(const std::string& written) {
    const std::string name = lower_case(written);
    if (const auto known = parameters_.find(name); known != parameters_.end()) return known->second;
    std::optional<NodeId> formula;
    if (name == "temp" && code_.defaults.contains(name)) formula = number(code_.defaults[name]).id;
    if (name == "sun") {
      formula = sun_at(term(model_.graph.time())).id;
      model_.descriptions["SUN"] = "the light, which follows the time of day unless it is given";
    }
    return parameters_[name] = term(model_.add_parameter(name == "sun" ? "SUN" : written, formula));
  }

  /// Reads text such as "2 OH + 0.5HO2 - O2".
  Side read_side(std::string_view text, const Item& item) {
    Side side;
    for (text = trim(text); !text.empty();) {
      const double sign = text[0] == '-' ? -1 : 1;
      if (text[0] == '-' || text[0] == '+') text = trim(text.substr(1));
      const std::string_view part = text.substr(0, text.find_first_of("+-"));
      const std::size_t digits = std::min(part.find_first_not_of(".0123456789"), part.size());
      const std::optional<double> coefficient = digits == 0 ? 1 : parse_number(part.substr(0, digits));
      const std::string name(trim(part.substr(digits)));
      if (!coefficient || !is_name(name))
        item.fail(quote(trim(part)) + " is no term of an equation; write it as in '0.5 NO2'");
      if (!is_dummy(name)) side[&require_species(name, item) - species_.data()] += sign * *coefficient;
      text.remove_prefix(part.size());
    }
    return side;
  }

  void add_equation(const Item& item) {
    if (++reactions_ > limits::reactions)
      item.fail(fmt::format("a mechanism may have at most {} reactions", limits::reactions));
    const std::string_view text = item.text;
    const std::size_t equals = text.find('='), colon = text.find(':');
    if (colon == text.npos || equals > colon)
      item.fail(quote(trim(text)) + " is no equation; write it as in 'NO + O3 = NO2 + O2 : 6e-15;'");
    const Side reactants = read_side(text.substr(0, equals), item);
    Side net = read_side(text.substr(equals + 1, colon - equals - 1), item);
    Term rate = read_formula(text.substr(colon + 1), item, *this, model_.graph);
    is_polynomial_ = is_polynomial_ && !rate.node().varies();
    // The fixed species come first, so that their product with the rate constant is formed once for each
    // system.
    for (const bool takes_fixed : {true, false}) {
      for (const auto& [k, order] : reactants) {
        if (species_[k].is_fixed != takes_fixed) continue;
        if (order < 0 || order != std::floor(order))
          item.fail("the coefficient of the reactant " + quote(species_[k].name) + " must be a whole number");
        rate = rate * species_[k].concentration.apply(Op::pow, number(order).id);
        net[k] -= order;
      }
    }
    for (const auto& [k, coefficient] : net) {
      if (species_[k].is_fixed) continue;
      const int state = species_[k].concentration.node().index();
      model_.rhs[state] = (term(model_.rhs[state]) + number(coefficient) * rate).id;
    }
  }

  Sections sections_;
  InlinedCode code_;
  const std::string& file_;
  Definition model_;
  std::vector<Species> species_;
  /// The keys of by_name_ and of parameters_ are in lower case.
  std::map<std::string, std::size_t> by_name_;
  std::map<std::string, Term> parameters_;
  double factor_ = 1, usual_variable_ = 0, usual_fixed_ = 0;
  std::size_t reactions_ = 0;
  bool is_reading_initial_values_ = false, is_polynomial_ = true;
};

}  // namespace
}  // namespace stiffsweep::kpp

namespace stiffsweep {

Definition read_kpp(ModelFiles files) {
  Definition model = kpp::ModelAssembler(kpp::read_sections(files), files.main().name).assemble();
  model.text = files.bundle();
  return model;
}

}  // namespace stiffsweep
