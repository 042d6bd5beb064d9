// Turns input series, doses, measurements and records into a schedule.
//
// An *act* is something that happens to a system at a time that is known in advance, such as a dose
// (acts.hpp). A *stop* is a time at which a step must end, with new values for the model's scheduled slots
// (schedule.hpp). A *regimen* describes the doses that one row of a table gives. They are *timed* if their
// times depend on the parameters, and are then found as roots instead of at stops (timed_doses.hpp).
//
// Each kind of table has a *part*, such as Dosing or Measuring, which adds its slots and jumps to the model
// and lists its acts. The acts of a system are sorted. Acts of the same time go into one stop, as far as
// their order allows.
//
// As an example, take the records "observation, dose, observation, reset", all of the same time. The first
// observation needs no stop, but its row of the results *waits*, in case another act of that time follows.
// The dose does follow. It opens a stop, and the waiting row is marked as coming before that stop. The second
// observation waits in the same way, so the reset opens a second stop at the same time.
#include "schedule/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "schedule/follower.hpp"
#include "schedule/measuring.hpp"
#include "schedule/own_rows.hpp"
#include "schedule/record_acts.hpp"
#include "schedule/timed_doses.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

/// Sorts the acts, and drops those after the end. Times that differ only by rounding become one time. A time
/// that is that close to the start or the end, or lies before the start, is moved onto it.
void put_in_order(std::vector<Act>& acts, const RunClock& clock) {
  const auto sort_by = [&](const auto& key) {
    if (!std::ranges::is_sorted(acts, {}, key)) std::ranges::stable_sort(acts, {}, key);
  };
  sort_by(&Act::time);
  while (!acts.empty() && acts.back().time > clock.end + clock.moment(clock.end)) acts.pop_back();
  double time = clock.start, until = time + clock.moment(time);
  for (Act& act : acts) {
    if (act.time > until) {
      time = act.time >= clock.end - clock.moment(clock.end) ? clock.end : act.time;
      until = time + clock.moment(time);
    }
    act.time = time;
  }
  sort_by([](const Act& act) { return std::pair(act.time, act.order); });

  // A timed dose needs a stop only to keep its place among other acts of its time.
  std::size_t kept = 0;
  for (std::size_t i = 0; i < acts.size(); ++i) {
    const bool is_tied = (kept > 0 && acts[kept - 1].time == acts[i].time) ||
                         (i + 1 < acts.size() && acts[i + 1].time == acts[i].time);
    if (is_tied || acts[i].kind != Act::Kind::timed_dose) acts[kept++] = acts[i];
  }
  acts.resize(kept);
}

void replace_in(Definition& model, const std::map<NodeId, NodeId>& formulas) {
  if (formulas.empty()) return;
  model.rewrite(Definition::Part::running, [&](NodeId old, NodeId rebuilt) {
    const auto found = formulas.find(old);
    return found == formulas.end() ? rebuilt : found->second;
  });
}

std::set<NodeId> followed_by(std::span<const Followed> series) {
  std::set<NodeId> nodes;
  for (const Followed& one : series) nodes.insert(one.first);
  return nodes;
}

/// Writes the rows of slot values into the schedule. It lists only the slots in which each row differs from
/// the one before, so that the memory does not grow with the product of the rows and the slots.
class ChangeList {
 public:
  explicit ChangeList(const Definition& model) : is_assigned_by_jump_(model.scheduled) {
    for (const Jump& jump : model.jumps) {
      for (const Event::Assignment& assignment : jump.assignments) {
        const Node target = model.graph[assignment.target];
        if (target.is(Slot::scheduled)) is_assigned_by_jump_[target.index()] = 1;
      }
    }
  }

  /// Starts the list of a new system, whose slots are all 0.
  void begin() { held_.assign(is_assigned_by_jump_.size(), 0); }

  /// Appends the changes of one stop, followed by the time of the next stop. A slot that a jump assigns to is
  /// a flag which that jump clears, so it counts as 0 again afterwards.
  void add(const SlotRow& row, double next_time, std::vector<double>& changes) {
    for (std::size_t j = 0; j < row.size(); ++j) {
      if (row[j] == held_[j]) continue;
      changes.push_back(static_cast<double>(j));
      changes.push_back(row[j]);
      held_[j] = is_assigned_by_jump_[j] != 0 ? 0 : row[j];
    }
    changes.push_back(static_cast<double>(row.size()));
    changes.push_back(next_time);
    if (changes.size() > std::numeric_limits<int>::max())
      throw InputError("the inputs, doses, data and records together may have at most 1e9 cells");
  }

 private:
  std::vector<double> held_;
  std::vector<char> is_assigned_by_jump_;
};

class ScheduleBuilder {
 public:
  ScheduleBuilder(Definition& model, const ScheduledInputs& inputs, const Options& options)
      : options_(options),
        keeps_times_(inputs.keeps_times),
        has_events_(!model.events.empty() || !model.jumps.empty()),
        clock_(options),
        regimens_(model, options.records, inputs.covariates, followed_by(inputs.series)) {
    if (!options.records.empty()) records_.emplace(options, inputs.covariates);
    announce_doses();
    attach_parts(model, inputs);
    // The kernels recognize a schedule by its slots. Records that are all observations would need no slot, so
    // one is added.
    if (model.scheduled == 0) model.add_scheduled();
    list_.emplace(model);
    row_.resize(model.scheduled);
  }

  Schedule build() && {
    schedule_.has_timed_doses = !timed_.empty();
    // Most records are doses, and the stop of a dose has three pairs of numbers, so room for four pairs is
    // usually enough. Reserved memory that stays unused costs nothing.
    if (records_) schedule_.changes.reserve(8 * options_.records.table().rows());
    if (!records_) schedule_.first_change = add_system(std::nullopt);
    for (std::size_t subject = 0; subject < options_.records.ids().size(); ++subject) add_subject(subject);
    if (records_ && !rows_are_records()) schedule_.stop_after_row.assign(options_.save_at.size() + 1, -1);
    return std::move(schedule_);
  }

 private:
  /// This notes what has happened so far at the stop that is being put together.
  struct OpenStop {
    double time;
    /// The stop has a dose or a reset, so a later reset or covariate needs a new stop.
    bool has_jumped = false;
    bool has_measured = false;
    std::uint32_t latest_order = Act::first;
  };

  bool rows_are_records() const {
    return options_.save_at.empty() && options_.records.most_observations() > 0;
  }

  /// Shows the regimens to the parts that will give them, so that those know which slots they need.
  void announce_doses() {
    const auto announce = [&](const Regimen& regimen) {
      return regimen.is_timed() ? timed_.announce(regimen) : dosing_.announce(regimen);
    };
    for (const Dose& dose : options_.doses.rows())
      announce(shared_.emplace_back(regimens_.of_dose(dose, shared_.size())));
    if (!records_) return;
    const RecordTable& table = options_.records.table();
    for (std::size_t row = 0, last = 0; row < table.rows(); ++row) {
      if (!table.gives_dose(row) || (last > 0 && table.has_route_of(row, last))) continue;
      announce(regimens_.of_record(table, last = row));
      // A *route* is a state together with the formula that multiplies its doses (dosing.hpp). Each route
      // adds code that every step runs.
      constexpr std::size_t most_routes = 500;
      if (dosing_.routes() > most_routes + shared_.size())
        table.refuse(row,
                     "the amounts have more than 500 different formulas; rows share one if they differ only "
                     "by a factor");
    }
    if (table.has_resets && timed_.has_infusions())
      throw InputError(
          "records with resets, EVID 3 or 4, do not go with an infusion whose time, amount or rate is a "
          "formula");
  }

  void attach_parts(Definition& model, const ScheduledInputs& inputs) {
    const std::size_t own_jumps = model.jumps.size();
    DoseSums infusions;
    timed_.attach(model, infusions, /*is_differentiated=*/!options_.sensitivity.empty());
    dosing_.attach(model, infusions);
    measuring_.attach(model, options_);
    std::map<NodeId, NodeId> values, rates, covariates;
    // A model may read the rate of the infusions into a state, or the slope of a series, through a
    // placeholder (Definition::driven_rate()). Each placeholder is 0 unless it gets a formula below.
    for (const auto& [driven, placeholder] : model.driven_rates) rates[placeholder] = Graph::zero;
    for (const auto& [state, rate] : infusions.by_state()) {
      model.rhs[state] = (Term{&model.graph, model.rhs[state]} + rate).id;
      if (const auto driven = model.driven_rates.find(model.graph.state(state));
          driven != model.driven_rates.end())
        rates[driven->second] = rate.id;
    }
    // The series and the covariates come last, since a dose or a measured output may read their parameters.
    for (const auto& [node, table] : inputs.series) {
      values[node] = followers_.emplace_back(model, table).formula;
      if (model.driven_rates.contains(node)) rates[model.driven_rates[node]] = followers_.back().slope;
    }
    if (records_) records_->attach_covariates(model, covariates);
    values.insert(covariates.begin(), covariates.end());
    replace_in(model, rates);
    replace_in(model, values);
    if (records_) records_->attach_resets(model, own_jumps, covariates, inputs.has_given_start);
  }

  void add_doses(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order) {
    if (regimen.is_timed())
      timed_.add_acts(regimen, order, later_order, clock_, acts_);
    else
      dosing_.add_acts(regimen, order, later_order, clock_, acts_);
  }

  void add_subject(std::size_t subject) {
    const double start = options_.records.table().start_of(subject), end = end_of_subject(options_, subject);
    clock_ = clock_.between(start, end);
    const auto first_row = static_cast<int>(first_saved_row(options_, subject));
    const int first_time = rows_are_records() ? static_cast<int>(schedule_.row_times.size()) : first_row;
    const int first_change = add_system(subject);
    schedule_.subjects.push_back(
        {kernel::Number::of(start), kernel::Number::of(end), first_change, first_time, first_row});
    if (rows_are_records()) add_row(HUGE_VAL);  // Infinity ends the times of each subject.
  }

  /// Adds the acts of a subject's records. As in NONMEM and mrgsolve, the doses that ADDL implies follow all
  /// records of their time.
  void add_records(std::size_t subject) {
    const RecordTable& table = options_.records.table();
    records_->begin(subject, row_);
    for (std::size_t row = table.first_rows[subject]; row < table.first_rows[subject + 1]; ++row) {
      records_->add_acts(row, clock_, acts_);
      if (table.gives_dose(row))
        add_doses(regimens_.of_record(table, row), static_cast<std::uint32_t>(row + 1), Act::last);
    }
  }

  /// Writes the schedule of one subject, or of all systems if there are no records. Returns the position at
  /// which its changes begin.
  int add_system(std::optional<std::size_t> subject) {
    acts_.clear();
    std::ranges::fill(row_, 0);
    dosing_.begin();
    for (const Regimen& regimen : shared_) add_doses(regimen, Act::first, Act::first);
    for (const Follower& follower : followers_) follower.add_acts(clock_, acts_);
    add_measurements(options_.data, clock_, acts_);
    if (subject) add_records(*subject);
    put_in_order(acts_, clock_);
    measuring_.begin(acts_);
    stops_ = timed_.write_lists(clock_, row_, schedule_.changes);

    const auto first_change = static_cast<int>(schedule_.changes.size());
    list_->begin();
    const std::ptrdiff_t first_time = std::ssize(schedule_.times);
    stop_ = {clock_.start};
    waiting_rows_ = 0;
    for (const Act& act : acts_) take(act);
    close_stop(HUGE_VAL);
    if (keeps_times_) schedule_.times.push_back(clock_.end);
    std::sort(schedule_.times.begin() + first_time, schedule_.times.end());
    schedule_.stops = std::max(schedule_.stops, stops_ - 1);
    return first_change;
  }

  /// Adds an act to the open stop. A new stop is opened first if the act comes at a later time, or if it must
  /// follow a result or a jump of the same time. An observation only adds a row of the results.
  void take(const Act& act) {
    if (waiting_rows_ > 0 && act.time > schedule_.row_times.back().f64) waiting_rows_ = 0;
    if (act.kind == Act::Kind::observation) {
      ++waiting_rows_;
      return add_row(act.time);
    }
    const bool is_later = act.time > stop_.time, measures = act.kind == Act::Kind::measurement;
    const bool follows_result = !measures && (waiting_rows_ > 0 || (stop_.has_measured && !is_later));
    const bool follows_jump =
        stop_.has_jumped && (act.kind == Act::Kind::reset || act.kind == Act::Kind::covariate);
    if (is_later && waiting_rows_ > 0 && has_events_) {
      // A row of the results must follow the model's own events of its time. An empty stop lets those events
      // fire before the waiting rows are written.
      const std::ptrdiff_t rows = std::exchange(waiting_rows_, 0);
      close_stop(act.time);
      waiting_rows_ = rows;
    }
    if (is_later || follows_result || follows_jump) close_stop(act.time);

    stop_.latest_order = act.order;
    stop_.has_measured = stop_.has_measured || measures;
    stop_.has_jumped = stop_.has_jumped || act.kind == Act::Kind::bolus || act.kind == Act::Kind::reset ||
                       act.kind == Act::Kind::timed_dose;
    if (measures) return measuring_.take(act);
    if (records_) records_->take(act, row_);
    if (act.kind != Act::Kind::knot && act.kind != Act::Kind::covariate && act.kind != Act::Kind::timed_dose)
      dosing_.take(act);
  }

  void add_row(double time) {
    schedule_.row_times.push_back(kernel::Number::of(time));
    schedule_.stop_after_row.push_back(-1);
    if (keeps_times_ && std::isfinite(time)) schedule_.times.push_back(time);
  }

  /// Writes the open stop, and opens a new one at `next_time`. The rows that are waiting are marked as coming
  /// before the new stop.
  void close_stop(double next_time) {
    timed_.close_stop(next_time > stop_.time ? Act::last : stop_.latest_order, row_);
    dosing_.close_stop(row_);
    measuring_.close_stop(row_);
    if (records_) records_->close_stop(row_);
    for (const Follower& follower : followers_) follower.close_stop(stop_.time, clock_, row_);
    list_->add(row_, next_time, schedule_.changes);
    if (keeps_times_) schedule_.times.push_back(stop_.time);
    ++stops_;
    if (std::isfinite(next_time))
      std::fill(schedule_.stop_after_row.end() - waiting_rows_, schedule_.stop_after_row.end(),
                static_cast<int>(schedule_.changes.size()));
    waiting_rows_ = 0;
    stop_ = {next_time};
  }

  const Options& options_;
  bool keeps_times_, has_events_;
  RunClock clock_;  // The clock has the interval of the system whose schedule is being written.
  RegimenReader regimens_;
  std::vector<Regimen> shared_;  // These are the regimens of --doses, which every system gets.
  Dosing dosing_;
  TimedDoses timed_;
  Measuring measuring_;
  std::vector<Follower> followers_;
  std::optional<RecordActs> records_;
  std::optional<ChangeList> list_;

  Schedule schedule_;
  std::vector<Act> acts_;
  SlotRow row_;
  OpenStop stop_{};
  std::size_t stops_ = 0;
  // This counts the last rows of the results that have the time of the last act and no stop after them yet.
  std::ptrdiff_t waiting_rows_ = 0;
};

}  // namespace

Schedule attach_schedule(Definition& model, const ScheduledInputs& inputs, const Options& options) {
  if (inputs.series.empty() && options.doses.rows().empty() && options.data.empty() &&
      options.records.empty())
    return {};
  model.graph.lift_limit();
  return ScheduleBuilder(model, inputs, options).build();
}

}  // namespace stiffsweep
