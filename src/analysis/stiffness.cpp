// Computes the Jacobian's eigenvalues along a solution, to show how stiff a model is.
#include <algorithm>
#include <cmath>
#include <limits>

#include "analysis/eigenvalues.hpp"
#include "job/job.hpp"
#include "model/definition.hpp"
#include "model/derivatives.hpp"
#include "stiffsweep/analysis.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/methods.hpp"
#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

StiffnessPoint analyse(std::uint64_t system, double t, std::vector<Complex> values) {
  static const Method euler("euler"), rk4("rk4");
  const double unknown = std::nan("");
  if (std::isnan(values[0].real())) return {system, t, values, unknown, unknown, unknown, unknown};
  std::ranges::sort(values, {}, [](Complex z) { return std::pair(z.real(), z.imag()); });
  const double radius = std::abs(std::ranges::max(values, {}, [](Complex z) { return std::abs(z); }));
  const double noise = 1e-14 * radius;  // A conserved quantity has the eigenvalue 0, give or take rounding.
  StiffnessPoint point{system, t, values, radius, unknown, HUGE_VAL, HUGE_VAL};
  for (const Complex z : values) {
    if (z.real() < -noise) point.ratio = values[0].real() / z.real();
    if (z.real() > noise || std::abs(z) <= noise) continue;
    point.euler_step = std::min(point.euler_step, euler.stability_limit(z) / std::abs(z));
    point.rk4_step = std::min(point.rk4_step, rk4.stability_limit(z) / std::abs(z));
  }
  return point;
}

}  // namespace

StiffnessReport stiffness(const Model& model, const Sweep& sweep, const Options& options,
                          std::uint64_t systems, const Control& control) {
  if (!options.select.empty() || !options.reduce.empty())
    throw InputError("--select and --reduce do not apply to stiffness");
  if (!options.records.empty() || options.lyapunov)
    throw InputError("--records and --lyapunov do not apply to stiffness");
  // The Jacobian's entries become the outputs of a copy of the model. An ordinary solve then gives their
  // values, which take account of whatever events have assigned.
  Definition probe = driven_model(model, options).definition();
  const std::vector<Gradient> rows = jacobian(probe.graph, probe.rhs);
  probe.as_driven = nullptr;
  probe.final_results.clear();
  probe.quantities.clear();
  probe.outputs.clear();
  probe.output_values.clear();
  for (const Gradient& row : rows) {
    for (const Partial& entry : row) {
      probe.outputs.push_back("entry " + std::to_string(probe.outputs.size()));
      probe.output_values.push_back(entry.derivative);
    }
  }
  Options sampled = with_defaults(model, options);
  sampled.spot_check = 0;
  const double start = *sampled.t_start, end = *sampled.t_end;
  if (options.save_at.empty() && !std::isnan(end))
    sampled.save_at = values_of(*Sweep().axis("t", start, end, start == end ? 1 : 51).dimensions()[0]);
  const std::vector<std::uint64_t> chosen = spread_systems(sweep.size(), systems);
  const Results results = solve(Model(std::move(probe)), select_systems(sweep, chosen), sampled, control);

  StiffnessReport report{{}, results.report};
  const std::size_t n = rows.size();
  Coefficients matrix(n, std::vector<double>(n));
  for (std::size_t system = 0; system < results.size; ++system) {
    for (std::size_t row = 0; row < results.rows && !std::isnan(results.value(std::size_t{0}, system, row));
         ++row) {
      if (control.progress && !control.progress(results.report)) throw Interrupted();
      for (std::size_t i = 0, column = n; i < n; ++i) {
        for (const Partial& entry : rows[i]) matrix[i][entry.state] = results.value(column++, system, row);
      }
      report.points.push_back(analyse(chosen[system], sampled.save_at[row],
                                      eigenvalues(matrix, model.definition().differential)));
    }
  }
  return report;
}

}  // namespace stiffsweep
