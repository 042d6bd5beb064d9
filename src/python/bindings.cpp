// Defines the extension module stiffsweep._core, which offers the C++ interface with results as NumPy views.
// The package in python/stiffsweep builds the Python interface on top of it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "frontends/model_text.hpp"
#include "io/metadata.hpp"
#include "job/job.hpp"
#include "python/interrupts.hpp"
#include "python/runs.hpp"
#include "python/solver.hpp"
#include "python/stepper.hpp"
#include "python/tables.hpp"
#include "python/tools.hpp"
#include "stiffsweep/stiffsweep.hpp"
#include "support/cuda_folders.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/table_files.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;

NamedNumbers copies_of(const std::vector<std::pair<std::string, Doubles>>& columns) {
  NamedNumbers copies;
  copies.reserve(columns.size());
  for (const auto& [name, values] : columns) copies.emplace_back(name, copy_of(values));
  return copies;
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
                            const std::vector<std::string>& keep, const std::string& decimal, bool keeps_id) {
        TableFormat format = TableFormat::parse(keep, decimal);
        format.keeps_id = keeps_id;
        const auto extended = std::make_shared<Sweep>(sweep);
        run_interruptibly(
            [=](const std::atomic<bool>& /*cancelled*/) { extended->read_table(path, model, format); });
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
      .def("records", set_records)
      .def("read_records",
           [](Options& options, const std::string& path) {
             const auto records = std::make_shared<Records>();
             run_interruptibly([=, decimal = options.decimal](const std::atomic<bool>& /*cancelled*/) {
               *records = Records::read(path, decimal);
             });
             options.records = *records;
           })
      .def("data", [](Options& options, const Doubles& times,
                      const std::vector<std::pair<std::string, Doubles>>& columns) {
        options.data = data_of_columns(copy_of(times), copies_of(columns));
      });
}

}  // namespace
}  // namespace stiffsweep

NB_MODULE(_core, m) {  // NOLINT
  using namespace stiffsweep;
  // Python cannot collect a reference cycle that passes through an array of objects. So a traced value may
  // outlive the module, and a warning about leaks would be a false alarm.
  nb::set_leak_warnings(false);
  // nanobind tries the exception that was registered last first, so the base class comes first here.
  const nb::exception<Error> error(m, "Error");
  const nb::exception<InputError> input_error(m, "InputError",
                                              nb::make_tuple(error, nb::handle(PyExc_ValueError)));
  const nb::exception<ModelError> model_error(m, "ModelError", input_error);
  const nb::exception<BackendError> backend_error(m, "BackendError",
                                                  nb::make_tuple(error, nb::handle(PyExc_RuntimeError)));
  error.attr("__doc__") = "This is the base of all errors that stop a run, such as a full disk.";
  input_error.attr("__doc__") = "A name, range, option, table or path cannot be used.";
  model_error.attr("__doc__") = "The model cannot be read or solved as written.";
  backend_error.attr("__doc__") = "A back end is missing, or has failed.";
  bind_model(m);
  bind_sweep(m);
  bind_runs(m);
  bind_tools(m);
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
