// Runs gnuplot, and draws the results of the analysis tools.
#include "stiffsweep/plot.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "plot/script.hpp"
#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep {

struct Plot::Target {
  std::filesystem::path gnuplot;
  std::string terminal;
  std::string path;
  std::optional<AtomicFile> file;  // This is opened before the first picture is drawn.
};

Plot::Plot(const std::string& path) {
  const std::string extension = lower_case(std::filesystem::path(path).extension().string());
  if (extension != ".png" && extension != ".svg")
    throw InputError("--plot " + quote(path) + ": the name must end in .png or .svg");
  const auto gnuplot = find_program("gnuplot");
  if (!gnuplot)
    throw InputError("--plot needs gnuplot, which is not on PATH; on Debian, install gnuplot-nox");
  const std::string terminal = extension == ".png" ? "pngcairo" : "svg";
  target_.reset(new Target{*gnuplot, terminal, path, std::optional<AtomicFile>(path)});
}

Plot::~Plot() = default;

/// gnuplot works on fixed names in a folder of its own, so that no path of the user's reaches it.
void Plot::render(const std::string& script) {
  const ScratchFolder folder;
  write_file(
      folder.path() / "script",
      "set encoding utf8\nset terminal unknown\nset grid lc rgb '#dddddd' lt 1\nset tics out nomirror\n"
      "set key below height 1\n" +
          script + "set terminal " + target_->terminal +
          " size 960,600 noenhanced font 'sans,11' background 'white'\nset output 'picture'\nreplot\n");
  const ProcessResult result = run_process({target_->gnuplot, "--default-settings", "script"}, folder.path());
  if (result.exit_code != 0)
    throw Error("gnuplot failed: " + result.output.substr(result.output.size() -
                                                          std::min<std::size_t>(result.output.size(), 500)));
  if (!target_->file) target_->file.emplace(target_->path);
  target_->file->write(read_file(folder.path() / "picture"));
  target_->file->commit();
  target_->file.reset();
}

void Plot::draw(const Method& method, const Window& window) {
  Script::Rows sizes;
  for (const std::complex<double> z : window.points()) {
    const double size = std::abs(method.amplification(z));
    sizes.push_back({z.real(), z.imag(), size <= 1 + 1e-12 ? std::min(size, 1.0) : 1.2});
  }
  Script script;
  script.title("Stability region of " + method.name());
  script.axis("x", "Re z", Spacing::linear);
  script.axis("y", "Im z", Spacing::linear);
  script.axis("cb", "|R(z)|; white is unstable", Spacing::linear);
  script.command(
      "set size ratio -1\nset autoscale fix\nset grid front\nset cbrange [0:1.1]\nset cbtics 0, 0.25, 1");
  script.command("set palette defined (0 '#08306b', 1 '#9ecae1', 1.0001 'white', 1.1 'white')");
  script.command(
      "set arrow from graph 0, first 0 to graph 1, first 0 nohead front\nset arrow from first 0, graph 0 to "
      "first 0, graph 1 nohead front");
  script.series(sizes, "using 1:2:3 with image");
  render(script.finish());
}

void Plot::draw(const StiffnessReport& report) {
  Script::Rows rates, ratios;
  std::vector<double> times;
  for (const StiffnessPoint& point : report.points) {
    if (!ratios.empty() && point.system != (&point - 1)->system) ratios.emplace_back();
    ratios.push_back({point.t, point.ratio});
    if (point.system == report.points[0].system) times.push_back(point.t);
    for (const std::complex<double> z : point.eigenvalues) {
      if (std::abs(z) > 1e-14 * point.spectral_radius) rates.push_back({point.t, std::abs(z)});
    }
  }
  Script script;
  script.title("Stiffness along the solution");
  script.axis("x", "t", spacing_if(Script::is_geometric(times)));
  script.axis("y", "|eigenvalue|, and the ratio", Spacing::logarithmic);
  script.series(rates, "using 1:2 with points pt 7 ps 0.6 " + Script::colour(0),
                "eigenvalues of the Jacobian");
  script.series(ratios, "using 1:2 with lines lw 2 " + Script::colour(1), "stiffness ratio");
  render(script.finish());
}

void Plot::draw(const std::vector<WorkPrecision>& points, const std::string& title) {
  Script script;
  script.title(title);
  script.axis("x", "median error", Spacing::logarithmic);
  script.axis("y", "seconds for a system", Spacing::logarithmic);
  std::size_t line = 0;
  Script::Rows rows;
  for (const WorkPrecision& point : points) {
    if (point.median_error > 0 && std::isfinite(point.median_error))
      rows.push_back({point.median_error, point.seconds});
    if (&point != &points.back() && (&point + 1)->method == point.method) continue;
    script.series(std::exchange(rows, {}), "using 1:2 with linespoints lw 2 pt 7 " + Script::colour(line++),
                  point.method);
  }
  render(script.finish());
}

}  // namespace stiffsweep
