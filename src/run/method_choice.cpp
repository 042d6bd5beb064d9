// Chooses the method for --method auto, by trying the candidates on a few systems of the sweep.
//
// The trials run on the cpu back end's builtin code, which starts at once. Each sampled system is first
// solved with much tighter tolerances, and that result counts as its *truth*. Each candidate then solves the
// sample, which gives its error against the truth, and its work. The work is computed from the counters
// (work.hpp) and not timed, so that every machine makes the same choice. The method that needs the least work
// for a common error wins.
#include "run/method_choice.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "backends/backend.hpp"
#include "backends/cpu/kernel.hpp"
#include "jit/simd.hpp"
#include "run/differences.hpp"
#include "run/refiner.hpp"
#include "run/work.hpp"
#include "stiffsweep/error.hpp"
#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

/// The methods that are tried. The likely winners come first, because the least work so far limits what the
/// later methods may spend. In a tie, the earlier method wins.
constexpr const char* candidates[] = {"rodas4", "rodas5", "rodas5p", "rodas3",
                                      "tsit5",  "dop853", "radau5",  "trbdf2"};

/// The factor on the tolerances of the solve that gives the truth.
constexpr double tightening_of_truth = 1e-3;
/// An error below this multiple of rtol counts as that multiple, so a method gets no credit for going
/// further.
constexpr double least_error_in_rtols = 0.01;
/// The most attempts of one trial on one system. If the solve for the truth needs more, the trials cover only
/// the first part of the interval.
constexpr double most_attempts = 4000;
/// A method is dropped once its work on one system exceeds this multiple of the least work so far. No smaller
/// error could then make it win.
constexpr double hopeless_work = 6;
/// A model with more states than this gets no trials, since they would take longer than most runs.
constexpr std::size_t most_states_tried = 200;

/// Returns the names of the candidates that can be used with the model and the other options.
std::vector<std::string> suitable_methods(const Model& model, const Options& options) {
  std::vector<std::string> names;
  for (const std::string name : candidates) {
    try {
      check_options(options, find_method(name, options.gamma, options.alpha), model.definition());
      names.push_back(name);
    } catch (const InputError&) {
      // This candidate is skipped. If none fits, the error of the last one is passed on, since that method
      // accepts the most options.
      if (names.empty() && name == std::end(candidates)[-1]) throw;
    }
  }
  return names;
}

/// Returns the options for the trials. They keep what affects the steps of the run, and replace the rest.
Options for_trials(const Options& run) {
  constexpr std::size_t most_output_times = 200;
  Options options = run;
  const Options defaults;
  options.backend = Backend::cpu;
  options.precision = defaults.precision;
  // All shards of a sweep must choose the same method, even if only some of their machines have AVX-512.
  options.simd = std::min(widest_simd(), Simd::avx2);
  options.compiler = has_builtin_driver(options.simd) ? Compiler::builtin : Compiler::host;
  options.lu = defaults.lu;
  options.team.reset();
  options.parts.reset();
  options.devices.clear();
  options.threads = 1;
  options.stats = true;
  options.guards = options.record_events = false;
  if (options.reduce.empty() && !options.lyapunov) options.reduce_from = options.reduce_to = std::nullopt;
  options.accuracy.reset();
  // All sensitivities share the iteration matrix and the modes of the states. So a few of them show which
  // steps the others need.
  constexpr std::size_t most_sensitivities = 4;
  options.sensitivity.resize(std::min(options.sensitivity.size(), most_sensitivities));
  // With --accuracy, each system is solved at least twice. Most of the work is done in the second solve, so
  // the trials use its rtol (see Refiner::solve_to_accuracy()).
  const double rtol = run.accuracy ? std::min(run.rtol, *run.accuracy) * accuracy_step : run.rtol;
  scale_tolerances(options, std::max(rtol, least_rtol(Precision::f64) / tightening_of_truth));
  if (run.save_at.size() > most_output_times) {
    options.save_at.clear();
    for (const std::uint64_t i : spread_systems(run.save_at.size(), most_output_times))
      options.save_at.push_back(run.save_at[i]);
  }
  return options;
}

/// Tries methods on a sample of the sweep's systems.
class Trials {
 public:
  using Clock = std::chrono::steady_clock;

  /// The outcome for one method: its total work on the sample, and its typical error.
  struct Score {
    std::string name;
    int order;
    double work, error;
  };

  Trials(const Model& model, const Sweep& sweep, const Options& options, const Control& control)
      : model_(model), sweep_(sweep), options_(for_trials(options)), control_(control) {
    // A costly model gets a smaller sample. The number of states times the number of operations is a rough
    // measure of what a step costs.
    constexpr std::size_t most_systems = 16, least_systems = 3, operations_in_all = 100'000;
    const Definition& definition = model.definition();
    const std::size_t cost = definition.states.size() * definition.graph.size();
    const std::size_t count = std::clamp(operations_in_all / cost, least_systems, most_systems);
    for (const std::uint64_t system : spread_systems(sweep.size(), count))
      sample_.push_back({.inputs = select_systems(sweep, {system})});
  }

  /// Tries the methods in their order, and returns the score of the best. Returns nothing if none has solved
  /// the sample. Methods whose turn comes after the deadline are not tried.
  std::optional<Score> best_of(const std::vector<std::string>& names,
                               Clock::time_point deadline = Clock::time_point::max()) {
    find_truth(std::ranges::count(names, "rodas5p") > 0 ? "rodas5p" : names.front());
    std::vector<Score> scores;
    for (const std::string& name : names) {
      if (sample_.empty() || Clock::now() > deadline) break;
      if (const std::optional<Score> score = try_method(name)) scores.push_back(*score);
    }
    if (scores.empty()) return std::nullopt;

    // The methods have reached different errors, so their work is converted to a common error. That is the
    // median of their errors, or rtol if that is smaller. The work of a method of order p grows like
    // error^(-1/p).
    std::vector<double> errors;
    for (const Score& score : scores) errors.push_back(score.error);
    std::ranges::sort(errors);
    const double typical = std::min(errors[errors.size() / 2], options_.rtol);
    const auto needed_work = [&](const Score& score) {
      return score.work * std::pow(score.error / typical, 1.0 / score.order);
    };
    return std::ranges::min(scores, {}, needed_work);
  }

  /// Returns the work of a method on the sample. Call it after best_of(), which prepares the sample. A solve
  /// is cut off once it has cost many times as much as the best method's.
  double work_of(const std::string& name) const {
    constexpr double most_work_in_best = 30;
    const Contestant contestant{job_of(name)};
    const WorkModel model(contestant.job);
    double work = 0;
    for (const SampledSystem& system : sample_) {
      check_for_interruption();
      const double attempts = most_work_in_best * system.least_work / model.least_attempt();
      work += model.of_system(contestant.solve(system, {}, attempts), 0);
    }
    return work;
  }

 private:
  struct SampledSystem {
    Sweep inputs;
    Chunk truth;
    double end = 0;                ///< The end of the trials on this system, as direction * t.
    double least_work = HUGE_VAL;  ///< The least work that any method has needed for this system so far.
  };

  /// One method with its job and its workers, ready to solve the systems of the sample one by one.
  struct Contestant {
    Job job;
    WorkerPool pool = start_cpu(job);

    Chunk solve(const SampledSystem& system, const Tightening& tightening, double attempts) const {
      Chunk chunk{.size = 1};
      read_inputs(system.inputs, chunk);
      allocate_results(job.layout, chunk);
      Pass pass(job, tightening);
      pass.limit_attempts(static_cast<int>(std::clamp<double>(attempts, 1, pass.settings.max_steps)));
      pass.settings.end = kernel::Number::of(system.end);
      pool.workers.front()->solve(chunk, pass, false);
      return chunk;
    }
  };

  void check_for_interruption() const {
    if (control_.progress && !control_.progress({.systems = sweep_.size()})) throw Interrupted();
  }

  Job job_of(const std::string& name) const {
    Options options = options_;
    options.method = name;
    return make_job(model_, sweep_, options, Stored::selection);
  }

  /// Computes the truth for each system with this method, and removes the systems that fail from the sample.
  /// If a system runs out of attempts, its interval is cut to 90% of what it covered, and it is solved again.
  void find_truth(const std::string& name) {
    const Contestant tight{job_of(name)};
    const double direction = tight.job.direction(), start = direction * *tight.job.options().t_start;
    for (SampledSystem& system : sample_) {
      check_for_interruption();
      system.end = direction * *tight.job.options().t_end;
      system.truth = tight.solve(system, {.tolerances = tightening_of_truth}, most_attempts);
      if (system.truth.status[0] != Status::max_steps) continue;
      system.end = std::lerp(start, direction * system.truth.t_reached[0], 0.9);
      system.truth = tight.solve(system, {.tolerances = tightening_of_truth}, most_attempts);
    }
    std::erase_if(sample_, [](const SampledSystem& system) { return is_failure(system.truth.status[0]); });
  }

  /// Solves the sample with one method, and returns its score. Returns nothing if the method fails on a
  /// system, or exceeds the limit of hopeless_work.
  std::optional<Score> try_method(const std::string& name) {
    const Contestant contestant{job_of(name)};
    const WorkModel model(contestant.job);
    const double least_error = least_error_in_rtols * options_.rtol;
    double work = 0, sum_of_logarithms = 0, worst = 0;
    for (SampledSystem& system : sample_) {
      check_for_interruption();
      const double budget = hopeless_work * system.least_work;
      const Chunk result =
          contestant.solve(system, {}, std::min(budget / model.least_attempt(), most_attempts));
      const double spent = model.of_system(result, 0);
      if (is_failure(result.status[0]) || spent > budget) return std::nullopt;
      system.least_work = std::min(system.least_work, spent);
      work += spent;
      const double error =
          std::clamp(scaled_difference(contestant.job, result, 0, system.truth, 0), least_error / 10, 1.0);
      sum_of_logarithms += std::log(error);
      worst = std::max(worst, error);
    }
    // The error of the method is the geometric mean over the systems. But if one system lies far above that
    // mean, its error divided by the usual spread counts instead.
    constexpr double usual_spread = 20;
    const double mean = std::exp(sum_of_logarithms / static_cast<double>(sample_.size()));
    const Tableau& method = contestant.job.stages;
    return Score{name, method.order + (method.extrapolates ? 1 : 0), work,
                 std::max({least_error, mean, worst / usual_spread})};
  }

  const Model& model_;
  const Sweep& sweep_;
  Options options_;
  const Control& control_;
  std::vector<SampledSystem> sample_;
};

/// Returns the options with the model's defaults filled in, and with their lists of names completed.
Options completed(const Model& model, const Options& options) {
  Options complete = with_defaults(model, options);
  complete_names(complete, model.definition());
  return complete;
}

}  // namespace

Options with_method(const Model& model, const Sweep& sweep, Options options, const Control& control) {
  if (!leaves_method_open(options)) return options;
  if (options.step)
    throw InputError("--method auto chooses among adaptive methods, so it does not go with --step");
  const Options complete = completed(model, options);
  const std::vector<std::string> names = suitable_methods(model, complete);
  std::optional<Trials::Score> best;
  if (names.size() > 1 && model.states().size() <= most_states_tried)
    best = Trials(model, with_subjects(model, sweep, complete), complete, control).best_of(names);
  return options.set("method", best ? best->name : names.front());
}

Summary::Advice advise_on_method(const Model& model, const Sweep& sweep, const Options& options,
                                 double seconds_of_run, const Control& control) {
  constexpr double long_run = 10, share_of_run = 0.1;
  // Counted work predicts the time only roughly. This limit lies below 2 so that a true gain of 2 is not
  // missed.
  constexpr double least_gain = 1.7;
  if (seconds_of_run <= long_run || !has_default_method(options) || options.accuracy || options.step)
    return {};
  const auto deadline =
      Trials::Clock::now() + std::chrono::duration_cast<Trials::Clock::duration>(
                                 std::chrono::duration<double>(share_of_run * seconds_of_run));
  try {
    const Options complete = completed(model, options);
    std::vector<std::string> names = suitable_methods(model, complete);
    // For a large model, --method auto takes the first suitable candidate, so only that one is compared.
    if (model.states().size() > most_states_tried) names.resize(1);
    if (names.front() == options.method) return {};
    Trials trials(model, sweep, complete, control);
    const std::optional<Trials::Score> best = trials.best_of(names, deadline);
    if (!best || best->name == options.method) return {};
    const double gain = trials.work_of(options.method) / best->work;
    return gain >= least_gain ? Summary::Advice{best->name, gain} : Summary::Advice();
  } catch (const Interrupted&) {
    throw;
  } catch (const Error&) {
    // The run has succeeded, perhaps on a GPU. It must not fail now because a trial on the CPU has failed.
    return {};
  }
}

}  // namespace stiffsweep
