// The scheduled programs of a model have finite derivatives wherever its rate is finite.
#include "builtin/interpreter.hpp"
#include "codegen/problem.hpp"
#include "model/random_formula.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// The programs of the model x' = formula, y' = 0, with its sensitivity by p.
class CompiledRate {
 public:
  CompiledRate(const std::string& formula, bool guards)
      : job_(make_job(model("par p=1\ny' = 0\nx' = " + formula), {},
                      {.method = "rodas4", .guards = guards, .sensitivity = {"p"}})),
        listing_(describe_problem(job_, Target::builtin).listing) {}

  struct Values {
    double rate;
    std::vector<double> slopes;  ///< by t, by p, and by the states
  };

  Values at(double t, double x, double y, double p) const {
    constexpr double any_tolerance = 1e-6;
    std::vector<double> slots(job_.equations.slots.size()), constants(listing_.counts.at("constants")),
        states(job_.equations.states());
    std::fill_n(slots.begin(), job_.equations.slots.inputs(), any_tolerance);
    slots[0] = p;
    states[0] = y;
    states[1] = x;
    run("hoist", {slots.data(), constants.data()});
    const auto evaluate = [&](const char* name, std::size_t size) {
      std::vector<double> out(size);
      run(name, {&t, states.data(), constants.data(), out.data()});
      return out;
    };
    const std::vector<double> rates = evaluate("rhs", states.size());
    Values values{rates[1], evaluate("jacobian", listing_.counts.at("nonzeros"))};
    values.slopes.insert(values.slopes.begin(),
                         {evaluate("time_derivative", states.size())[1], rates[job_.equations.place(1, 1)]});
    return values;
  }

 private:
  using Interpreter = kernel::Interpreter<double, double>;

  void run(const char* name, Interpreter::Arrays arrays) const {
    const Program& program = listing_.functions.at(name);
    std::vector<double> scratch(program.scratch_size + program.instructions.size());
    arrays[scratch_array] = scratch.data();
    Interpreter(program, arrays).run();
  }

  Job job_;
  Listing listing_;
};

}  // namespace

TEST(Slopes, AreFiniteWhereverARandomFormulaIs) {
  // Beside a value this large, a true slope may exceed the range of doubles.
  constexpr double huge = 1e200;
  constexpr std::array special = {0.0, 0.0, 0.0, 1.0, -1.0, 0.5, -2.0, 3.0, 1e-9, 800.0, -800.0};
  std::mt19937 random(5);
  const auto draw = [&] { return special[random() % special.size()]; };
  int finite_points = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const std::string formula = reckless_formula(random, 4);
    std::optional<CompiledRate> compiled;
    if (refusal([&] { compiled.emplace(formula, trial % 2 == 0); }) != "(accepted)")
      continue;  // It divides by 0.
    for (int point = 0; point < 60; ++point) {
      const double t = draw(), x = draw(), y = draw(), p = draw();
      const auto [rate, slopes] = compiled->at(t, x, y, p);
      if (!(std::abs(rate) < huge)) continue;
      ++finite_points;
      EXPECT_THAT(slopes, Each(testing::Truly([](double slope) { return std::isfinite(slope); })))
          << formula << " at t = " << t << ", x = " << x << ", y = " << y << ", p = " << p;
    }
  }
  EXPECT_GT(finite_points, 50'000);
}

}  // namespace stiffsweep::test
