// Jacobians with cuts, against the plain ones and against closed forms.
#include "model/cuts.hpp"

#include <fmt/format.h>

#include <random>

#include "model/definition.hpp"
#include "model/tape.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// A density that all states feed, and a heat that reads the density and all rates. Both feed every rate.
Definition gas(int n) {
  return model(fmt::format("rho = 1/(1 + sum(1,{0})of(shift(y1,i'-1)^2))\n"
                           "w[1..{0}] = sin(rho*y[j] + [j])\n"
                           "heat = rho*sum(1,{0})of(cos(i'*shift(y1,i'-1)))\n"
                           "y[1..{0}]' = w[j] - y[j]*heat",
                           n))
      .definition();
}

std::size_t entries_in(const std::vector<Gradient>& rows) {
  std::size_t count = 0;
  for (const Gradient& row : rows) count += row.size();
  return count;
}

}  // namespace

TEST(Cuts, KeepTheJacobianLinearInTheStates) {
  Definition large = gas(200);
  const CutJacobian cut(large.graph, large.rhs, states_in(large.graph, large.rhs));
  EXPECT_EQ(cut.cuts(), 2);
  EXPECT_LE(entries_in(cut.rows), 6 * 200);
  EXPECT_THAT(cut.expanded_pattern(), Each(testing::SizeIs(200)));
}

TEST(Cuts, AreNotMadeInSparseOrTrulyDenseModels) {
  for (const char* name : {"problems/pollu", "problems/bruss", "problems/dense32"}) {
    Definition plain = example(name).definition();
    EXPECT_EQ(CutJacobian(plain.graph, plain.rhs, states_in(plain.graph, plain.rhs)).cuts(), 0) << name;
  }
}

TEST(Cuts, MultipliedOutOrAppliedToAVectorTheyGiveThePlainJacobian) {
  constexpr int n = 12;
  Definition small = gas(n);
  Graph& graph = small.graph;
  const CutJacobian cut(graph, small.rhs, states_in(graph, small.rhs));
  ASSERT_GT(cut.cuts(), 0);
  std::mt19937 random(3);
  std::vector<double> y(n);
  std::ranges::generate(y, [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  const auto value = [&](NodeId formula) {
    double result = 0;
    Tape(graph, {&formula, 1}).evaluate(0, y.data(), nullptr, &result);
    return result;
  };
  const std::vector<Gradient> plain = jacobian(graph, small.rhs), expanded = cut.expanded(graph);
  for (int j = 0; j < n; ++j) {
    std::vector<NodeId> unit(n, Graph::zero);
    unit[j] = Graph::one;
    const std::vector<NodeId> column = cut.times(graph, unit);
    for (int i = 0; i < n; ++i) {
      EXPECT_NEAR(value(expanded[i].at(j).derivative), value(plain[i].at(j).derivative), 1e-13);
      EXPECT_NEAR(value(column[i]), value(plain[i][j].derivative), 1e-13);
    }
  }
}

using Bordered = OnBackend;
ON_BACKENDS(Bordered, Backend::cpu, Backend::cuda, Backend::cuda_batched);

TEST_P(Bordered, AStiffMeanFieldRelaxesAsItsClosedFormSays) {
  // The mean decays as exp(-t), and each state's distance from it as exp(-(k + 1) t).
  const Model field = model(
      "par k=1\ninit y[1..12]=[j]\nmean = sum(1,12)of(shift(y1,i'-1))/12\ny[1..12]' = k*(mean - y[j]) - "
      "y[j]");
  const std::vector<double> rates = {2, 1e4, 1e9};
  for (const Options& options :
       {Options{.method = "rodas4", .rtol = 1e-7}, Options{.method = "radau5", .rtol = 1e-7},
        Options{.method = "trbdf2", .rtol = 1e-7, .step = 0.02}}) {
    if (on_gpu() && options.method != "rodas4") continue;  // the simulator would take long
    Options to_one = options;
    to_one.t_end = 1;
    const Results results = run(field, to_one, Sweep().axis("k", rates));
    for (std::size_t system = 0; system < rates.size(); ++system) {
      EXPECT_EQ(results.status[system], Status::ok);
      EXPECT_LT(results.counter(Counter::steps, system), 400) << options.method;
      EXPECT_NEAR(results.value("y1", system), 6.5 * std::exp(-1) - 5.5 * std::exp(-rates[system] - 1),
                  options.step ? 3e-4 : 3e-6)
          << options.method << " at k = " << rates[system];
    }
  }
}

TEST_P(Bordered, AnAlgebraicStateMayEnterItsEquationThroughACutAlone) {
  // The total is held at 1, so that each state decays as exp(-t), and z makes up the rest.
  const Model pool = model(
      "init y[1..12]=0.05\ntotal = z + sum(0,11)of(shift(y1,i'))\ny[1..12]' = -y[j]*total^2\n0 = total^3 - "
      "1\nsolv z=0.5");
  const Results results = run(pool, {.t_end = 1, .method = "rodas4", .rtol = 1e-8});
  EXPECT_NEAR(results.value("z"), 1 - 0.6 * std::exp(-1), 1e-7);
  EXPECT_LT(results.counter(Counter::steps, 0), 60);
}

TEST_P(Bordered, ACutThatIsUndefinedInABranchNotTakenDoesNoHarm) {
  const Model field = model(
      "par on=0\ninit y[1..12]=1\nlevel = sqrt(sum(1,12)of(shift(y1,i'-1)) - 100)^3\n"
      "y[1..12]' = -50*y[j] + 50*cos(t) + if(on>0)then(level*y[j])else(0)");
  const Results results = run(field, {.t_end = 2, .method = "rodas4", .rtol = 1e-7});
  EXPECT_NEAR(results.value("y7"), 50 * (50 * std::cos(2) + std::sin(2)) / 2501, 1e-6);
}

}  // namespace stiffsweep::test
