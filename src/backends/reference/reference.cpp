// Implements the driver of the reference back end, which solves one system after another in plain scalar
// code.
//
// The reference exists to check the other back ends, so it shares little with them: the model's graph with
// the guards' formulas, the tableaus, and kernels/control/. docs/architecture.md defines the words that are
// used here, such as "clock", "stop" and "restart".
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "backends/backend.hpp"
#include "backends/reference/constraints.hpp"
#include "backends/reference/discontinuities.hpp"
#include "backends/reference/guards.hpp"
#include "backends/reference/recorder.hpp"
#include "backends/reference/steady_state.hpp"
#include "backends/reference/stepper.hpp"
#include "kernels/control/leap.hpp"
#include "kernels/control/root_spacing.hpp"
#include "kernels/control/warm_start.hpp"
#include "support/threads.hpp"

namespace stiffsweep::reference {
namespace {

/// Integrates one system at a time. Each thread has its own Integration. A member function that returns an
/// optional Status gives one if the system ends, and nothing if it goes on.
class Integration {
 public:
  Integration(const Job& job, const Pass& pass, const std::atomic<bool>& cancelled)
      : job_(job),
        inputs_(pass.inputs),
        of_run_(pass.settings),
        direction_(pass.settings.direction.f64),
        may_be_singular_(job.may_be_singular()),
        system_(job, pass, cancelled),
        settings_(system_.settings),
        stepper_(make_stepper(system_)),
        constraints_(system_),
        discontinuities_(system_),
        guards_(system_),
        recorder_(system_),
        steady_(system_),
        initial_(job.equations, job.equations.initial),
        discrete_start_(job.equations, job.equations.slots.starts()) {}

  void solve(Chunk& chunk, std::size_t index, std::vector<EventRecord>& events) {
    load(chunk, index);
    recorder_.start(chunk, index, subject_);
    std::optional<Status> status = restart(events);
    for (int attempts = 1; !status; ++attempts) {
      status = attempt(events);
      if (status || attempts < settings_.max_steps) continue;
      status = renew_budget();
      attempts = 0;
    }
    for (EventRecord& event : events) event.system = chunk.first + index;
    guards_.finish(clock_ - settings_.start.f64);
    if (is_failure(*status) && status != Status::too_many_events) guards_.explain_failure(y_);
    recorder_.finish(*status, clock_, y_);
    if (job_.has_cells()) chunk.next_steps[index] = warm_start_.next_hint();
  }

 private:
  using Step = kernel::Step<double>;

  double t() const { return direction_ * clock_; }

  /// Decides what happens to a system that has used up its budget of attempts. If it has covered enough time,
  /// it gets a new budget. Otherwise this returns the status that best explains the failure.
  std::optional<Status> renew_budget() {
    const int crossings = std::exchange(crossings_, 0);
    if (clock_ - std::exchange(renewed_at_, clock_) >= settings_.renewing_span.f64) return std::nullopt;
    if (crossings > kernel::most_blameless_crossings(settings_.max_steps)) return Status::too_many_events;
    return kernel::is_creeping(step_size_, clock_) ? Status::step_too_small : Status::max_steps;
  }

  void load(const Chunk& chunk, std::size_t index) {
    const auto input = [&](std::size_t number) {
      const InputSource& source = inputs_[number];
      return source.kind == kernel::Input::Kind::varying ? chunk.swept[source.swept][index] : source.value;
    };
    const std::size_t first_state = job_.equations.slots.inputs();
    system_.slots.clear();
    for (std::size_t j = 0; j < first_state; ++j) system_.slots.push_back(input(j));
    for (const double value : discrete_start_(0, {}, system_.slots)) system_.slots.push_back(value);
    const std::size_t of_call = job_.equations.slots.count(Slot::parameter) - kernel::parameters_of_call;
    if (job_.has_cells()) system_.settings.end = kernel::Number::of(input(of_call));
    warm_start_.start(/*lanes=*/true, job_.has_cells() ? input(of_call + 1) : 0);
    if (job_.has_subjects()) load_subject(static_cast<std::size_t>(input(of_run_.records.input)));
    place_ = job_.has_subjects() ? subject_.first_change : settings_.first_change;
    scheduled_stop_ = job_.schedule.empty() ? HUGE_VAL : settings_.start.f64;
    crossings_ = 0;
    if (!job_.schedule.empty()) pass_stop();
    is_new_ = true;
    steady_.start();
    system_.counters = {};
    system_.doubt = Doubt::none;
    renewed_at_ = clock_ = settings_.start.f64;
    beyond_ = 0;
    is_stalled_ = false;
    y_ = initial_(t(), {}, system_.slots);
    for (Eigen::Index i = 0; i < y_.size(); ++i) {
      if (inputs_[first_state + i].kind != kernel::Input::Kind::from_model) y_[i] = input(first_state + i);
    }
    step_size_ = std::numeric_limits<double>::infinity();
    points_passed_ = 0;
    guards_.start(y_);
    discontinuities_.start(t(), y_);
  }

  void load_subject(std::size_t number) {
    subject_ = job_.schedule.subjects[number];
    system_.settings.start = subject_.start;
    system_.settings.end = subject_.end;
    system_.settings.summarize_from =
        kernel::Number::of(std::max(subject_.start.f64, of_run_.summarize_from.f64));
  }

  double next_stop() const { return std::min(scheduled_stop_, settings_.end.f64); }

  void pass_stop() {
    previous_stop_ = std::exchange(scheduled_stop_, system_.make_changes(place_));
    discontinuities_.pass_stop();
  }

  /// Applies the changes of the next stop if the system is `at_stop`, and then fires the events that are due.
  std::optional<Status> make_jumps(bool at_stop, std::vector<EventRecord>& events) {
    const auto solve_constraints = [&] { return constraints_.solve(t(), y_); };
    // The changes of a stop are a jump too. So the algebraic equations are solved before them, which notes
    // the branch to stay on.
    const bool needs_constraints = !job_.guards.branch_signs.empty() || job_.has_subjects();
    if (at_stop && needs_constraints && !solve_constraints()) return Status::newton_failed;
    if (at_stop && job_.has_subjects()) recorder_.precede_stop(place_, clock_, y_);
    if (at_stop) pass_stop();
    if (!solve_constraints()) return Status::newton_failed;
    if (!job_.equations.is_hybrid()) return std::nullopt;
    const Vector before = y_;
    const std::optional<Status> status = discontinuities_.resolve(clock_, y_, solve_constraints, events);
    if (!status) guards_.restart(t(), before, y_);
    return status;
  }

  /// Starts the integration anew, at the beginning or after a discontinuity. It makes the jumps that are due,
  /// and then finds the slope and the size of the first step.
  std::optional<Status> restart(std::vector<EventRecord>& events) {
    const bool is_observed =
        clock_ >= settings_.end.f64 || recorder_.next_time() < clock_ + kernel::moment(clock_);
    is_restarted_ = true;
    constraints_.forget();
    // This is a loop because a subject may have several stops at the same time. A new system first makes the
    // jumps of its start, before it passes any further stop.
    bool at_stop = !std::exchange(is_new_, false) && clock_ >= scheduled_stop_, is_knot = at_stop;
    do {
      if (const std::optional<Status> status = make_jumps(at_stop, events)) return status;
      if (discontinuities_.moves() && is_observed) system_.raise(Doubt::derivative);
      is_knot = is_knot && !discontinuities_.has_jumped();
      at_stop = clock_ >= scheduled_stop_;
    } while (at_stop);
    if (!y_.allFinite()) return Status::not_finite;
    if (clock_ >= settings_.end.f64) return Status::ok;
    const Vector slope = system_.f(t(), y_).cwiseProduct(system_.mass);
    if (!slope.allFinite()) {
      is_stalled_ = true;
      return may_be_singular_ ? std::nullopt : std::optional(Status::not_finite);
    }
    stepper_->restart(slope);
    // At a stop where nothing has jumped, such as a knot of an input series, the step size is kept.
    if (is_knot) return std::nullopt;
    controller_.restart(/*lanes=*/true);
    if (system_.plan.adaptive) step_size_ = std::min(step_size_, first_step(slope));
    return std::nullopt;
  }

  double first_step(const Vector& slope) {
    if (warm_start_.hint() > 0) return warm_start_.hint();
    if (settings_.step.f64 > 0) return settings_.step.f64;
    const double slope_norm = system_.norm(slope, y_, y_);
    const double trial =
        kernel::trial_step(system_.norm(y_, y_, y_), slope_norm, settings_.end.f64 - clock_, clock_);
    const Vector ahead =
        system_.f(t() + direction_ * trial, y_ + direction_ * trial * slope).cwiseProduct(system_.mass);
    const kernel::FirstStep<double> first(trial, slope_norm, system_.norm(ahead - slope, y_, y_),
                                          job_.stages.error_power(), clock_);
    return system_.plan.starts_boldly ? first.bold : warm_start_.fresh_step(first);
  }

  Step plan_step() const {
    double stop = next_stop();
    if (system_.plan.adaptive) {
      if (const double share = settings_.step_share.f64; share < 1 && !job_.schedule.empty())
        stop = kernel::end_of_piece(clock_, stop, share * (stop - previous_stop_));
      return kernel::plan_step(clock_, beyond_, stop, step_size_, settings_.max_step.f64,
                               system_.plan.guarded);
    }
    const double start = settings_.start.f64, step = settings_.step.f64,
                 point = start + (points_passed_ + 1) * step;
    const double slack = kernel::grid_slack(start, stop, step);
    const double next = point + slack >= stop ? stop : point;
    return {clock_ == start + points_passed_ * step && point - slack <= stop ? step : next - clock_, 0,
            clock_, next};
  }

  /// Returns the error of a trial in units of the tolerance. It also clamps the states of --nonnegative at
  /// zero, and counts that change as an error.
  double error_of(Trial& trial, const Step& step) {
    const Vector unclamped = trial.y;
    clamp(trial.y);
    if (!system_.plan.adaptive) return trial.y.allFinite() ? 0 : std::nan("");
    double error = system_.norm(trial.error, y_, unclamped);
    const auto include = [&](const Vector& other) {
      error = kernel::max_magnitude(error, system_.norm(other, y_, unclamped));
    };
    if (system_.plan.tests_interpolant && error <= 1 && reads_interpolant(step)) {
      for (int test = 0; test < kernel::interpolant_tests; ++test)
        include(stepper_->interpolation_error(kernel::interpolant_test_point(test)));
    }
    include(trial.y - unclamped);
    return error;
  }

  bool reads_interpolant(const Step& step) const {
    return job_.equations.can_cross() || !job_.summaries.empty() || recorder_.next_time() < step.latest_end();
  }

  void clamp(Vector& y) const {
    for (const int i : job_.equations.nonnegative) y[i] = y[i] < 0 ? 0 : y[i];
  }

  /// Leaps across a singular point if the system is stalled and can do so, or else tries a step.
  std::optional<Status> attempt(std::vector<EventRecord>& events) {
    const bool is_stalled = std::exchange(is_stalled_, false);
    if (!may_be_singular_ || !(is_stalled || kernel::is_fine(step_size_, clock_))) return try_step(events);
    const auto rates = [&](double clock, const Vector& y, Vector& f) {
      f = direction_ * system_.rates(direction_ * clock, y);
    };
    const Vector y = y_, tolerances = system_.atol + settings_.rtol.f64 * y_.cwiseAbs();
    kernel::Neighbourhood here(clock_, settings_.end.f64 - settings_.start.f64, y, tolerances,
                               static_cast<int>(job_.equations.differential), rates);
    const auto [is_fast, outruns_clock] = here.survey(settings_.rtol.f64);
    if (outruns_clock) return Status::step_too_small;
    if (here.reach_root(/*lanes=*/true, y_,
                        [&](const Vector& point) { return discontinuities_.is_crossed(clock_, point); })) {
      step_size_ = HUGE_VAL;
      return restart(events);
    }
    const double room = next_stop() - clock_, length = here.leap(is_stalled, room, y_);
    if (length == 0) return is_fast || !is_stalled ? try_step(events) : Status::not_finite;
    clock_ = length == room ? next_stop() : clock_ + length;
    beyond_ = 0;
    step_size_ = HUGE_VAL;
    return restart(events);
  }

  std::optional<Status> try_step(std::vector<EventRecord>& events) {
    if (recorder_.rescale_tangent(y_)) stepper_->restart(system_.rates(t(), y_).cwiseProduct(system_.mass));
    Step step = plan_step();
    for (int halving = 0; halving < kernel::most_halvings && step.length > kernel::finest_span(clock_) &&
                          guards_.is_too_long(t(), y_, direction_ * step.length / settings_.step_share.f64);
         ++halving) {
      step_size_ = step.length / 2;
      step = plan_step();
    }
    Trial trial = stepper_->attempt(t(), y_, direction_ * step.length);
    const bool failed = trial.outcome != Trial::Outcome::solved;
    double error = failed ? 0 : error_of(trial, step);
    StepGuards::Verdict verdict{.error = 0, .longest_step = HUGE_VAL};
    if (system_.plan.guarded && !failed && error <= 1) {
      if (settings_.guards.keeps_remnants) guards_.keep_remnants(y_, trial.y);
      verdict = consult_guards(step, trial.y);
    }
    error = kernel::max_magnitude(error, verdict.error);
    const bool was_restarted = std::exchange(is_restarted_, false);
    const bool accepted = !failed && error <= 1;
    system_.count(accepted ? Counter::steps : failed ? Counter::newton_failures : Counter::error_failures);
    step_size_ = std::min(next_step(step.length, error, failed, accepted), verdict.longest_step);
    if (job_.has_cells() && system_.plan.adaptive) {
      const auto aim = static_cast<float>(job_.stages.aim);
      warm_start_.note_step(accepted, step.length, error, job_.stages.error_power(), aim,
                            verdict.longest_step);
      if (warm_start_.note_attempt(/*lanes=*/true, step.length, accepted, error, failed)) {
        step_size_ = HUGE_VAL;
        return restart(events);
      }
    }
    if (accepted) return advance(step, trial.y, events);
    is_stalled_ = step.may_be_fine && step.length <= kernel::smallest_step(clock_);
    // If the algebraic states have strayed toward another branch, a restart solves for them anew and so puts
    // them back on their own branch.
    const bool is_stuck =
        !job_.guards.branch_signs.empty() && kernel::is_least(step.length, clock_, system_.plan.guarded);
    if ((verdict.changes_branch || is_stuck) && !was_restarted) return restart(events);

    if (trial.outcome == Trial::Outcome::failed_with_old_jacobian) {
      step_size_ = step.length;
      return std::nullopt;
    }
    if (system_.plan.adaptive && !kernel::is_least(step.length, clock_, system_.plan.guarded))
      return std::nullopt;
    if (!failed) return std::isnan(error) ? Status::not_finite : Status::step_too_small;
    const bool defined =
        system_.plan.adaptive ? trial.y.allFinite() : system_.f(direction_ * step.end(), y_).allFinite();
    return defined ? Status::newton_failed : Status::not_finite;
  }

  StepGuards::Verdict consult_guards(Step step, const Vector& y_new) {
    const auto interpolate = [&](double theta) {
      Vector y = stepper_->interpolate(theta);
      clamp(y);
      return y;
    };
    return guards_.review(
        {.t = t(), .h = direction_ * step.length, .y = y_, .y_new = y_new, .interpolate = interpolate});
  }

  double next_step(double h, double error, bool failed, bool accepted) {
    const bool reuses_factors = system_.plan.lazy_jacobian;
    if (!system_.plan.adaptive) return h;
    const auto aim = static_cast<float>(system_.job.stages.aim);
    return controller_.next(h, error, job_.stages.error_power(), aim, failed, accepted, reuses_factors);
  }

  /// Moves the system along an accepted step, up to its first crossing, and records the results on the way.
  std::optional<Status> advance(Step step, const Vector& y_new, std::vector<EventRecord>& events) {
    bool interpolant_failed = false;
    const auto state = [&](double time) {
      system_.heed_cancellation();
      Vector y = time == step.to ? y_new : stepper_->interpolate((time - step.from) / step.length);
      interpolant_failed = interpolant_failed || !y.allFinite();
      clamp(y);
      return y;
    };
    const Path path{state, step.origin, direction_};
    Discontinuities::Crossing crossing{.found = false, .clock = step.to, .longest_step = HUGE_VAL};
    if (job_.equations.can_cross()) crossing = discontinuities_.scan(step.from, step.to, path);
    step_size_ = std::min(step_size_, crossing.longest_step * settings_.step_share.f64);
    double reached = crossing.clock;
    if (crossing.found) ++crossings_;
    // A switch may lie exactly where f is 0/0. The restart is then put off slightly.
    if (crossing.found && !job_.guards.singular_points.empty() &&
        !system_.f(path.t(reached), path(reached)).allFinite())
      reached = std::min(reached + kernel::restart_delay<double> * step.length, step.to);
    // kernels/driver/coincidence.hpp explains how times that nearly coincide are treated.
    const bool ends_at_stop = step.end() == next_stop();
    if (ends_at_stop && step.to - reached <= kernel::moment(reached)) reached = step.to;
    const Vector before = std::exchange(y_, path(reached));
    clock_ = step.origin + reached;
    beyond_ = reached - (clock_ - step.origin);
    const bool is_nudged =
        ends_at_stop && !crossing.found && discontinuities_.is_about_to_cross(step.end(), y_);
    const bool restarts = crossing.found || is_nudged || clock_ >= scheduled_stop_;
    const bool rows_wait = restarts && !discontinuities_.is_on_root(kernel::number_before(clock_), y_);
    recorder_.pass(step.from, reached, reached - (rows_wait ? kernel::moment(clock_) : 0), path);
    if (reached == step.to && is_on_next_point()) ++points_passed_;
    if (is_nudged) clock_ += kernel::moment(clock_);
    stepper_->accept();
    for (const int i : job_.equations.nonnegative) {
      if (y_[i] <= 0) stepper_->hold_at_zero(i);
    }
    if (interpolant_failed) return Status::not_finite;
    if (restarts) return restart(events);
    if (system_.plan.until_steady && scheduled_stop_ > settings_.end.f64 &&
        steady_.has_settled(clock_, before, y_)) {
      recorder_.rest(clock_, y_);
      return Status::stopped;
    }
    step_size_ = std::min(step_size_, steady_.longest_step());
    return clock_ >= settings_.end.f64 ? std::optional(Status::ok) : std::nullopt;
  }

  /// Returns whether the clock has reached the next point on the grid of fixed steps.
  bool is_on_next_point() const {
    const double start = settings_.start.f64, step = settings_.step.f64;
    return start + (points_passed_ + 1) * step - kernel::grid_slack(start, clock_, step) <= clock_;
  }

  const Job& job_;
  const std::vector<InputSource>& inputs_;
  const kernel::Settings& of_run_;
  double direction_;
  bool may_be_singular_;
  System system_;
  const kernel::Settings& settings_;
  std::unique_ptr<Stepper> stepper_;
  Constraints constraints_;
  Discontinuities discontinuities_;
  StepGuards guards_;
  Recorder recorder_;
  SteadyWatch steady_;
  Function initial_, discrete_start_;
  kernel::Controller<double> controller_{};
  /// This holds a hint for the first step only if the system is a cell of a Stepper.
  kernel::WarmStart<double> warm_start_{};
  /// The system's subject. It is all zero if there is no table of records.
  kernel::Subject subject_{};
  /// The position in the schedule at which the changes of the next stop begin.
  std::size_t place_ = 0;
  /// Whether the system has had no restart yet.
  bool is_new_ = false;
  int crossings_ = 0;
  Vector y_;
  /// The time is clock_ + beyond_, where `beyond_` is what rounding left over after a fine step.
  double clock_ = 0, beyond_ = 0;
  double previous_stop_ = 0, scheduled_stop_ = 0, step_size_ = 0, points_passed_ = 0, renewed_at_ = 0;
  /// Whether a restart found no finite slope, or a step that hardly moves the clock was rejected.
  bool is_stalled_ = false;
  /// Whether no attempt has been made since the last restart.
  bool is_restarted_ = false;
};

class ReferenceWorker : public Worker {
 public:
  ReferenceWorker(const Job& job, std::size_t threads, std::shared_ptr<Cores> cores)
      : job_(job), threads_(threads), cores_(std::move(cores)) {}

  void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) override {
    std::atomic<std::size_t> next = 0;
    std::vector<std::vector<EventRecord>> events(chunk.size);
    cores_->share(std::min(threads_, chunk.size), 0, [&](std::size_t /*thread*/) {
      Integration integration(job_, pass, cancelled);
      try {
        for (std::size_t i = next++; i < chunk.size && !cancelled; i = next++)
          integration.solve(chunk, i, events[i]);
      } catch (const Interrupted&) {
        return;  // The caller knows that it has cancelled.
      }
    });
    for (auto& list : events) std::ranges::move(list, std::back_inserter(chunk.events));
  }

 private:
  const Job& job_;
  std::size_t threads_;
  std::shared_ptr<Cores> cores_;
};

}  // namespace
}  // namespace stiffsweep::reference

namespace stiffsweep {

WorkerPool start_reference(const Job& job) {
  WorkerPool pool{describe_threads(job.options()), {}, std::make_shared<Cores>(thread_count(job.options()))};
  for (const std::size_t threads : thread_groups(job.options()))
    pool.workers.push_back(std::make_unique<reference::ReferenceWorker>(job, threads, pool.cores));
  return pool;
}

}  // namespace stiffsweep
