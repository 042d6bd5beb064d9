// Defines the bindings of the tools that examine models and methods. Each tool also draws its picture, unless
// the path for that is empty.
#include "python/tools.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "python/interrupts.hpp"
#include "stiffsweep/stiffsweep.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;
using Points = std::vector<std::complex<double>>;

/// Runs work(control, plot) so that Ctrl-C can end it, and returns its result. `plot` is null if the path is
/// empty. A bad path is refused before the work starts.
template <class Work>
auto run_tool(const std::string& path, const Work& work) {
  const auto result = std::make_shared<std::invoke_result_t<Work, Control, Plot*>>();
  run_interruptibly([=](const std::atomic<bool>& cancelled) {
    const std::unique_ptr<Plot> plot = path.empty() ? nullptr : std::make_unique<Plot>(path);
    *result = work({.progress = [&](const Summary& /*summary*/) { return !cancelled; }}, plot.get());
  });
  return std::move(*result);
}

/// Returns the points of the window, and the method's amplification factor at each.
std::pair<Points, Points> tabulate_stability(const Options& options, const std::array<double, 4>& edges,
                                             const std::array<std::uint64_t, 2>& counts,
                                             const std::string& path) {
  return run_tool(path, [=](const Control& control, Plot* plot) {
    const Method method(options);
    const Window window{edges[0], edges[1], edges[2], edges[3], counts[0], counts[1]};
    std::pair<Points, Points> table{window.points(), {}};
    for (const std::complex<double> z : table.first) {
      if (!control.progress({})) throw Interrupted();
      table.second.push_back(method.amplification(z));
    }
    if (plot) plot->draw(method, window);
    return table;
  });
}

nb::tuple tabulate_stiffness(const Model& model, const Sweep& sweep, const Options& options,
                             std::uint64_t systems, const std::string& path) {
  const StiffnessReport report = run_tool(path, [=](const Control& control, Plot* plot) {
    StiffnessReport found = stiffness(model, sweep, options, systems, control);
    if (plot) plot->draw(found);
    return found;
  });
  nb::list rows;
  for (const StiffnessPoint& p : report.points)
    rows.append(
        nb::make_tuple(p.system, p.t, p.spectral_radius, p.ratio, p.euler_step, p.rk4_step, p.eigenvalues));
  return nb::make_tuple(rows, report.run);
}

nb::list tabulate_work(const Model& model, const Sweep& sweep, const Options& options, const Ladder& ladder,
                       const std::string& path) {
  const std::vector<WorkPrecision> points = run_tool(path, [=](const Control& control, Plot* plot) {
    std::vector<WorkPrecision> found = compare(model, sweep, options, ladder, control);
    if (plot) plot->draw(found);
    return found;
  });
  nb::list rows;
  for (const WorkPrecision& p : points) {
    rows.append(nb::make_tuple(p.method, p.rtol, p.step, p.median_error, p.worst_error, p.failures, p.steps,
                               p.rhs_evals, p.factorizations, p.seconds, p.order));
  }
  return rows;
}

}  // namespace

void bind_tools(nb::module_& m) {
  nb::class_<Ladder>(m, "Ladder")
      .def(nb::init<std::vector<std::string>, std::vector<double>, std::vector<double>, std::uint64_t>());
  m.def("stability", tabulate_stability);
  m.def("stiffness", tabulate_stiffness);
  m.def("compare", tabulate_work);
}

}  // namespace stiffsweep
