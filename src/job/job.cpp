// Resolves a model, a sweep and options into what a back end needs.
#include "job/job.hpp"

#include <algorithm>
#include <cmath>

#include "job/floats.hpp"
#include "job/lowering.hpp"
#include "job/parts.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

void prepare_equations(Job& job) {
  if (job.is_guarded())
    job.guards = make_guards(
        job.equations, std::ranges::all_of(job.stages.c, [](double node) { return node == 0 || node == 1; }));
  if (job.options().until_steady) job.future = bound_future(job.equations);

  if (!job.method.is_split()) return;
  separate_marked_terms(job.equations);
  job.linear_marked_part = is_affine(job.equations);
  if (job.method.family == Family::lawson && !job.linear_marked_part) {
    throw ModelError(
        "lawson4 needs the terms in stiff(...) to be linear in the states, with constant coefficients; "
        "strang takes any");
  }
}

/// Refuses a state that --nonnegative names, but that starts below zero.
void check_nonnegative_start(const Job& job) {
  for (const int i : job.equations.nonnegative) {
    if (job.inputs[job.layout.model.parameters().size() + i].value < 0) {
      throw InputError("--nonnegative names " + quote(job.layout.model.states()[i]) +
                       ", which starts below zero");
    }
  }
}

/// Fills in Job::atol. The sensitivities of a state get the atol of that state, times a factor that the model
/// gives. The tangent of --lyapunov gets a fraction of rtol instead, because only its length matters, and
/// that is near 1.
void resolve_tolerances(Job& job) {
  const Equations& equations = job.equations;
  job.atol.assign(equations.states(), job.options().atol);
  const std::vector<double> of_model = absolute_tolerances(job.layout);
  for (std::size_t i = 0; i < of_model.size(); ++i) job.atol[job.places[i]] = of_model[i];
  constexpr double rtols_of_tangent = 0.1;
  const double factor = job.layout.model.definition().atol_factor_of_sensitivities;
  for (std::size_t copy = 1; copy < equations.copies(); ++copy) {
    for (std::size_t i = 0; i < equations.order(); ++i)
      job.atol[equations.place(copy, i)] = job.options().lyapunov ? rtols_of_tangent * job.options().rtol
                                                                  : factor * job.atol[equations.place(0, i)];
  }
}

void resolve_lists(Job& job) {
  const Model& model = job.layout.model;
  const std::vector<InputSource> initial_values(job.inputs.begin() + std::ssize(model.parameters()),
                                                job.inputs.end());
  job.inputs.resize(model.parameters().size());
  job.inputs.resize(model.parameters().size() + job.equations.states());
  for (std::size_t i = 0; i < initial_values.size(); ++i)
    job.inputs[model.parameters().size() + job.places[i]] = initial_values[i];

  // Rounding may have put an output time just outside the interval.
  const auto [earliest, latest] = std::minmax(*job.options().t_start, *job.options().t_end);
  for (const double t : job.options().save_at)
    job.save_at.push_back(kernel::Number::of(job.direction() * std::clamp(t, earliest, latest)));
  job.save_at.push_back(kernel::Number::of(HUGE_VAL));
  if (job.layout.rows_are_records()) job.save_at = std::move(job.schedule.row_times);
  job.column_of.assign(job.equations.states() + job.equations.outputs.size(), -1);
  for (std::size_t k = 0; k < job.layout.stored.size(); ++k)
    job.column_of[job.places[job.layout.stored[k]]] = static_cast<int>(k);
}

/// Returns the name of the method to use. --accuracy leads to tight tolerances, at which a high order pays.
/// So it changes the default to rodas5p, unless some option is given that this method does not have.
std::string method_for(const Options& options) {
  const bool asks_for_dirk = options.gamma || options.first_stage || options.estimate || options.nonlinear ||
                             options.jacobian_update;
  return options.accuracy && has_default_method(options) && !asks_for_dirk ? "rodas5p" : options.method;
}

/// Returns whether the method extrapolates, which TR-BDF2 does unless --estimate says otherwise. Options that
/// ask for one of the variants in the TR-BDF2 paper (Hosea and Shampine 1996) also get the paper's plain
/// estimate.
bool extrapolates(const Options& options) {
  const bool is_plain = options.method == "trbdf2" && !options.step && !options.gamma &&
                        options.first_stage != FirstStage::evaluated &&
                        options.jacobian_update != JacobianUpdate::lazy &&
                        options.nonlinear != Nonlinear::fixed_point;
  return options.estimate ? options.estimate == Estimate::extrapolated : is_plain;
}

/// Returns the best choice for --jacobian-update auto.
///
/// A fixed step cannot shrink to help Newton's method converge, so it gets a new Jacobian at each iteration.
/// With adaptive steps, keeping an old Jacobian saves nothing for lanes in lockstep, since all of them factor
/// whenever one must. It pays only where the systems are factored one by one, and a factorization is costly.
JacobianUpdate fastest_update(const Job& job) {
  if (job.options().step) return JacobianUpdate::iteration;
  const Backend backend = job.options().backend;
  constexpr std::size_t most_states_of_cheap_lu = 16;
  const bool costly = backend == Backend::cuda_batched ||
                      (backend == Backend::reference && job.equations.order() > most_states_of_cheap_lu);
  return costly ? JacobianUpdate::lazy : JacobianUpdate::step;
}

/// Sets the interval so that it covers the intervals of all subjects.
void take_interval_of_records(Options& options) {
  const RecordTable& table = options.records.table();
  if (options.t_start.value_or(table.earliest) != table.earliest)
    throw InputError("--t-start does not go with --records, since each ID starts at its first record");
  options.t_start = table.earliest;
  if (options.t_end) return;
  options.ends_with_records = true;
  options.t_end = std::max(table.latest, end_of_subject(options, 0));
}

/// Names the job's columns, and fills in its equations, guards and tolerances. `wrt` names the sensitivities
/// of a whole system, even if the job solves only parts of systems.
void complete_job(Job& job, Definition model, const BoundInputs& bound, const std::vector<std::string>& wrt,
                  Stored stored) {
  lower_job(job, std::move(model), bound, name_columns(job.layout, bound.swept, stored), wrt);
  // A steep radical, such as a square root near 0, turns an error far within the tolerance into a large error
  // of the rate. So Newton's method must then converge much further.
  constexpr double care_for_radicals = 1e-6;
  if (!job.equations.phases_of_radicals.empty()) job.stages.newton_tolerance *= care_for_radicals;
  prepare_equations(job);
  check_nonnegative_start(job);
  resolve_tolerances(job);
  resolve_lists(job);
  job.column_atol = column_tolerances(job.layout);
}

}  // namespace

Options with_defaults(const Model& model, Options options) {
  if (!options.records.empty()) take_interval_of_records(options);
  options.t_start = options.t_start.value_or(model.t_start());
  if (!options.t_end) {
    const bool ends_with_data = std::isnan(model.t_end()) && !options.data.empty();
    options.t_end = ends_with_data ? std::ranges::max(options.data.times()) : model.t_end();
  }
  if (!options.atol_is_chosen && options.atol == Options().atol)
    options.atol *= model.definition().typical_size;
  options.atol_is_chosen = true;
  return options;
}

Model driven_model(const Model& model, const Options& options) {
  const Definition& own = model.definition();
  if (options.gas != GasOptions() && !own.is_gas)
    throw InputError(
        "--phase, --reactor, --mixture, --fuel, --oxidizer and --ignition apply only to a Cantera mechanism");
  if (!own.as_driven) return model;
  Drivers drivers = Drivers::of(options);
  const InputNames names(model);
  for (const auto& input : options.input) {
    if (const auto number = names.find(input.first)) drivers.followed.push_back(names.all()[*number]);
  }
  for (const Covariate& covariate : covariates_of(model, options.records))
    drivers.followed.push_back(model.parameters()[covariate.parameter]);
  std::optional<Definition> driven = own.as_driven(drivers);
  return driven ? Model(std::move(*driven)) : model;
}

std::vector<double> absolute_tolerances(const Layout& layout) {
  const Definition& model = layout.model.definition();
  std::vector<double> atol(model.states.size(), layout.options.atol);
  for (std::size_t i = 0; i < model.atol_scales.size(); ++i) atol[i] *= model.atol_scales[i];
  for (const auto& [name, value] : layout.options.state_atol) {
    const std::size_t i = model.state_named(name, model.states.size(), "a state of the model");
    const bool is_for_concentration = model.states[i] == "amount:" + name;
    atol[i] = is_for_concentration ? value * model.volumes[i] : value;
  }
  return atol;
}

std::vector<double> column_tolerances(const Layout& layout) {
  const Definition& model = layout.model.definition();
  const std::vector<double> of_states = absolute_tolerances(layout);
  std::vector<double> atol;
  for (const std::size_t i : layout.stored) {
    const bool is_derivative = i >= model.states.size() + model.outputs.size();
    atol.push_back(i < of_states.size()
                       ? of_states[i]
                       : layout.options.atol * (is_derivative ? model.atol_factor_of_sensitivities : 1));
  }
  return atol;
}

void scale_tolerances(Options& options, double rtol) {
  const double factor = rtol / options.rtol;
  options.rtol = rtol;
  const auto scale = [&](double& atol) { atol = std::max(atol * factor, least_positive(options.precision)); };
  scale(options.atol);
  for (auto& entry : options.state_atol) scale(entry.second);
}

Job make_job(const Model& model, const Sweep& sweep, const Options& options, Stored stored) {
  Job job{.layout = {.model = model}};
  // The options are not set within the braces above, because GCC 12 destroys the other members twice if an
  // initializer throws.
  job.layout.options = with_defaults(model, options);
  job.layout.sweep = with_subjects(model, sweep, options);
  job.method = find_method(method_for(options), options.gamma, options.alpha);
  job.stages = job.method.is_split() ? find_method("trbdf2") : job.method;
  Options& resolved = job.layout.options;
  resolved.method = job.method.name;
  const Model driven = driven_model(model, options);
  complete_names(resolved, driven.definition());
  check_options(resolved, job.method, driven.definition());
  if (extrapolates(resolved)) job.stages = with_extrapolation(job.stages);
  job.layout.model = with_subject_parameter(with_named_quantities(driven, resolved), resolved);
  Definition definition = job.layout.model.definition();
  const BoundInputs bound = bind_inputs(job, definition);
  if (resolved.precision == Precision::f32 && !resolved.keeps_floats) {
    job.why_in_doubles = what_floats_would_lose(definition, bound.scheduled, resolved);
    if (!job.why_in_doubles.empty()) resolved.precision = Precision::f64;
  }
  if (parts_of_system(resolved) > 1) {
    job.parts = std::make_shared<Job>(
        Job{.layout = layout_of_parts(job.layout), .method = job.method, .stages = job.stages});
    Definition of_parts = job.parts->layout.model.definition();
    const BoundInputs bound_of_parts = bind_inputs(*job.parts, of_parts);
    name_columns(job.layout, bound.swept, stored);
    job.column_atol = column_tolerances(job.layout);
    complete_job(*job.parts, std::move(of_parts), bound_of_parts, resolved.sensitivity, stored);
  } else {
    complete_job(job, std::move(definition), bound, resolved.sensitivity, stored);
  }
  return job;
}

bool Job::may_be_singular() const {
  const auto is_suspect = [&](NodeId id) {
    const Node node = equations.graph[id];
    if (node.op == Op::divide) return equations.graph[node.operand[1]].varies();
    return node.varies() && (node.op == Op::time || node.op == Op::tan || node.has(has_domain_limit));
  };
  return is_guarded() && plan().adaptive && !equations.is_regular &&
         (equations.has_algebraic() ||
          std::ranges::any_of(equations.graph.needed_by(equations.rhs), is_suspect));
}

kernel::Plan Job::plan() const {
  const Options& chosen = options();
  const bool adaptive = !chosen.step, fixed_point = chosen.nonlinear == Nonlinear::fixed_point,
             dirk = stages.family == Family::dirk;
  JacobianUpdate update = chosen.jacobian_update.value_or(JacobianUpdate::automatic);
  if (update == JacobianUpdate::automatic)
    update = stages.iterates() && !fixed_point ? fastest_update(*this) : JacobianUpdate::step;
  bool varying_diagonal = false;
  for (std::size_t i = 2; dirk && i < stages.stages(); ++i)
    varying_diagonal |= stages.a[i][i] != stages.a[1][1];
  // The variants of the TR-BDF2 paper keep the cautious first step, which reproduces the paper's counts of
  // steps. The cell of a Stepper starts from the step that its caller passes instead.
  const bool is_of_paper = dirk && stages.order == 2 && !stages.extrapolates;
  return {.stages = static_cast<int>(stages.stages()),
          .adaptive = adaptive,
          .starts_boldly = !is_of_paper && !has_cells(),
          .smoothed = dirk && !method.is_split() && chosen.first_stage != FirstStage::evaluated,
          .filtered = dirk && adaptive && chosen.estimate != Estimate::raw,
          .extrapolates = stages.extrapolates,
          .tests_interpolant = adaptive && method.uses_jacobian(),
          .matrix_each_stage = varying_diagonal,
          .lazy_jacobian = update == JacobianUpdate::lazy,
          .jacobian_each_iteration = update == JacobianUpdate::iteration,
          .finite_differences = chosen.jacobian == Jacobian::finite_differences,
          .damped = chosen.nonlinear == Nonlinear::damped,
          .fixed_point = fixed_point,
          .algebraic = equations.has_algebraic(),
          .counting = chosen.stats,
          .guarded = is_guarded(),
          .until_steady = chosen.until_steady,
          .helps_settling = chosen.until_steady && adaptive && !method.uses_jacobian()};
}

std::size_t Job::bytes_per_system() const {
  std::size_t bytes = layout.swept.size() * sizeof(double);
  for (const ResultField& field : result_fields()) bytes += field.bytes_per_system(layout);
  return bytes;
}

}  // namespace stiffsweep
