// Resolves a model, a sweep and options into what a back end needs.
#include "job/job.hpp"

#include <algorithm>
#include <cmath>

#include "guards/steadiness.hpp"
#include "job/inputs.hpp"
#include "model/removable.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

struct Reduction {
  const char* name;
  SummaryKind kind;
  bool negates = false;  ///< a minimum is found as the peak of the negated quantity
};

Reduction find_reduction(const std::string& name) {
  constexpr Reduction reductions[] = {{.name = "mean", .kind = SummaryKind::mean},
                                      {.name = "max", .kind = SummaryKind::peak},
                                      {.name = "min", .kind = SummaryKind::negated_peak, .negates = true},
                                      {.name = "argmax", .kind = SummaryKind::time_of_peak},
                                      {.name = "argmin", .kind = SummaryKind::time_of_peak, .negates = true}};
  std::vector<std::string> names;
  for (const Reduction& reduction : reductions) names.emplace_back(reduction.name);
  return reductions[require_name(name, names, "a kind of summary")];
}

/// Adds what is to be summarized to the model's outputs.
void add_summaries(Job& job, Definition& model) {
  std::vector<std::string> names = model.states;
  names.insert(names.end(), model.outputs.begin(), model.outputs.end());
  for (const std::string& text : job.options().reduce) {
    const auto [kind, name] = split_summary(text);
    const Reduction reduction = find_reduction(kind);
    const std::size_t i = require_name(name, names, "a state or output of the model");
    const NodeId value =
        i < model.states.size() ? model.graph.state(i) : model.output_values[i - model.states.size()];
    model.output_values.push_back(reduction.negates ? model.graph.make(Op::negate, value) : value);
    job.summaries.push_back(reduction.kind);
  }
}

void lower_model(Job& job, Definition model, const BoundInputs& bound) {
  job.schedule = attach_schedule(model, bound.series, job.options());
  substitute_defaults(model, bound.given);
  remove_singularities(model);
  add_summaries(job, model);
  std::vector<int> nonnegative;
  for (const std::string& name : job.options().nonnegative) {
    nonnegative.push_back(static_cast<int>(require_name(
        name, std::span(model.states).first(model.differential), "a differential state of the model")));
  }
  if (job.method.is_split() && !nonnegative.empty())
    throw InputError("--nonnegative does not apply to the split method " + job.method.name);
  // A constant initial value is an input, so that changing it compiles nothing.
  std::ranges::replace_if(
      model.initial, [&](NodeId id) { return model.graph[id].op == Op::constant; }, Graph::zero);
  job.equations = lower(std::move(model), {.watched = job.summaries.size(),
                                           .nonnegative = nonnegative,
                                           .extends_radicals = job.is_guarded()});
  if (job.is_guarded()) job.guards = make_guards(job.equations);
  if (job.options().until_steady) job.changes_to_come = changes_to_come(job.equations);

  if (!job.method.is_split()) return;
  separate_marked_terms(job.equations);
  job.linear_marked_part = is_affine(job.equations);
  if (job.method.family == Family::lawson && !job.linear_marked_part) {
    throw ModelError(
        "lawson4 needs the terms in stiff(...) to be linear in the states, with constant coefficients; "
        "strang takes any");
  }
}

/// A state that starts below zero cannot be kept from it.
void check_nonnegative_start(const Job& job) {
  for (const int i : job.equations.nonnegative) {
    if (job.inputs[job.layout.model.parameters().size() + i].value < 0) {
      throw InputError("--nonnegative names " + quote(job.layout.model.states()[i]) +
                       ", which starts below zero");
    }
  }
}

void resolve_lists(Job& job) {
  const Options& options = job.options();
  job.atol.assign(job.equations.states(), options.atol);
  const std::vector<double>& scales = job.layout.model.definition().atol_scales;
  for (std::size_t i = 0; i < scales.size(); ++i) job.atol[i] *= scales[i];
  for (const auto& [name, value] : options.state_atol)
    job.atol[require_name(name, job.layout.model.states(), "a state of the model")] = value;
  for (const double t : options.save_at) job.save_at.push_back(kernel::Number::of(job.direction() * t));
  job.save_at.push_back(kernel::Number::of(HUGE_VAL));
  job.column_of.assign(job.equations.states() + job.equations.outputs.size(), -1);
  for (std::size_t k = 0; k < job.layout.stored.size(); ++k)
    job.column_of[job.layout.stored[k]] = static_cast<int>(k);
}

/// High order pays at the tolerances that an accuracy leads to, unless the options are for another kind of
/// method.
std::string method_for(const Options& options) {
  const bool asks_for_dirk = options.gamma || options.first_stage || options.estimate || options.nonlinear ||
                             options.jacobian_update;
  return options.accuracy && options.method.is_default && options.method == MethodName() && !asks_for_dirk
             ? "rodas5p"
             : options.method;
}

/// A fixed step cannot shrink to help Newton's method, so it gets a new Jacobian at each iteration. Keeping
/// an old one saves nothing among lanes in lockstep, since all of them factor when any one must. It pays
/// where systems are factored one by one, and that is costly.
JacobianUpdate fastest_update(const Job& job) {
  if (job.options().step) return JacobianUpdate::iteration;
  const Backend backend = job.options().backend;
  constexpr std::size_t most_states_of_cheap_lu = 16;
  const bool costly = backend == Backend::cuda_batched ||
                      (backend == Backend::reference && job.equations.states() > most_states_of_cheap_lu);
  return costly ? JacobianUpdate::lazy : JacobianUpdate::step;
}

}  // namespace

Job make_job(const Model& model, const Sweep& sweep, const Options& options, Stored stored) {
  Job job{.layout = {.model = model, .sweep = sweep, .options = options}};
  // Not within the braces: GCC 12 destroys the other members twice if an initializer throws.
  job.method = find_method(method_for(options), options.gamma, options.alpha);
  job.stages = job.method.is_split() ? find_method("trbdf2") : job.method;
  Options& resolved = job.layout.options;
  resolved.method = job.method.name;
  resolved.t_start = options.t_start.value_or(model.t_start());
  resolved.t_end = options.t_end.value_or(model.t_end());
  if (options.atol == Options().atol) resolved.atol *= model.definition().typical_size;
  check_options(resolved, job.method, model.definition());
  job.layout.model = with_named_quantities(model, options);
  Definition definition = job.layout.model.definition();
  const BoundInputs bound = bind_inputs(job, definition);
  lower_model(job, std::move(definition), bound);
  check_nonnegative_start(job);
  name_columns(job.layout, bound.swept, stored);
  resolve_lists(job);
  return job;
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
  return {.stages = static_cast<int>(stages.stages()),
          .adaptive = adaptive,
          .smoothed = dirk && !method.is_split() && chosen.first_stage != FirstStage::evaluated,
          .filtered = dirk && adaptive && chosen.estimate != Estimate::raw,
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
          .until_steady = chosen.until_steady};
}

std::size_t Job::bytes_per_system() const {
  std::size_t bytes = layout.swept.size() * sizeof(double);
  for (const ResultField& field : result_fields()) bytes += field.bytes_per_system(layout);
  return bytes;
}

}  // namespace stiffsweep
