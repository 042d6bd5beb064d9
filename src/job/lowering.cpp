// Turns a job's model and options into its equations.
#include "job/lowering.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "job/parts.hpp"
#include "job/reductions.hpp"
#include "model/poles.hpp"
#include "model/removable.hpp"
#include "model/sensitivities.hpp"
#include "model/term.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

class JobLowering {
 public:
  JobLowering(Job& job, Definition model, BoundInputs bound)
      : job_(job),
        options_(job.options()),
        model_(std::move(model)),
        bound_(std::move(bound)),
        own_(job.layout.model.definition()) {
    for (const std::string& text : options_.reduce) {
      const Reduction& reduction = summaries_.emplace_back(Reduction::parse(text));
      job.summaries.push_back(reduction.kind);
      job.levels.push_back(kernel::Number::of(reduction.level));
    }
  }

  void lower(const std::vector<std::size_t>& selected, const std::vector<std::string>& wrt) {
    const std::vector<int> nonnegative = nonnegative_states();
    if (differentiates()) add_integrals();
    const std::size_t means = model_.output_values.size() - model_.outputs.size();
    for (const NamedQuantity& result : model_.final_results) model_.output_values.push_back(result.value);
    job_.schedule = attach_schedule(model_, bound_.scheduled, options_);
    const std::size_t readings = model_.output_values.size() - model_.outputs.size();
    if (!model_.is_regular) remove_singularities(model_);
    if (!model_.is_regular && (differentiates() || options_.lyapunov)) restore_slopes_at_poles(model_);
    const std::vector<NodeId> parameters = substitute_defaults(model_, bound_.given);
    for (const Reduction& reduction : summaries_) {
      const NodeId value = model_.column(reduction.quantity, "--reduce");
      model_.output_values.push_back(reduction.negates ? model_.graph.make(Op::negate, value) : value);
    }
    // A constant initial value is passed as an input, and left out of the code, so that changing it causes no
    // compilation.
    std::ranges::replace_if(
        model_.initial, [&](NodeId id) { return model_.graph[id].op == Op::constant; }, Graph::zero);
    Equations& equations = job_.equations =
        stiffsweep::lower(std::move(model_), {.watched = summaries_.size(),
                                              .readings = readings,
                                              .nonnegative = nonnegative,
                                              .is_guarded = job_.is_guarded(),
                                              .runs_backward = job_.direction() < 0,
                                              .in_floats = options_.precision == Precision::f32,
                                              .locates_watched_kinks = differentiates()});
    for (std::size_t k = 0; k < own_.final_results.size(); ++k)
      equations.readings[means + k].is_optional = true;
    if (differentiates()) {
      SensitivityRequest request = make_request(parameters, selected, wrt);
      equations.readings.erase(equations.readings.begin(),
                               equations.readings.begin() + static_cast<std::ptrdiff_t>(means));
      add_sensitivities(equations, std::move(request));
    }
    if (options_.lyapunov) add_tangent(equations);
    for (std::size_t i = 0; i < own_.states.size(); ++i)
      job_.places.push_back(equations.place(0, beside_integrals(i)));
    for (std::size_t k = 0; k < equations.outputs.size(); ++k) job_.places.push_back(equations.states() + k);
  }

 private:
  bool differentiates() const { return !options_.sensitivity.empty(); }
  /// Returns the number that a state or output of the model has after add_integrals(), which inserts new
  /// states between the differential and the algebraic ones.
  std::size_t beside_integrals(std::size_t i) const { return i < own_.differential ? i : i + integrals_; }

  std::vector<int> nonnegative_states() const {
    std::vector<int> states;
    for (const std::string& name : options_.nonnegative) {
      states.push_back(
          static_cast<int>(own_.state_named(name, own_.differential, "a differential state of the model")));
    }
    if (job_.method.is_split() && !states.empty())
      throw InputError("--nonnegative does not apply to the split method " + job_.method.name);
    return states;
  }

  static bool is_integrated(const Reduction& reduction) {
    return is_sum(reduction.kind) || reduction.kind == SummaryKind::time_above;
  }

  /// Returns a formula that follows a series. The numbers of a series are run-time data, so changing them
  /// causes no compilation.
  Term follow(Series series) {
    const NodeId formula = model_.add_series(std::move(series));
    bound_.scheduled.series.push_back(model_.series.back());
    return {&model_.graph, formula};
  }

  /// Returns a formula that is 1 within the window of the summaries, and 0 outside it.
  Term window() {
    const double from = options_.reduce_from.value_or(*options_.t_start);
    const bool forward = job_.direction() > 0;
    std::vector<double> times = {from, from}, values = {0, 1};
    if (options_.reduce_to) {
      times.insert(times.end(), 2, *options_.reduce_to);
      values.insert(values.end(), {1, 0});
    }
    if (!forward) {
      std::ranges::reverse(times);
      std::ranges::reverse(values);
    }
    return follow(Series(times, values, Interpolation::hold));
  }

  /// Adds a state for each summary that is an integral, so that its sensitivities are computed like those of
  /// any state, also through events. The time above a level is such an integral too. A mean is the quotient
  /// of two such states: the integral, and the time spent in the window. Each result becomes a further
  /// output.
  void add_integrals() {
    std::vector<Reduction> integrated;
    for (const Reduction& reduction : summaries_) {
      if (reduction.kind == SummaryKind::time_of_peak)
        throw InputError(fmt::format(
            "--sensitivity does not apply to {}, whose derivative no tolerance bounds", reduction.name));
      if (reduction.kind == SummaryKind::rises || reduction.kind == SummaryKind::period)
        throw InputError("--sensitivity does not apply to " + reduction.name +
                         ", which jumps as the parameters change");
      if (is_integrated(reduction)) integrated.push_back(reduction);
    }
    if (integrated.empty()) return;
    if (options_.until_steady)
      throw InputError(
          "--sensitivity does not apply to a mean, an integral or a time above that ends with "
          "--until-steady");

    Graph& graph = model_.graph;
    integrals_ = 1 + integrated.size();
    model_.rewrite(Definition::Part::running, [&](NodeId old, NodeId rebuilt) {
      return graph[old].op == Op::state ? graph.state(beside_integrals(graph[old].index())) : rebuilt;
    });
    const auto first = static_cast<std::ptrdiff_t>(own_.differential);
    model_.states.insert(model_.states.begin() + first, integrals_, "(integral)");
    model_.initial.insert(model_.initial.begin() + first, integrals_, Graph::zero);
    model_.differential += integrals_;

    const Term counts = window(), time{&graph, graph.state(own_.differential)};
    std::vector<NodeId> rates = {counts.id};
    for (const Reduction& reduction : integrated) {
      Term value{&graph, model_.column(reduction.quantity, "--reduce")};
      if (has_level(reduction.kind))
        value = follow(Series({0}, {reduction.level}, Interpolation::hold)) < value;
      const Term integral{&graph, graph.state(own_.differential + rates.size())};
      rates.push_back(counts.select(value, value.constant(0)).id);
      model_.output_values.push_back(
          reduction.kind == SummaryKind::mean ? time.select(integral / time, value).id : integral.id);
    }
    model_.rhs.insert(model_.rhs.begin() + first, rates.begin(), rates.end());
  }

  Direction direction_of(const std::string& name, const InputNames& names,
                         const std::vector<NodeId>& parameters) const {
    const std::size_t number = names.require(name);
    const auto refuse = [&](const char* reason) {
      throw InputError("--sensitivity " + quote(name) + ": " + reason);
    };
    if (number >= parameters.size() + own_.differential) refuse("an algebraic state has only a first guess");
    for (const auto& input : options_.input) {
      if (names.require(input.first) == number) refuse("it follows --input, and has no value of its own");
    }
    if (std::ranges::count(bound_.scheduled.covariates, number, &Covariate::parameter) > 0)
      refuse("it follows the records, and has no value of its own");
    if (number < parameters.size() && job_.equations.graph[parameters[number]].varies())
      refuse("it follows the time, and has no value of its own unless it is set");
    return number < parameters.size() ? Direction{.parameter = parameters[number]}
                                      : Direction{.initial_state = number - parameters.size()};
  }

  SensitivityRequest make_request(const std::vector<NodeId>& parameters,
                                  const std::vector<std::size_t>& selected,
                                  const std::vector<std::string>& wrt) {
    Equations& equations = job_.equations;
    SensitivityRequest request{.typical_size = own_.typical_size * own_.atol_factor_of_sensitivities};
    const InputNames names(job_.layout.model);
    for (const std::string& name : wrt) request.directions.push_back(direction_of(name, names, parameters));
    if (wrt.size() > options_.sensitivity.size())
      request.part = {options_.sensitivity.size(), parameters[names.require(part_parameter)]};
    request.has_given_start = bound_.scheduled.has_given_start;
    request.has_given_start.resize(equations.differential);
    for (const std::size_t i : selected) request.columns.push_back(beside_integrals(i));

    auto reading = equations.readings.begin();
    for (int j = 0; j < std::ssize(summaries_); ++j) {
      const Term watched{&equations.graph, equations.watched[j]};
      const Reduction& reduction = summaries_[j];
      request.summaries.push_back(is_integrated(reduction)
                                      ? Reading{reading++->value, kernel::read_after_window}
                                      : Reading{(reduction.negates ? -watched : watched).id, j});
    }
    request.summaries.insert(request.summaries.end(), reading, equations.readings.end());
    return request;
  }

  Job& job_;
  const Options& options_;
  Definition model_;
  BoundInputs bound_;
  const Definition& own_;  // This is the job's model as it was before lowering.
  std::vector<Reduction> summaries_;
  std::size_t integrals_ = 0;
};

}  // namespace

void lower_job(Job& job, Definition model, BoundInputs bound, const std::vector<std::size_t>& selected,
               const std::vector<std::string>& wrt) {
  JobLowering(job, std::move(model), std::move(bound)).lower(selected, wrt);
}

}  // namespace stiffsweep
