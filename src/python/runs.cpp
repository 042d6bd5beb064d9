// Defines the bindings that run a sweep and give its results to Python as NumPy views.
#include "python/runs.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <mutex>

#include "io/metadata.hpp"
#include "python/interrupts.hpp"
#include "run/collect.hpp"
#include "run/progress.hpp"
#include "stiffsweep/stiffsweep.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;
using Source = ResultArray::Source;

nb::dlpack::dtype dtype_of(ResultField::Type type) {
  switch (type) {
    case ResultField::Type::integer: return nb::dtype<std::int64_t>();
    case ResultField::Type::code: return nb::dtype<std::uint8_t>();
    case ResultField::Type::real: break;
  }
  return nb::dtype<double>();
}

/// Returns a NumPy view of the data. The view holds a reference to `owner`, which keeps the data alive.
nb::object view(const void* data, const ResultArray& array, nb::handle owner) {
  const std::vector<std::size_t> shape(array.shape.begin(), array.shape.end());
  return nb::cast(nb::ndarray<nb::numpy>(const_cast<void*>(data), shape.size(), shape.data(), owner, nullptr,
                                         dtype_of(array.type())),
                  nb::rv_policy::reference);
}

nb::object values_for(const ResultArray& array, const Results& results, nb::handle owner) {
  if (array.source == Source::label) {
    nb::list texts;
    for (std::size_t i = 0; i < results.size; ++i) texts.append(results.labels[array.index][i]);
    return nb::borrow(texts);
  }
  if (array.source == Source::wrt) return nb::cast(results.layout.wrt);
  auto own = std::make_unique<std::vector<double>>();
  if (!array.is_coordinate() && array.derivatives == 0)
    return view(array.bytes(results, *own).data(), array, owner);
  if (array.source == Source::axis)
    *own = values_of(*results.layout.sweep.dimensions()[array.index]);
  else if (array.source == Source::times)
    *own = results.layout.times();
  else
    array.bytes(results, *own);
  const double* data = own->data();
  return view(data, array, nb::capsule(own.release(), [](void* vector) noexcept {
                delete static_cast<std::vector<double>*>(vector);
              }));
}

/// Returns a list with a tuple (name, dimensions, shape, values, is_coordinate) for each array of the
/// results.
nb::list arrays_of(nb::handle owner) {
  const auto& results = nb::cast<const Results&>(owner);
  nb::list list;
  for (const ResultArray& array : result_arrays(results.layout)) {
    list.append(nb::make_tuple(array.name, array.dimensions, array.shape, values_for(array, results, owner),
                               array.is_coordinate()));
  }
  return list;
}

/// The picture that a run draws. An empty path means that there is none.
struct Picture {
  std::string path, value;
  bool shows_events;

  void add_to(Writers& writers) const {
    if (!path.empty())
      writers.add<PlotWriter>(path, value,
                              shows_events ? PlotWriter::Shows::events : PlotWriter::Shows::results);
  }
};

/// Runs work(control) so that Ctrl-C can end it, and returns its result. Once the run has taken a while,
/// `show` is called repeatedly with the text of a progress bar.
template <class Work>
auto run_with_progress(const std::optional<nb::callable>& show, const Work& work) {
  struct Shared {
    std::mutex mutex;
    std::string progress;
    std::optional<std::invoke_result_t<Work, Control>> result;
  };
  const auto shared = std::make_shared<Shared>();
  const auto solve = [=](const std::atomic<bool>& cancelled) {
    shared->result = work({.progress = [&](const Summary& summary) {
      const std::lock_guard lock(shared->mutex);
      if (summary.seconds > 0.5) shared->progress = progress_bar(summary);
      return !cancelled;
    }});
  };
  run_interruptibly(solve, [&] {
    std::unique_lock lock(shared->mutex);
    const std::string line = shared->progress;
    lock.unlock();
    if (show && !line.empty()) (*show)(line);
  });
  return std::move(*shared->result);
}

Results solve_sweep(const Model& model, const Sweep& sweep, const Options& options,
                    const std::optional<nb::callable>& show, const Picture& picture) {
  return run_with_progress(show, [=](const Control& control) {
    return collect(model, sweep, options, control, Stored::selection,
                   [&](Writers& writers) { picture.add_to(writers); });
  });
}

struct Statistics {
  Summary report;
  std::vector<std::string> quantile_names;
  std::vector<Ensemble::Row> rows;
};

Statistics gather_statistics(const Model& model, const Sweep& sweep, const Options& options,
                             const std::optional<nb::callable>& show, const Picture& picture,
                             const std::vector<double>& quantiles) {
  return run_with_progress(show, [=](const Control& control) {
    Writers writers;
    const auto& ensemble = writers.add<Ensemble>(quantiles);
    picture.add_to(writers);
    const Summary report = run(model, sweep, options, writers, control);
    return Statistics{report, ensemble.quantile_names(), ensemble.rows()};
  });
}

nb::list rows_of_statistics(const Statistics& statistics) {
  nb::list rows;
  for (const Ensemble::Row& row : statistics.rows)
    rows.append(
        nb::make_tuple(row.name, row.t, row.count, row.mean, row.sd, row.min, row.max, row.quantiles));
  return rows;
}

}  // namespace

void bind_runs(nb::module_& m) {
  nb::class_<Summary>(m, "Summary")
      .def_prop_ro("failures", &Summary::failures)
      .def("text", &Summary::text)
      .def("json", &Summary::json);
  nb::class_<EventRecord>(m, "EventRecord")
      .def_ro("system", &EventRecord::system)
      .def_ro("event", &EventRecord::event)
      .def_ro("t", &EventRecord::t)
      .def_ro("states", &EventRecord::states);
  nb::class_<Results>(m, "Results")
      .def_ro("report", &Results::report)
      .def_prop_ro("events", [](const Results& results) { return results.events; })
      .def_prop_ro("states", [](const Results& results) { return results.layout.states; })
      .def("attributes", [](const Results& results) { return run_attributes(results.layout); })
      .def("arrays", arrays_of);
  nb::class_<Statistics>(m, "Statistics")
      .def_ro("report", &Statistics::report)
      .def_ro("quantile_names", &Statistics::quantile_names)
      .def("rows", rows_of_statistics);
  nb::class_<Picture>(m, "Picture").def(nb::init<std::string, std::string, bool>());
  m.def("solve", solve_sweep, nb::arg("model"), nb::arg("sweep"), nb::arg("options"), nb::arg("show").none(),
        nb::arg("picture"));
  m.def("ensemble", gather_statistics, nb::arg("model"), nb::arg("sweep"), nb::arg("options"),
        nb::arg("show").none(), nb::arg("picture"), nb::arg("quantiles"));
}

}  // namespace stiffsweep
