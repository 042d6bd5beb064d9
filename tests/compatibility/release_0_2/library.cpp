// A user's program, written against release 0.2. It uses what that release added, on y' = source - k y.
#include <cmath>
#include <iostream>
#include <stiffsweep/stiffsweep.hpp>

using namespace stiffsweep;

namespace {

using Names = std::vector<std::string>;

void require(bool holds, const char* what) {
  if (!holds) throw Error(what);
}

bool near(double value, double exact) { return std::abs(value - exact) < 1e-5; }

const Model& decay() {
  static const Model model = Model::from_file("decay.ode");
  return model;
}

void a_solver_with_sensitivities() {
  const Options options{.t_end = 1, .rtol = 1e-8, .select = {"y"}, .stats = true, .sensitivity = {"k", "y"}};
  Solver solver(decay(), {"k", "y"}, options, Sweep().set("source", 0));
  require(solver.layout().wrt == Names{"k", "y(0)"}, "the names of the sensitivities");
  require(solver.layout().variables.at(1).name == "d(y)/d(k)", "the name of a derivative");

  const std::vector<double> x = {1, 1, 2, 3};
  const Solution all = solver(x);
  require(all.y.size() == 6 && near(all.y[3], 3 * std::exp(-2)), "a solver's values");
  require(near(all.y[4], -3 * std::exp(-2)) && near(all.y[5], std::exp(-2)), "a solver's derivatives");
  require(all.t_reached.at(1) == 1 && all.counters.size() == 2 * counter_count, "a solver's other results");

  std::vector<double> y(6);
  std::vector<Status> status(2, Status::doubtful);
  Solver moved = std::move(solver);
  moved(x, {.y = y, .status = status}, [] { return true; });
  require(y == all.y && status == std::vector{Status::ok, Status::ok}, "the caller's arrays");
}

void inputs_doses_and_data() {
  Options options{.t_end = 2, .rtol = 1e-8};
  options.input.emplace("source", Series({0, 1}, {0, 4}, Interpolation::hold));
  options.doses = Doses({{.time = 0.5, .state = "y", .amount = 2, .every = 1, .count = 2},
                         {0, "y", 3, "k", 2, 0, std::nullopt}});
  options.data = Data({2}, {{"y", {5}, {2}}});
  const Results results = solve(decay(), {}, options);
  const double from_input = 4 * (1 - std::exp(-1)), from_boluses = 2 * (std::exp(-1.5) + std::exp(-0.5));
  const double from_infusion = 1.5 * (1 - std::exp(-2));
  const double exact = std::exp(-2) + from_input + from_boluses + from_infusion;
  require(near(results.value("y"), exact), "inputs and doses");
  require(results.layout.summaries == Names{"chi2"}, "the name of the misfit");
  require(near(results.summary(0, 0), std::pow((exact - 5) / 2, 2)), "the misfit");
}

void tables_from_files() {
  const Series ramp = Series::read("ramp.csv", "source");
  require(ramp.times() == std::vector{0.0, 2.0} && ramp.interpolation() == Interpolation::linear, "a series");
  const Doses doses = Doses::read("doses.csv", '.');
  const Dose& repeated = doses.rows().at(0);
  require(repeated.time == 0.25 && repeated.state == "y" && repeated.amount == 2, "a dose");
  require(repeated.every == 0.5 && repeated.count == 2U && doses.rows().at(1).duration == 0.5, "its timing");
  require(Data::read("levels.csv").columns().at(0).sigmas == std::vector{0.1, 0.2}, "data");

  ModelBuilder builder;
  builder.derivative(builder.state("area"), builder.interpolate(ramp, builder.time()));
  const Options options{.t_end = 3, .backend = Backend::reference};
  require(near(solve(builder.build(), {}, options).value("area"), 4), "an interpolated series");
}

void accuracy() {
  const Results results = solve(decay(), Sweep().axis("k", {1, 2}), {.t_end = 1, .accuracy = 1e-8});
  require(results.report.method == "rodas5p" && results.errors.at(1) <= 1e-8, "the estimated error");
  require(std::abs(results.value("y", 1) / std::exp(-2) - 1) < 2e-8, "the true error");
  require(results.doubts.at(1) == Doubt::none && is_failure(Status::doubtful), "doubts");
}

void the_steady_state_of_an_sbml_model() {
  const Results results = solve(Model::from_file("decay.xml"), Sweep().set("source", 3).axis("k", {1, 2}),
                                {.t_end = 1e6, .rtol = 1e-7, .until_steady = true});
  require(results.report.count(Status::stopped) == 2 && results.t_reached[1] < 1e6, "the stop");
  require(near(results.value("y", 1), 1.5), "the steady state");
}

/// Which back end serves a small run is the library's choice, so only the results are checked.
void a_small_run_with_a_chosen_method() {
  const Control control{.sharers = 1, .interprets_small_runs = true};
  const Options options{.t_end = 1, .method = "auto", .rtol = 1e-7, .guards = true, .spot_check = 2};
  const Results results = solve(decay(), Sweep().axis("k", 1, 2, 4), options, control);
  require(results.report.chose_method && near(results.value("y", 3), std::exp(-2)), "a small run");
  require(results.report.spot_check.systems == 2 && !results.report.spot_check.is_poor, "the spot check");
}

/// Sums y over the sweep, and leaves the work on each chunk to the run's threads.
struct Total : ParallelWriter {
  double sum = 0;

  Abilities abilities() const override { return {.prepares = true}; }
  Finish prepare(const Chunk& chunk) override {
    double part = 0;
    for (std::size_t i = 0; i < chunk.size; ++i) part += chunk.value(0, i);
    return [this, part] { sum += part; };
  }
  void write(const Chunk& /*chunk*/) override { throw Error("a writer that prepares was asked to write"); }
};

void a_parallel_writer() {
  Total total;
  run(decay(), Sweep().axis("y", 1, 4, 4), {.t_end = 1, .rtol = 1e-10, .chunk = 1}, total);
  require(near(total.sum, 10 * std::exp(-1)), "a parallel writer");
}

}  // namespace

int main() try {
  a_solver_with_sensitivities();
  inputs_doses_and_data();
  tables_from_files();
  accuracy();
  the_steady_state_of_an_sbml_model();
  a_small_run_with_a_chosen_method();
  a_parallel_writer();
  std::cout << "all well\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
