// The reference back end: plain scalar code, one system after another. With the others it shares the graph,
// the tableaus, the step size formulas and the search for a peak, and nothing else.
#include <cmath>
#include <limits>

#include "backends/backend.hpp"
#include "backends/reference/discontinuities.hpp"
#include "backends/reference/recorder.hpp"
#include "backends/reference/stepper.hpp"
#include "backends/threads.hpp"
#include "kernels/driver/control.hpp"

namespace stiffsweep::reference {
namespace {

class Integration {
 public:
  explicit Integration(const Job& job)
      : job_(job),
        settings_(job.settings),
        direction_(settings_.direction.f64),
        end_(settings_.end.f64),
        system_(job),
        stepper_(make_stepper(system_)),
        discontinuities_(system_),
        recorder_(system_),
        initial_(job.equations.graph, job.equations.initial) {}

  void solve(Chunk& chunk, std::size_t index, std::vector<EventRecord>& events,
             const std::atomic<bool>& cancelled) {
    load(chunk, index);
    recorder_.start(chunk, index);
    std::optional<Status> status = restart(events);
    for (int attempts = 1; !status && !cancelled; ++attempts) {
      status = attempt(events);
      if (status || attempts < settings_.max_steps) continue;
      status = discontinuities_.stops() > 1 + attempts / 8 ? Status::too_many_events : Status::max_steps;
    }
    for (EventRecord& event : events) event.system = chunk.first + index;
    if (status) recorder_.finish(*status, clock_, y_);
  }

 private:
  struct Stride {
    double length, end;
  };

  double t() const { return direction_ * clock_; }

  void load(const Chunk& chunk, std::size_t index) {
    const auto input = [&](std::size_t slot) {
      const InputSource& source = job_.inputs[slot];
      return source.kind == kernel::Input::Kind::varying ? chunk.swept[source.swept][index] : source.value;
    };
    const Equations& equations = job_.equations;
    system_.parameters.clear();
    for (std::size_t j = 0; j < equations.parameters; ++j) system_.parameters.push_back(input(j));
    system_.parameters.insert(system_.parameters.end(), equations.discrete_start.begin(),
                              equations.discrete_start.end());
    system_.counters = {};
    clock_ = settings_.start.f64;
    y_ = initial_(t(), {}, system_.parameters);
    for (Eigen::Index i = 0; i < y_.size(); ++i) {
      if (job_.inputs[equations.parameters + i].kind != kernel::Input::Kind::from_model)
        y_[i] = input(equations.parameters + i);
    }
    step_size_ = std::numeric_limits<double>::infinity();
    points_passed_ = 0;
    discontinuities_.start(t(), y_);
  }

  bool solve_constraints() {
    const auto unknowns = y_.size() - static_cast<Eigen::Index>(job_.equations.differential);
    if (unknowns == 0) return true;
    Lu lu;
    const NewtonIteration iteration{
        .residual = [&](const Vector& y) -> Vector { return system_.f(t(), y).tail(unknowns); },
        .correction =
            [&](const Vector& y, const Vector& r) {
              system_.factor(lu, system_.jacobian(t(), y).bottomRightCorner(unknowns, unknowns));
              Vector delta = Vector::Zero(y.size());
              delta.tail(unknowns) = -system_.solve(lu, r);
              return delta;
            },
        .norm = [&](const Vector& y, const Vector& delta) { return system_.norm(delta, y, y); },
        .tolerance = 0.01,
        .rounding = std::max(settings_.newton_floor.f64, 1e-4),
        .patient = true,
        .damped = true};
    Vector y = y_;
    if (!iteration.solve(y)) return false;
    y_ = y;
    return true;
  }

  std::optional<Status> restart(std::vector<EventRecord>& events) {
    if (!solve_constraints()) return Status::newton_failed;
    if (job_.equations.is_hybrid()) {
      if (const auto status = discontinuities_.resolve(
              clock_, y_, [&] { return solve_constraints(); }, events))
        return status;
    }
    if (!y_.allFinite()) return Status::not_finite;
    if (clock_ >= end_) return Status::ok;
    const Vector slope = system_.f(t(), y_).cwiseProduct(system_.mass);
    if (!slope.allFinite()) return Status::not_finite;
    stepper_->restart(slope);
    controller_.restart(true);
    if (system_.plan.adaptive)
      step_size_ = std::min(step_size_, settings_.step.f64 > 0 ? settings_.step.f64 : first_step(slope));
    return std::nullopt;
  }

  double first_step(const Vector& slope) {
    const double least = kernel::smallest_step(clock_);
    const double scout = std::max(
        kernel::scouting_step(system_.norm(y_, y_, y_), system_.norm(slope, y_, y_), end_ - clock_), least);
    const Vector ahead =
        system_.f(t() + direction_ * scout, y_ + direction_ * scout * slope).cwiseProduct(system_.mass);
    return std::max(kernel::first_step(scout, system_.norm(ahead - slope, y_, y_)), 16 * least);
  }

  Stride plan_stride() const {
    if (system_.plan.adaptive) {
      const double h = std::max(std::min(step_size_, settings_.max_step.f64), kernel::smallest_step(clock_));
      const double next =
          clock_ + std::max(std::min(1.02 * h, settings_.max_step.f64), h) >= end_ ? end_ : clock_ + h;
      return {next - clock_, next};
    }
    const double start = settings_.start.f64, step = settings_.step.f64,
                 point = start + (points_passed_ + 1) * step;
    const double slack = std::min(kernel::smallest_step(std::max(std::abs(start), std::abs(end_))), step / 4);
    const double next = point + slack >= end_ ? end_ : point;
    return {clock_ == start + points_passed_ * step && point - slack <= end_ ? step : next - clock_, next};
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
    if (system_.plan.probed && error <= 1 && reads_interpolant(step_end)) {
      for (const double theta : {0.3, 0.8}) include(stepper_->interpolation_error(theta));
    }
    include(trial.y - unclamped);
    return error;
  }

  bool reads_interpolant(double step_end) const {
    const auto next = std::ranges::lower_bound(job_.save_at, clock_, {}, &kernel::Number::f64);
    return job_.equations.is_hybrid() || !job_.summaries.empty() || next->f64 < step_end;
  }

  void clamp(Vector& y) const {
    for (const int i : job_.equations.nonnegative) y[i] = y[i] < 0 ? 0 : y[i];
  }

  std::optional<Status> attempt(std::vector<EventRecord>& events) {
    const Stride stride = plan_stride();
    Trial trial = stepper_->attempt(t(), y_, direction_ * stride.length);
    const bool failed = trial.outcome != Trial::Outcome::solved;
    const double error = failed ? 0 : error_of(trial, stride.end);
    const bool accepted = !failed && error <= 1;
    system_.count(accepted ? Counter::steps : failed ? Counter::newton_failures : Counter::error_failures);
    step_size_ = next_step(stride.length, error, failed, accepted);
    if (accepted) return advance(stride, trial.y, events);

    if (trial.outcome == Trial::Outcome::failed_with_old_jacobian) {
      step_size_ = stride.length;
      return std::nullopt;
    }
    if (system_.plan.adaptive && stride.length > 1.5 * kernel::smallest_step(clock_)) return std::nullopt;
    if (!failed) return std::isnan(error) ? Status::not_finite : Status::step_too_small;
    const bool defined =
        system_.plan.adaptive ? trial.y.allFinite() : system_.f(direction_ * stride.end, y_).allFinite();
    return defined ? Status::newton_failed : Status::not_finite;
  }

  double next_step(double h, double error, bool failed, bool accepted) {
    const bool hold = system_.plan.lazy_jacobian;
    switch (job_.stages.error_power()) {
      case 3: return controller_.next<3>(h, error, failed, accepted, hold);
      case 4: return controller_.next<4>(h, error, failed, accepted, hold);
      case 5: return controller_.next<5>(h, error, failed, accepted, hold);
      default: return controller_.next<6>(h, error, failed, accepted, hold);
    }
  }

  std::optional<Status> advance(Stride stride, const Vector& y_new, std::vector<EventRecord>& events) {
    const double from = clock_;
    bool interpolant_failed = false;
    const Path path = [&](double clock) {
      Vector y = clock == stride.end ? y_new : stepper_->interpolate((clock - from) / stride.length);
      interpolant_failed = interpolant_failed || !y.allFinite();
      clamp(y);
      return y;
    };
    Discontinuities::Crossing crossing{false, stride.end, step_size_};
    if (job_.equations.is_hybrid()) crossing = discontinuities_.scan(from, stride.end, path);
    step_size_ = std::min(step_size_, crossing.longest_step);
    recorder_.pass(from, crossing.clock, path);
    y_ = path(crossing.clock);
    clock_ = crossing.clock;
    if (clock_ == stride.end) ++points_passed_;
    stepper_->accept();
    for (const int i : job_.equations.nonnegative) {
      if (y_[i] <= 0) stepper_->hold_at_zero(i);
    }
    if (interpolant_failed) return Status::not_finite;
    if (crossing.found) return restart(events);
    return clock_ >= end_ ? std::optional(Status::ok) : std::nullopt;
  }

  const Job& job_;
  const kernel::Settings& settings_;
  double direction_, end_;
  System system_;
  std::unique_ptr<Stepper> stepper_;
  Discontinuities discontinuities_;
  Recorder recorder_;
  Function initial_;
  kernel::Controller<double> controller_{};
  Vector y_;
  double clock_ = 0, step_size_ = 0, points_passed_ = 0;
};

class ReferenceWorker : public Worker {
 public:
  ReferenceWorker(const Job& job, std::size_t threads) : job_(job), threads_(threads) {}

  void solve(Chunk& chunk, const std::atomic<bool>& cancelled) override {
    std::atomic<std::size_t> next = 0;
    std::vector<std::vector<EventRecord>> events(chunk.size);
    run_team(std::min(threads_, chunk.size), 0, [&](std::size_t /*thread*/) {
      Integration integration(job_);
      for (std::size_t i = next++; i < chunk.size && !cancelled; i = next++)
        integration.solve(chunk, i, events[i], cancelled);
    });
    for (auto& list : events) std::ranges::move(list, std::back_inserter(chunk.events));
  }

 private:
  const Job& job_;
  std::size_t threads_;
};

}  // namespace
}  // namespace stiffsweep::reference

namespace stiffsweep {

Crew start_reference(const Job& job) {
  Crew crew{describe_threads(job.options()), {}};
  for (const std::size_t threads : thread_teams(job.options()))
    crew.workers.push_back(std::make_unique<reference::ReferenceWorker>(job, threads));
  return crew;
}

}  // namespace stiffsweep
