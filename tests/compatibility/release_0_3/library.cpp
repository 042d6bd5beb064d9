// A user's program, written against release 0.3. It uses what that release added, on y' = source - k y.
#include <cmath>
#include <iostream>
#include <stiffsweep/stiffsweep.hpp>

using namespace stiffsweep;

namespace {

void require(bool holds, const char* what) {
  if (!holds) throw Error(what);
}

bool near(double value, double exact) { return std::abs(value - exact) < 1e-5; }

const Model& decay() {
  static const Model model = Model::from_file("decay.ode");
  return model;
}

void a_stepper() {
  Stepper stepper(decay(), {"k"}, {.method = "rodas4", .rtol = 1e-8, .compiler = Compiler::builtin});
  require(stepper.states().at(0) == "y" && stepper.inputs().at(0) == "k", "a stepper's names");
  require(stepper.backend() == Backend::cpu && !stepper.device(), "a stepper's back end");

  std::vector<double> y = {1, 1}, h(2);
  const std::vector<double> k = {1, 2}, source = {0, 2};
  std::vector<Status> status(2);
  const std::size_t failures = stepper.advance({.y = CellArray<double>::by_cell(y.data(), 2),
                                                .dt = 1,
                                                .x = CellArray<const double>::by_column(k.data(), 2, 1),
                                                .h = {h.data(), 2, 1, 1, 1},
                                                .source = CellArray<const double>::by_cell(source.data(), 2),
                                                .status = status});
  require(failures == 0 && near(y[0], std::exp(-1)) && near(y[1], 1) && h[0] > 0, "a stepper's cells");
}

void a_mechanism() {
  const Options options{.t_end = 1,
                        .rtol = 1e-8,
                        .select = {"X:A"},
                        .gas = {.phase = "gas", .reactor = Reactor::isothermal, .mixture = "A:1,B:3"}};
  const Results results = solve(Model::from_file("isomers.yaml", options), {}, options);
  require(near(results.value("X:A"), std::exp(-2) / 4), "a mole fraction");
}

void records_and_formulas() {
  Options options{.rtol = 1e-8, .records = Records::read("trial.csv"), .observe = "y"};
  require(options.records.ids()[1] == "B" && options.records.most_observations() == 3, "the subjects");
  options.records = Records(options.records.columns());
  require(near(solve(decay(), {}, options).summaries.at(0), std::pow(3 * std::exp(-1) - 1.5, 2)), "a misfit");

  const Dose late{.state = "y", .amount = 2, .formulas = {{Dose::Cell::time, "k / 2"}}};
  const Results dosed = solve(decay(), {}, {.t_end = 1, .rtol = 1e-8, .doses = Doses({late})});
  require(near(dosed.value("y"), std::exp(-1) + 2 * std::exp(-0.5)), "a formula in a dose");
}

void an_ensemble() {
  Ensemble ensemble({0.5});
  const Options options{.t_end = 2, .rtol = 1e-8, .select = {"y"}, .reduce = {"integral:y"}, .reduce_to = 1};
  run(decay(), Sweep().axis("y", {1, 2, 3}), options, ensemble);
  const Ensemble::Row area = ensemble.rows().at(1);
  require(area.name == "integral:y" && area.count == 3 && ensemble.left_out() == 0, "an ensemble's rows");
  require(near(area.mean, 2 * (1 - std::exp(-1))) && near(area.sd, 1 - std::exp(-1)), "its moments");
  require(ensemble.quantile_names().at(0) == "q0.5", "the name of a quantile");
}

}  // namespace

int main() try {
  a_stepper();
  a_mechanism();
  records_and_formulas();
  an_ensemble();
  std::cout << "all well\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
