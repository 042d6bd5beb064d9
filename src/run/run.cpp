// Runs a sweep: it makes the job, starts the back end, drives the pipeline, and completes the report.
#include "stiffsweep/run.hpp"

#include "run/method_choice.hpp"
#include "run/pipeline.hpp"
#include "run/selection.hpp"
#include "run/spot_check.hpp"
#include "run/writers.hpp"
#include "stiffsweep/error.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

using Clock = Pipeline::Clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// Finishes chunks until the pipeline is drained, and calls Control::progress ten times a second.
void solve_and_write(const Job& job, const WorkerPool& pool, Writer& writer, const Control& control,
                     Summary& summary) {
  const auto start = Clock::now();
  Pipeline pipeline(job, writer, control, pool);
  bool interrupted = false;
  for (auto next_report = start; !pipeline.is_drained(); pipeline.finish_next(next_report, summary)) {
    if (Clock::now() < next_report) continue;
    next_report = Clock::now() + std::chrono::milliseconds(100);
    summary.seconds = seconds_since(start);
    interrupted = interrupted || (control.progress && !control.progress(summary));
    if (interrupted) pipeline.cancel();
  }
  if (interrupted) throw Interrupted();
}

}  // namespace

Summary run(const Model& model, const Sweep& systems, const Options& options, Writer& writer,
            const Control& control) {
  if (control.sharers == 0) throw InputError("Control::sharers counts this process too, so it cannot be 0");
  auto start = Clock::now();
  const Sweep sweep = with_subjects(model, systems, options);
  Options continued = options;
  writer.recall_choices(continued);
  Job job = make_job(model, sweep, with_method(model, sweep, std::move(continued), control),
                     abilities_of(writer).selection_only ? Stored::selection : Stored::all);
  const StartedBackend backend = start_backend(job, control);
  writer.open(job.layout);
  Summary summary{.backend = job.options().backend,
                  .device = backend.pool.describe(),
                  .reason = backend.reason,
                  .method = job.method.name,
                  .systems = sweep.size(),
                  .setup_seconds = seconds_since(start)};
  summary.has_sensitivities = !options.sensitivity.empty();
  summary.why_in_doubles = job.why_in_doubles;
  summary.unused_columns = unused_columns(job.layout.model, options.records);
  if (job.has_subjects()) summary.excluded_records = options.records.table().excluded;
  summary.chose_method = leaves_method_open(options);
  for (const auto& dimension : sweep.dimensions()) summary.read_seconds += dimension->seconds_to_read;

  start = Clock::now();
  solve_and_write(job, backend.pool, writer, control, summary);
  writer.close();
  summary.device = backend.pool.describe();
  summary.seconds = summary.read_seconds + seconds_since(start);
  const auto proceed = [&] { return !control.progress || control.progress(summary); };
  summary.spot_check = spot_check(job, backend.pool, summary.seconds, proceed);
  summary.advice = advise_on_method(model, sweep, options, summary.seconds,
                                    {.progress = [&](const Summary& /*of_trials*/) { return proceed(); }});
  return summary;
}

}  // namespace stiffsweep
