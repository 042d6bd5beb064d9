// Implements the commands that examine models and methods: verify, info, stability, stiffness and compare.
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "io/csv_file.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep::cli {
namespace {

/// The destinations of a command's table, picture and remarks. The files are checked before the work starts.
struct Report {
  Console console;
  bool quiet, on_terminal;
  AtomicFile file;
  CsvText table;
  std::optional<Plot> plot;

  explicit Report(const Arguments& arguments)
      : console(arguments.has("quiet")),
        quiet(arguments.has("quiet")),
        on_terminal(!arguments.has("output") && isatty(STDOUT_FILENO) != 0),
        file(arguments.text("output", "-")) {
    if (arguments.has("plot")) plot.emplace(arguments.text("plot"));
  }

  /// Appends numbers to the current row. A NaN becomes an empty cell.
  void cells(std::initializer_list<double> numbers) {
    for (const double value : numbers) {
      if (std::isnan(value))
        table.raw(",");
      else if (on_terminal)
        table.raw(fmt::format("{:.4g},", value));
      else
        table.number(value);
    }
  }

  void end_row() {
    constexpr std::size_t most_held_bytes = 1 << 18;
    table.end_row();
    if (table.all().size() < most_held_bytes) return;
    file.write(table.all());
    table.clear();
  }

  void finish(const std::string& remarks) {
    console.clear();
    file.write(table.all());
    file.commit();
    if (!quiet) print_error(remarks);
  }
};

std::vector<double> ladder_of(const Arguments& arguments, const std::string& name) {
  if (!arguments.has(name)) return {};
  const Sweep rungs = Sweep().parse_axis("--" + name, join(arguments.all(name), ","));
  if (rungs.size() > 1000) throw InputError("--" + name + " may give at most 1000 values");
  return values_of(*rungs.dimensions()[0]);
}

void read_side(const Arguments& arguments, const std::string& name, double& low, double& high,
               std::uint64_t& points) {
  if (!arguments.has(name)) return;
  const std::vector<std::string> parts = split(arguments.text(name), ':');
  if (parts.size() != 2 && parts.size() != 3)
    throw InputError("--" + name + " " + quote(arguments.text(name)) + ": write LO:HI:N");
  low = require_number(parts[0], "--" + name);
  high = require_number(parts[1], "--" + name);
  if (parts.size() == 3) points = require_count(parts[2], "--" + name);
}

}  // namespace

int verify_command(const Arguments& arguments) {
  const Model model = arguments.model();
  const VerifyOptions limits{arguments.number("bound", VerifyOptions().bound),
                             arguments.count("systems", VerifyOptions().systems)};
  const Sweep sweep = arguments.sweep(model);
  Console console(arguments.has("quiet"));
  const Verification verdict = verify(model, sweep, arguments.options(), limits, console.control());
  console.clear();
  const ExitCode code = !verdict.passed()                  ? failure
                        : verdict.failed_on_both_sides > 0 ? systems_failed
                                                           : success;
  if (code != success || !arguments.has("quiet")) write_file("-", verdict.text());
  return code;
}

int info_command(const Arguments& arguments) {
  std::string architecture = arguments.text("arch", "0");
  if (architecture.starts_with("sm_")) architecture.erase(0, 3);
  const auto number = static_cast<int>(std::min<std::uint64_t>(require_count(architecture, "--arch"), 9999));
  if (arguments.has("cubin")) {
    if (number == 0 || arguments.subject.empty()) throw InputError("--cubin needs a model and --arch");
    write_file(arguments.text("cubin"), kernel_machine_code(arguments.model(), arguments.options(), number));
  }
  write_file("-", arguments.subject.empty() ? describe_machine()
                                            : describe_model(arguments.model(), arguments.options(), number));
  return success;
}

int stability_command(const Arguments& arguments) {
  const Method method(arguments.options().set("method", arguments.subject));
  Window window;
  read_side(arguments, "real", window.real_min, window.real_max, window.real_points);
  read_side(arguments, "imag", window.imaginary_min, window.imaginary_max, window.imaginary_points);
  const std::vector<std::complex<double>> points = window.points();
  const std::string remarks = describe_stability(method, arguments.number("omega-h", 0.1));
  Report report(arguments);
  if (!report.on_terminal) report.table.raw("real,imag,r_real,r_imag,r_abs\n");
  for (std::size_t i = 0; i < points.size() && !report.on_terminal; ++i) {
    if (!report.console.show({})) throw Interrupted();
    const std::complex<double> factor = method.amplification(points[i]);
    report.cells({points[i].real(), points[i].imag(), factor.real(), factor.imag(), std::abs(factor)});
    report.end_row();
  }
  report.finish(remarks + (report.on_terminal ? "-o FILE saves the table of R(z)\n" : ""));
  if (report.plot) report.plot->draw(method, window);
  return success;
}

int stiffness_command(const Arguments& arguments) {
  const Model model = arguments.model();
  const Sweep sweep = arguments.sweep(model);
  Report report(arguments);
  const StiffnessReport result =
      stiffness(model, sweep, arguments.options(), arguments.count("systems", 10), report.console.control());
  report.table.raw("system,t,spectral_radius,stiffness_ratio,euler_step,rk4_step,");
  for (std::size_t k = 1; !result.points.empty() && k <= result.points[0].eigenvalues.size(); ++k)
    report.table.raw(fmt::format("real_{0},imag_{0},", k));
  report.end_row();
  double ratio = std::nan(""), euler = HUGE_VAL, rk4 = HUGE_VAL;
  for (const StiffnessPoint& point : result.points) {
    report.table.integer(point.system);
    report.cells({point.t, point.spectral_radius, point.ratio, point.euler_step, point.rk4_step});
    for (const std::complex<double> z : point.eigenvalues) report.cells({z.real(), z.imag()});
    report.end_row();
    ratio = std::fmax(ratio, point.ratio);
    euler = std::fmin(euler, point.euler_step);
    rk4 = std::fmin(rk4, point.rk4_step);
  }
  report.finish(
      fmt::format("largest stiffness ratio: {:.4g}\nlargest stable step: {:.4g} for euler, {:.4g} for rk4\n",
                  ratio, euler, rk4));
  if (report.plot) report.plot->draw(result);
  if (result.run.failures() == 0) return success;
  print_error(result.run.text());
  return systems_failed;
}

int compare_command(const Arguments& arguments) {
  const Model model = arguments.model();
  const Ladder ladder{arguments.list("methods"), ladder_of(arguments, "rtols"), ladder_of(arguments, "steps"),
                      arguments.count("systems", Ladder().systems)};
  const Sweep sweep = arguments.sweep(model);
  Report report(arguments);
  const std::vector<WorkPrecision> points =
      compare(model, sweep, arguments.options(), ladder, report.console.control());
  report.table.raw(
      "method,rtol,step,median_error,worst_error,failures,steps,rhs_evals,factorizations,seconds,order\n");
  for (const WorkPrecision& p : points) {
    report.table.text(p.method);
    report.cells({p.rtol, p.step, p.median_error, p.worst_error, static_cast<double>(p.failures), p.steps,
                  p.rhs_evals, p.factorizations, p.seconds, p.order});
    report.end_row();
  }
  report.finish("");
  if (report.plot) report.plot->draw(points);
  return success;
}

}  // namespace stiffsweep::cli
