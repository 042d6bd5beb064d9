// The extension module stiffsweep._core: the C++ interface, with results as NumPy views. python/stiffsweep
// adds the rest.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <mutex>

#include "frontends/model_text.hpp"
#include "io/metadata.hpp"
#include "job/job.hpp"
#include "python/interrupts.hpp"
#include "python/solver.hpp"
#include "python/stepper.hpp"
#include "python/tables.hpp"
#include "run/collect.hpp"
#include "run/progress.hpp"
#include "stiffsweep/stiffsweep.hpp"
#include "support/cuda_folders.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/table_files.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;
using Doubles = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Source = ResultArray::Source;

std::vector<double> copy_of(const Doubles& array) { return {array.data(), array.data() + array.size()}; }

NamedNumbers copies_of(const std::vector<std::pair<std::string, Doubles>>& columns) {
  NamedNumbers copies;
  copies.reserve(columns.size());
  for (const auto& [name, values] : columns) copies.emplace_back(name, copy_of(values));
  return copies;
}

nb::dlpack::dtype dtype_of(ResultField::Type type) {
  switch (type) {
    case ResultField::Type::integer: return nb::dtype<std::int64_t>();
    case ResultField::Type::code: return nb::dtype<std::uint8_t>();
    case ResultField::Type::real: break;
  }
  return nb::dtype<double>();
}

/// `owner` keeps the data alive.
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

/// (name, dimensions, shape, values, whether it is a coordinate) for each array.
nb::list arrays_of(nb::handle owner) {
  const auto& results = nb::cast<const Results&>(owner);
  nb::list list;
  for (const ResultArray& array : result_arrays(results.layout)) {
    list.append(nb::make_tuple(array.name, array.dimensions, array.shape, values_for(array, results, owner),
                               array.is_coordinate()));
  }
  return list;
}

/// `show` gets a progress bar, once the run has taken a while.
Results solve_interruptibly(const Model& model, const Sweep& sweep, const Options& options,
                            const std::optional<nb::callable>& show) {
  struct Shared {
    std::mutex mutex;
    std::string progress;
    std::optional<Results> results;
  };
  const auto shared = std::make_shared<Shared>();
  const auto solve = [=](const std::atomic<bool>& cancelled) {
    const Control control{.progress = [&](const Summary& summary) {
      const std::lock_guard lock(shared->mutex);
      if (summary.seconds > 0.5) shared->progress = progress_bar(summary);
      return !cancelled;
    }};
    shared->results = collect(model, sweep, options, control, Stored::selection);
  };
  run_interruptibly(solve, [&] {
    std::unique_lock lock(shared->mutex);
    const std::string line = shared->progress;
    lock.unlock();
    if (show && !line.empty()) (*show)(line);
  });
  return std::move(*shared->results);
}

Model read_interruptibly(const std::function<Model()>& read) {
  const auto model = std::make_shared<std::optional<Model>>();
  run_interruptibly([=](const std::atomic<bool>& /*cancelled*/) { *model = read(); });
  return std::move(**model);
}

void bind_model(nb::module_& m) {
  nb::class_<Expression>(m, "Expression").def(nb::init<double>()).def_static("call", &Expression::call);
  nb::class_<Model>(m, "Model")
      .def_static("from_file",
                  [](const std::string& path, const Options& options) {
                    return read_interruptibly([=] { return Model::from_file(path, options); });
                  })
      .def_static("from_text",
                  [](const std::string& text, const std::string& name, const Options& options) {
                    return read_interruptibly([=] { return Model::from_text(text, name, options); });
                  })
      .def("driven",
           [](const Model& model, const Options& options) {
             return read_interruptibly([=] { return driven_model(model, options); });
           })
      .def_prop_ro("states", &Model::states)
      .def_prop_ro("parameters", &Model::parameters)
      .def_prop_ro("outputs", &Model::outputs)
      .def_prop_ro("parameter_values", &Model::parameter_values)
      .def_prop_ro("initial_values", &Model::initial_values)
      .def_prop_ro("warnings", &Model::warnings)
      .def_prop_ro("text", &Model::text);
  nb::class_<ModelBuilder>(m, "ModelBuilder")
      .def(nb::init<>())
      .def("time", &ModelBuilder::time)
      .def("parameter", &ModelBuilder::parameter)
      .def("state", &ModelBuilder::state)
      .def("interpolate",
           [](ModelBuilder& builder, const Doubles& knots, const Doubles& values, const Expression& x) {
             return builder.interpolate(Series(copy_of(knots), copy_of(values)), x);
           })
      .def("derivative", &ModelBuilder::derivative)
      .def("interval", &ModelBuilder::interval)
      .def("build", &ModelBuilder::build);
}

/// `numbers` has the columns time, amount, duration, every and count.
void set_doses(Options& options, const std::vector<std::string>& states,
               const std::vector<std::string>& parameters,
               const nb::ndarray<const double, nb::shape<-1, 5>, nb::device::cpu>& numbers) {
  std::vector<Dose> doses;
  doses.reserve(numbers.shape(0));
  for (std::size_t row = 0; row < numbers.shape(0); ++row) {
    doses.push_back(dose_of_cells({.time = numbers(row, 0),
                                   .state = states.at(row),
                                   .amount = numbers(row, 1),
                                   .parameter = parameters.at(row),
                                   .duration = numbers(row, 2),
                                   .every = numbers(row, 3)},
                                  numbers(row, 4), row));
  }
  options.doses = Doses(std::move(doses));
}

void bind_sweep(nb::module_& m) {
  using Labels = std::vector<std::pair<std::string, std::vector<std::string>>>;
  nb::class_<Sweep>(m, "Sweep")
      .def(nb::init<>())
      .def("set", [](Sweep& sweep, const std::string& name, double value) { sweep.set(name, value); })
      .def("axis", [](Sweep& sweep, const std::string& name,
                      const Doubles& values) { sweep.axis(name, copy_of(values)); })
      .def(
          "parse",
          [](Sweep& sweep, const std::vector<std::pair<std::string, std::string>>& ranges,
             const std::optional<std::string>& samples, const std::string& sampler, const std::string& seed) {
            sweep.parse(ranges, samples ? std::optional(require_count(*samples, "samples")) : std::nullopt,
                        sampler, require_count(seed, "seed"));
          },
          nb::arg("ranges"), nb::arg("samples").none(), nb::arg("sampler"), nb::arg("seed"))
      .def("table", [](Sweep& sweep, const std::vector<std::pair<std::string, Doubles>>& columns,
                       Labels labels) { sweep.table(copies_of(columns), std::move(labels)); })
      .def("read_table", [](Sweep& sweep, const std::string& path, const Model& model,
                            const std::vector<std::string>& keep, const std::string& decimal) {
        const auto extended = std::make_shared<Sweep>(sweep);
        run_interruptibly([=](const std::atomic<bool>& /*cancelled*/) {
          extended->read_table(path, model, TableFormat::parse(keep, decimal));
        });
        sweep = std::move(*extended);
      });
  nb::class_<Options>(m, "Options")
      .def(nb::init<>())
      .def_rw("record_events", &Options::record_events)
      .def("set",
           [](Options& options, std::string_view name, std::string_view value) { options.set(name, value); })
      .def("save_at", [](Options& options, const Doubles& times) { options.save_at = copy_of(times); })
      .def("decimal", [](Options& options,
                         const std::string& mark) { options.decimal = TableFormat::parse({}, mark).decimal; })
      .def("follow",
           [](Options& options, const std::string& name, const Doubles& times, const Doubles& values,
              bool holds) {
             options.input.insert_or_assign(name,
                                            Series(copy_of(times), copy_of(values),
                                                   holds ? Interpolation::hold : Interpolation::linear));
           })
      .def("tables", tables_of)
      .def("doses", set_doses)
      .def("data", [](Options& options, const Doubles& times,
                      const std::vector<std::pair<std::string, Doubles>>& columns) {
        options.data = data_of_columns(copy_of(times), copies_of(columns));
      });
}

void bind_results(nb::module_& m) {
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
  m.def("solve", solve_interruptibly, nb::arg("model"), nb::arg("sweep"), nb::arg("options"),
        nb::arg("show").none());
}

}  // namespace
}  // namespace stiffsweep

NB_MODULE(_core, m) {  // NOLINT
  using namespace stiffsweep;
  // Python cannot collect a cycle through an array of objects, so a traced value may outlive the module.
  nb::set_leak_warnings(false);
  // The translator registered last is tried first.
  const nb::exception<Error> error(m, "Error");
  const nb::exception<InputError> input_error(m, "InputError",
                                              nb::make_tuple(error, nb::handle(PyExc_ValueError)));
  const nb::exception<ModelError> model_error(m, "ModelError", input_error);
  const nb::exception<BackendError> backend_error(m, "BackendError",
                                                  nb::make_tuple(error, nb::handle(PyExc_RuntimeError)));
  error.attr("__doc__") = "Anything that stops a run, such as a full disk.";
  input_error.attr("__doc__") = "A name, range, option, table or path that cannot be used.";
  model_error.attr("__doc__") = "A model that cannot be read or solved as written.";
  backend_error.attr("__doc__") = "A back end that is missing, or that failed.";
  bind_model(m);
  bind_sweep(m);
  bind_results(m);
  bind_solver(m);
  bind_stepper(m);
  m.def("version", version);
  m.def("read_cells", read_cells);
  m.def("read_text", [](const std::string& path) { return read_model_text(path); });
  m.def("add_nvidia_packages", [](const std::vector<std::string>& folders) {
    for (const std::string& folder : folders) add_nvidia_package(folder);
  });
  m.def("is_distribution", &Distribution::describes);
  m.def("status_attributes", status_attributes);
}
