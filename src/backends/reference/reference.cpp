// The reference back end: plain scalar code, one system after another. With the others it shares the graph
// with the guards' formulas, the tableaus, and kernels/control/, and nothing else.
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "backends/backend.hpp"
#include "backends/reference/discontinuities.hpp"
#include "backends/reference/guards.hpp"
#include "backends/reference/recorder.hpp"
#include "backends/reference/steady_state.hpp"
#include "backends/reference/stepper.hpp"
#include "kernels/control/root_spacing.hpp"
#include "support/threads.hpp"

namespace stiffsweep::reference {
namespace {

class Integration {
 public:
  Integration(const Job& job, const Pass& pass)
      : job_(job),
        inputs_(pass.inputs),
        settings_(pass.settings),
        direction_(settings_.direction.f64),
        system_(job, pass),
        stepper_(make_stepper(system_)),
        discontinuities_(system_),
        guards_(system_),
        recorder_(system_),
        steady_(system_),
        initial_(job.equations, job.equations.initial),
        discrete_start_(job.equations, job.equations.slots.starts()) {}

  void solve(Chunk& chunk, std::size_t index, std::vector<EventRecord>& events,
             const std::atomic<bool>& cancelled) {
    load(chunk, index);
    recorder_.start(chunk, index);
    std::optional<Status> status = restart(events);
    for (int attempts = 1; !status && !cancelled; ++attempts) {
      status = attempt(events);
      if (status || attempts < settings_.max_steps) continue;
      status = discontinuities_.restarts() > kernel::most_blameless_restarts(attempts)
                   ? Status::too_many_events
                   : Status::max_steps;
    }
    for (EventRecord& event : events) event.system = chunk.first + index;
    guards_.finish();
    if (status) recorder_.finish(*status, clock_, y_);
  }

 private:
  struct Step {
    double length, end;
  };

  double t() const { return direction_ * clock_; }

  void load(const Chunk& chunk, std::size_t index) {
    const auto input = [&](std::size_t number) {
      const InputSource& source = inputs_[number];
      return source.kind == kernel::Input::Kind::varying ? chunk.swept[source.swept][index] : source.value;
    };
    const std::size_t first_state = job_.equations.slots.inputs();
    system_.slots.clear();
    for (std::size_t j = 0; j < first_state; ++j) system_.slots.push_back(input(j));
    for (const double value : discrete_start_(0, {}, system_.slots)) system_.slots.push_back(value);
    schedule_ = job_.schedule.rows;
    if (!schedule_.empty()) pass_stop();
    steady_.start();
    system_.counters = {};
    system_.doubt = Doubt::none;
    guards_.start();
    clock_ = settings_.start.f64;
    y_ = initial_(t(), {}, system_.slots);
    for (Eigen::Index i = 0; i < y_.size(); ++i) {
      if (inputs_[first_state + i].kind != kernel::Input::Kind::from_model) y_[i] = input(first_state + i);
    }
    step_size_ = std::numeric_limits<double>::infinity();
    points_passed_ = 0;
    discontinuities_.start(t(), y_);
  }

  double scheduled_stop() const { return schedule_.empty() ? HUGE_VAL : schedule_.front(); }
  double next_stop() const { return std::min(scheduled_stop(), settings_.end.f64); }

  /// Gives the scheduled slots the values of the next row.
  void pass_stop() {
    const std::size_t count = job_.equations.slots.count(Slot::scheduled);
    std::ranges::copy(schedule_.subspan(1, count),
                      &system_.slots[job_.equations.slots.first(Slot::scheduled)]);
    schedule_ = schedule_.subspan(1 + count);
  }

  /// The rows of all copies, and the columns of the first.
  Matrix algebraic_part(const Matrix& jacobian) const {
    const Eigen::Index order = jacobian.cols(), copies = jacobian.rows() / order,
                       unknowns = order - static_cast<Eigen::Index>(job_.equations.differential) / copies;
    Matrix part(copies * unknowns, unknowns);
    for (Eigen::Index copy = 0; copy < copies; ++copy)
      part.middleRows(copy * unknowns, unknowns) =
          jacobian.middleRows(copy * order, order).bottomRightCorner(unknowns, unknowns);
    return part;
  }

  bool solve_constraints() {
    const auto unknowns = y_.size() - static_cast<Eigen::Index>(job_.equations.differential);
    if (unknowns == 0) return true;
    Lu lu;
    const NewtonIteration iteration{
        .residual = [&](const Vector& y) -> Vector { return system_.f(t(), y).tail(unknowns); },
        .correction =
            [&](const Vector& y, const Vector& r) {
              system_.factor(lu, algebraic_part(system_.jacobian(t(), y)));
              Vector delta = Vector::Zero(y.size());
              delta.tail(unknowns) = -system_.solve(lu, r);
              return delta;
            },
        .norm = [&](const Vector& y, const Vector& delta) { return system_.norm(delta, y, y); },
        .tolerance = kernel::constraint_tolerance,
        // A sensitivity that is 0 by cancellation never falls far below its tolerance.
        .rounding = std::max(settings_.newton_floor.f64,
                             kernel::constraint_tolerance / (job_.equations.copies() > 1 ? 1 : 100)),
        .patient = true,
        .damped = true};
    Vector y = y_;
    if (!iteration.solve(y)) return false;
    y_ = y;
    return true;
  }

  std::optional<Status> restart(std::vector<EventRecord>& events) {
    const bool at_stop = clock_ >= scheduled_stop();
    if (at_stop) pass_stop();
    if (!solve_constraints()) return Status::newton_failed;
    if (job_.equations.is_hybrid()) {
      if (const auto status = discontinuities_.resolve(
              clock_, y_, [&] { return solve_constraints(); }, events))
        return status;
    }
    guards_.restart(y_);
    if (!y_.allFinite()) return Status::not_finite;
    if (clock_ >= settings_.end.f64) return Status::ok;
    const Vector slope = system_.f(t(), y_).cwiseProduct(system_.mass);
    if (!slope.allFinite()) return Status::not_finite;
    stepper_->restart(slope);
    if (at_stop && !discontinuities_.has_jumped()) return std::nullopt;  // the steps go on as they were
    controller_.restart(/*lanes=*/true);
    if (system_.plan.adaptive)
      step_size_ = std::min(step_size_, settings_.step.f64 > 0 ? settings_.step.f64 : first_step(slope));
    return std::nullopt;
  }

  double first_step(const Vector& slope) {
    const double trial = kernel::trial_step(system_.norm(y_, y_, y_), system_.norm(slope, y_, y_),
                                            settings_.end.f64 - clock_, clock_);
    const Vector ahead =
        system_.f(t() + direction_ * trial, y_ + direction_ * trial * slope).cwiseProduct(system_.mass);
    return kernel::first_step(trial, system_.norm(ahead - slope, y_, y_), clock_);
  }

  Step plan_step() const {
    const double stop = next_stop();
    if (system_.plan.adaptive) {
      const double h = std::max(std::min(step_size_, settings_.max_step.f64), kernel::smallest_step(clock_));
      const double stretched = std::max(std::min(kernel::stretch_to_stop * h, settings_.max_step.f64), h);
      const double next = clock_ + stretched >= stop ? stop : clock_ + h;
      return {next - clock_, next};
    }
    const double start = settings_.start.f64, step = settings_.step.f64,
                 point = start + (points_passed_ + 1) * step;
    const double slack = kernel::grid_slack(start, stop, step);
    const double next = point + slack >= stop ? stop : point;
    return {clock_ == start + points_passed_ * step && point - slack <= stop ? step : next - clock_, next};
  }

  /// In tolerances. It also sets the states that must not be negative to zero.
  double error_of(Trial& trial, double step_end) {
    const Vector unclamped = trial.y;
    clamp(trial.y);
    if (!system_.plan.adaptive) return trial.y.allFinite() ? 0 : std::nan("");
    double error = system_.norm(trial.error, y_, unclamped);
    const auto include = [&](const Vector& other) {
      error = kernel::max_magnitude(error, system_.norm(other, y_, unclamped));
    };
    if (system_.plan.tests_interpolant && error <= 1 && reads_interpolant(step_end)) {
      for (int test = 0; test < kernel::interpolant_tests; ++test)
        include(stepper_->interpolation_error(kernel::interpolant_test_point(test)));
    }
    include(trial.y - unclamped);
    return error;
  }

  bool reads_interpolant(double step_end) const {
    const auto next = std::ranges::lower_bound(job_.save_at, clock_, {}, &kernel::Number::f64);
    return job_.equations.can_cross() || !job_.summaries.empty() || next->f64 < step_end;
  }

  void clamp(Vector& y) const {
    for (const int i : job_.equations.nonnegative) y[i] = y[i] < 0 ? 0 : y[i];
  }

  std::optional<Status> attempt(std::vector<EventRecord>& events) {
    Step step = plan_step();
    while (step.length > kernel::finest_span(clock_) &&
           guards_.is_too_long(t(), y_, direction_ * step.length)) {
      step_size_ = step.length / 2;
      step = plan_step();
    }
    Trial trial = stepper_->attempt(t(), y_, direction_ * step.length);
    const bool failed = trial.outcome != Trial::Outcome::solved;
    double error = failed ? 0 : error_of(trial, step.end), longest_step = HUGE_VAL;
    if (system_.plan.guarded && !failed && error <= 1) {
      const StepGuards::Verdict verdict = consult_guards(step, trial.y);
      error = kernel::max_magnitude(error, verdict.error);
      longest_step = verdict.longest_step;
    }
    const bool accepted = !failed && error <= 1;
    system_.count(accepted ? Counter::steps : failed ? Counter::newton_failures : Counter::error_failures);
    step_size_ = std::min(next_step(step.length, error, failed, accepted), longest_step);
    if (accepted) return advance(step, trial.y, events);

    if (trial.outcome == Trial::Outcome::failed_with_old_jacobian) {
      step_size_ = step.length;
      return std::nullopt;
    }
    if (system_.plan.adaptive && !kernel::is_smallest(step.length, clock_)) return std::nullopt;
    if (!failed) return std::isnan(error) ? Status::not_finite : Status::step_too_small;
    const bool defined =
        system_.plan.adaptive ? trial.y.allFinite() : system_.f(direction_ * step.end, y_).allFinite();
    return defined ? Status::newton_failed : Status::not_finite;
  }

  StepGuards::Verdict consult_guards(Step step, const Vector& y_new) {
    const auto interpolate = [&](double theta) {
      Vector y = stepper_->interpolate(theta);
      clamp(y);
      return y;
    };
    return guards_.review({.t = t(),
                           .h = direction_ * step.length,
                           .remainder = settings_.end.f64 - clock_,
                           .y = y_,
                           .y_new = y_new,
                           .interpolate = interpolate});
  }

  double next_step(double h, double error, bool failed, bool accepted) {
    const bool reuses_factors = system_.plan.lazy_jacobian;
    if (!system_.plan.adaptive) return h;
    const auto aim = static_cast<float>(system_.job.stages.aim);
    return controller_.next(h, error, job_.stages.error_power(), aim, failed, accepted, reuses_factors);
  }

  std::optional<Status> advance(Step step, const Vector& y_new, std::vector<EventRecord>& events) {
    const double from = clock_;
    bool interpolant_failed = false;
    const Path path = [&](double clock) {
      Vector y = clock == step.end ? y_new : stepper_->interpolate((clock - from) / step.length);
      interpolant_failed = interpolant_failed || !y.allFinite();
      clamp(y);
      return y;
    };
    Discontinuities::Crossing crossing{.found = false, .clock = step.end, .longest_step = step_size_};
    if (job_.equations.can_cross()) crossing = discontinuities_.scan(from, step.end, path);
    step_size_ = std::min(step_size_, crossing.longest_step);
    // A switch may lie exactly where f is 0/0.
    if (crossing.found && !job_.guards.singular_points.empty() &&
        !system_.f(direction_ * crossing.clock, path(crossing.clock)).allFinite())
      crossing.clock = std::min(crossing.clock + kernel::restart_delay<double> * step.length, step.end);
    recorder_.pass(from, crossing.clock, path);
    const Vector before = std::exchange(y_, path(crossing.clock));
    clock_ = crossing.clock;
    if (clock_ == step.end && is_on_next_point()) ++points_passed_;
    stepper_->accept();
    for (const int i : job_.equations.nonnegative) {
      if (y_[i] <= 0) stepper_->hold_at_zero(i);
    }
    if (interpolant_failed) return Status::not_finite;
    if (crossing.found || clock_ >= scheduled_stop()) return restart(events);
    if (system_.plan.until_steady && scheduled_stop() > settings_.end.f64 &&
        steady_.has_settled(clock_, before, y_))
      return Status::stopped;
    return clock_ >= settings_.end.f64 ? std::optional(Status::ok) : std::nullopt;
  }

  /// Of the grid of fixed steps.
  bool is_on_next_point() const {
    const double start = settings_.start.f64, step = settings_.step.f64;
    return start + (points_passed_ + 1) * step - kernel::grid_slack(start, clock_, step) <= clock_;
  }

  const Job& job_;
  const std::vector<InputSource>& inputs_;
  const kernel::Settings& settings_;
  double direction_;
  System system_;
  std::unique_ptr<Stepper> stepper_;
  Discontinuities discontinuities_;
  StepGuards guards_;
  Recorder recorder_;
  SteadyWatch steady_;
  Function initial_, discrete_start_;
  kernel::Controller<double> controller_{};
  std::span<const double> schedule_;  // the rows to come
  Vector y_;
  double clock_ = 0, step_size_ = 0, points_passed_ = 0;
};

class ReferenceWorker : public Worker {
 public:
  ReferenceWorker(const Job& job, std::size_t threads, std::shared_ptr<Cores> cores)
      : job_(job), threads_(threads), cores_(std::move(cores)) {}

  void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) override {
    std::atomic<std::size_t> next = 0;
    std::vector<std::vector<EventRecord>> events(chunk.size);
    cores_->share(std::min(threads_, chunk.size), 0, [&](std::size_t /*thread*/) {
      Integration integration(job_, pass);
      for (std::size_t i = next++; i < chunk.size && !cancelled; i = next++)
        integration.solve(chunk, i, events[i], cancelled);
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
  for (const std::size_t threads : thread_teams(job.options()))
    pool.workers.push_back(std::make_unique<reference::ReferenceWorker>(job, threads, pool.cores));
  return pool;
}

}  // namespace stiffsweep
