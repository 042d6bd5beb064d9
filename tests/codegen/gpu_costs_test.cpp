// What `auto` chooses on a GPU.
#include "codegen/gpu_costs.hpp"

#include <fmt/format.h>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

Model dense_model(int states) {
  return model(fmt::format("y[1..{}]' = -sum(0,{})of(cos([j]*i')*shift(y1,i'))", states, states - 1));
}

GpuCosts costs_of(const Model& model, Options options = {}, int architecture = 80) {
  options.t_end = 1;
  return estimate_gpu_costs(make_job(model, {}, options), architecture);
}

}  // namespace

TEST(GpuCosts, SmallModelsKeepAThreadEach) {
  for (const char* name : {"robertson", "problems/hires"}) {
    const GpuCosts costs = costs_of(example(name));
    EXPECT_EQ(costs.team, 1) << name;
    EXPECT_LT(costs.fused, costs.batched) << name;
  }
}

TEST(GpuCosts, ADenseModelGetsATeamUnlessTheOptionsSayOtherwise) {
  const GpuCosts chosen = costs_of(dense_model(32)), alone = costs_of(dense_model(32), {.team = 1});
  EXPECT_GE(chosen.team, 8);
  EXPECT_LT(chosen.fused, chosen.batched);
  EXPECT_EQ(alone.team, 1);
  EXPECT_GT(alone.fused, 2 * chosen.fused);
  EXPECT_EQ(costs_of(dense_model(32), {.method = "gauss4", .step = 0.1}).team, 1);
}

TEST(GpuCosts, AMatrixThatOutgrowsSharedMemoryGoesToTheLibraries) {
  // Its 100 rows of doubles take 80 KB, and a multiprocessor of Turing has 64.
  const GpuCosts costs = costs_of(dense_model(100), {.guards = false}, 75);
  EXPECT_EQ(costs.team, 1);
  EXPECT_LT(costs.batched, costs.fused);
}

TEST(GpuCosts, RegistersAndSharedMemoryLimitTheResidentWarps) {
  EXPECT_EQ(resident_warps(80, 255, 1000), 8);
  EXPECT_EQ(resident_warps(80, 168, 1000), 12);
  EXPECT_EQ(resident_warps(80, 168, 40 << 10), 4);
  EXPECT_EQ(resident_warps(89, 168, 40 << 10), 2);
}

}  // namespace stiffsweep::test
