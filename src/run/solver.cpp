// Implements Solver, which keeps a job and its workers between calls, and solves a batch of systems in each.
#include "stiffsweep/solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <thread>

#include "run/method_choice.hpp"
#include "run/prepared_job.hpp"
#include "schedule/own_rows.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

/// Makes the job of a solver. The inputs become the columns of a table with one placeholder row, so that the
/// job treats them as values that vary from system to system.
Job job_for(const Model& model, const std::vector<std::string>& inputs, const Options& options, Sweep fixed) {
  if (inputs.empty()) throw InputError("a Solver needs at least one input");
  if (!fixed.dimensions().empty())
    throw InputError("a Solver takes its systems with each call, and no sweep");
  if (options.spot_check.value_or(0) > 0)
    throw InputError("a Solver makes no spot check; use accuracy, or solve()");
  if (options.record_events) throw InputError("a Solver records no events; use solve()");
  std::vector<std::pair<std::string, std::vector<double>>> columns;
  columns.reserve(inputs.size());
  for (const std::string& name : inputs) columns.push_back({name, {0}});
  // The systems are not known yet, so --method auto makes its trials with the default values of the inputs.
  const Options resolved = with_method(model, fixed, options);
  return make_job(model, fixed.table(std::move(columns)), resolved, Stored::selection);
}

}  // namespace

class Solver::Prepared : public PreparedJob {
 public:
  explicit Prepared(Job job) : PreparedJob(std::move(job)) {
    for (const ResultField& field : result_fields())
      shapes_.push_back({field.stored(layout()), field.bytes_per_system(layout())});
  }

  std::size_t systems_in(std::span<const double> x) const {
    if (x.size() % inputs() != 0)
      throw InputError(
          fmt::format("x has {} values, which are no whole rows of {} inputs", x.size(), inputs()));
    const std::size_t rows = x.size() / inputs(), ids = job().options().records.ids().size();
    if (ids == 0 || rows % ids == 0) return rows;
    throw InputError(fmt::format(
        "x needs a row for each of the {} IDs of the records, or several such sets, but has {}", ids, rows));
  }

  void solve(std::span<const double> x, const SolverArrays& arrays, const std::function<bool()>& proceed) {
    const std::size_t systems = systems_in(x);
    solve_on_host(x, targets_in(arrays, systems), proceed);
  }

  void solve_on_device(std::span<const double> x, const SolverArrays& arrays, void* stream) {
    DeviceWorker& worker = require_gpu();
    const std::size_t systems = systems_in(x);
    const Targets targets = targets_in(arrays, systems);
    if (systems == 0) return;
    worker.require_own(x.data(), "x");
    for (std::size_t k = 0; k < targets.size(); ++k) {
      if (targets[k]) worker.require_own(targets[k], result_fields()[k].name);
    }
    worker.follow(stream);
    if (job().options().accuracy || job().parts || job().has_subjects())
      return solve_through_host(x, targets, {{0, systems}});

    const std::vector<Doubt> doubts =
        worker.solve_resident({systems, x.data(), targets}, Pass(job()), cancelled);
    if (cancelled) throw Interrupted();
    std::vector<Stretch> doubted;
    for (std::size_t i = 0; i < systems; ++i) {
      if (doubts[i] == Doubt::none) continue;
      if (doubted.empty() || doubted.back().first + doubted.back().count < i) doubted.push_back({i, 0});
      ++doubted.back().count;
    }
    if (!doubted.empty()) solve_through_host(x, targets, doubted);
  }

 private:
  /// The caller's array for each of result_fields(). A null pointer leaves that field out.
  using Targets = std::vector<std::byte*>;
  struct Shape {
    std::size_t columns, bytes;  ///< The size of one field for one system.
  };
  struct Stretch {
    std::size_t first, count;  ///< A range of consecutive systems.
  };

  std::size_t inputs() const { return layout().swept.size() - layout().hidden_swept; }

  /// Checks the sizes of the caller's arrays, and returns their addresses.
  Targets targets_in(const SolverArrays& arrays, std::size_t systems) const {
    Targets targets;
    for (const ResultField& field : result_fields()) {
      const std::span<std::byte> array = field.in_solver ? field.in_solver(arrays) : std::span<std::byte>();
      const std::size_t needed = shapes_[targets.size()].bytes * systems,
                        element = field.storage.element_bytes;
      if (!array.empty() && array.size() != needed) {
        throw InputError(fmt::format("{} has room for {} values, but {} systems have {}", field.name,
                                     array.size() / element, systems, needed / element));
      }
      targets.push_back(array.empty() ? nullptr : array.data());
    }
    return targets;
  }

  void solve_on_host(std::span<const double> x, const Targets& targets,
                     const std::function<bool()>& proceed) {
    if (const auto bad = std::ranges::find_if_not(x, [](double value) { return std::isfinite(value); });
        bad != x.end()) {
      const auto at = static_cast<std::size_t>(bad - x.begin());
      throw InputError(fmt::format("the value of {} in row {} is not finite",
                                   quote(layout().swept[layout().hidden_swept + at % inputs()]),
                                   at / inputs()));
    }
    const std::size_t systems = systems_in(x), length = layout().chunk_size,
                      chunks = (systems + length - 1) / length;
    std::atomic<std::size_t> next = 0;
    const std::thread::id caller = std::this_thread::get_id();
    run_on_threads(std::min(stations().size(), chunks), 0, [&](std::size_t worker) {
      std::unique_lock core(*pool().cores, std::defer_lock);
      if (!pool().is_gpu()) core.lock();
      try {
        for (std::size_t k = next++; k < chunks && !cancelled; k = next++) {
          const bool asks = k > 0 && proceed && std::this_thread::get_id() == caller;
          if (asks && !proceed()) throw Interrupted();
          solve_stretch(stations()[worker], x, targets, {k * length, std::min(length, systems - k * length)});
        }
      } catch (...) {
        cancelled = true;
        throw;
      }
    });
    if (cancelled) throw Interrupted();
  }

  /// Solves a range of systems as one chunk, and copies the results into the caller's arrays. A chunk is laid
  /// out column by column, whereas those arrays are laid out system by system.
  void solve_stretch(Station& station, std::span<const double> x, const Targets& targets, Stretch stretch) {
    Chunk& chunk = station.chunk;
    resize(chunk, stretch.count);
    if (job().has_subjects()) {
      // The job's sweep has one system for each subject. Reading beyond its end starts over with the first
      // subject, so x may hold several sets of subjects.
      chunk.first = stretch.first;
      read_inputs(layout().sweep, chunk);
      for (Column<double>& column : std::span(chunk.swept).last(inputs())) column.values.resize(chunk.size);
    }
    for (std::size_t v = 0; v < inputs(); ++v) {
      for (std::size_t i = 0; i < chunk.size; ++i)
        chunk.swept[layout().hidden_swept + v].values[i] = x[(stretch.first + i) * inputs() + v];
    }
    station.refiner.solve(chunk);
    pad_rows(layout(), chunk);
    for (std::size_t k = 0; k < targets.size(); ++k) {
      if (!targets[k]) continue;
      const ResultField& field = result_fields()[k];
      std::byte* const target = targets[k] + stretch.first * shapes_[k].bytes;
      if (shapes_[k].columns == 1)
        std::memcpy(target, field.data(chunk), chunk.size * shapes_[k].bytes);
      else
        interleave(field.data(chunk), shapes_[k].columns, chunk.size * (field.per_row ? chunk.rows : 1),
                   target);
    }
  }

  /// Solves some ranges of systems whose arrays lie on the GPU, by way of the host, since only the host can
  /// decide on further passes. It copies their inputs to the host, solves them, and copies their results
  /// back.
  void solve_through_host(std::span<const double> x, const Targets& targets,
                          const std::vector<Stretch>& stretches) {
    std::size_t systems = 0;
    for (const Stretch& stretch : stretches) systems += stretch.count;
    std::vector<double> own_x(systems * inputs());
    std::vector<std::vector<std::byte>> own_results;
    Targets own_targets;
    for (std::size_t k = 0; k < targets.size(); ++k) {
      own_results.emplace_back(targets[k] ? systems * shapes_[k].bytes : 0);
      own_targets.push_back(targets[k] ? own_results.back().data() : nullptr);
    }

    std::vector<DeviceWorker::Copy> down, up;
    std::size_t done = 0;
    for (const auto [first, count] : stretches) {
      down.push_back(
          {&own_x[done * inputs()], x.data() + first * inputs(), count * inputs() * sizeof(double)});
      for (std::size_t k = 0; k < targets.size(); ++k) {
        const std::size_t bytes = shapes_[k].bytes;
        if (targets[k])
          up.push_back({targets[k] + first * bytes, own_targets[k] + done * bytes, count * bytes});
      }
      done += count;
    }
    gpu()->copy(down);
    solve_on_host(own_x, own_targets, {});
    gpu()->copy(up);
  }

  std::vector<Shape> shapes_;
};

Solver::Solver(const Model& model, const std::vector<std::string>& inputs, const Options& options,
               const Sweep& fixed)
    : prepared_(std::make_unique<Prepared>(job_for(model, inputs, options, fixed))) {}
Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

Solution Solver::operator()(std::span<const double> x) {
  const std::size_t systems = prepared_->systems_in(x);
  const Layout& shape = layout();
  Solution all{.y = std::vector<double>(systems * shape.rows() * shape.variables.size()),
               .status = std::vector<Status>(systems),
               .t_reached = std::vector<double>(systems),
               .summaries = std::vector<double>(systems * shape.summaries.size()),
               .error = std::vector<double>(shape.options.accuracy ? systems : 0),
               .counters = std::vector<long long>(shape.options.stats ? systems * counter_count : 0)};
  (*this)(x, {all.y, all.status, all.t_reached, all.summaries, all.error, all.counters});
  return all;
}

void Solver::operator()(std::span<const double> x, const SolverArrays& results,
                        const std::function<bool()>& proceed) {
  const auto turn = prepared_->take_turn();
  prepared_->solve(x, results, proceed);
}

void Solver::on_device(std::span<const double> x, const SolverArrays& results, void* stream) {
  const auto turn = prepared_->take_turn();
  prepared_->solve_on_device(x, results, stream);
}

void Solver::interrupt() noexcept { prepared_->cancelled = true; }

const Layout& Solver::layout() const { return prepared_->layout(); }

std::optional<int> Solver::device() const { return prepared_->device(); }

std::shared_ptr<void> Solver::allocate_on_device(std::size_t bytes) {
  return prepared_->require_gpu().allocate(bytes);
}

}  // namespace stiffsweep
