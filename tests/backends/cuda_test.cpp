// What is particular to the GPU engines. tests/cli/test_gpu.py has the cases that reshape the simulated
// machine.
#include "support.hpp"

namespace stiffsweep::test {

#ifdef STIFFSWEEP_HAS_CUDA
TEST(Kernel, CompilesForEachGenerationOfCards) {
  for (const int architecture : {75, 90, 120})
    EXPECT_GT(report_kernel(example("robertson"), {}, architecture).registers, 20) << architecture;
}

TEST(Kernel, SmallModelsFitTheRegisters) {
  for (const std::string name : {"robertson", "pendulum"}) {
    for (const bool guards : {false, true}) {
      const KernelReport report = report_kernel(example(name), {.guards = guards}, 80);
      EXPECT_LE(report.registers, guards && name == "pendulum" ? 168 : 128) << name;
      EXPECT_EQ(report.spill_store_bytes + report.spill_load_bytes, 0) << name;
      EXPECT_TRUE(name != "robertson" || report.stack_bytes == 0) << report.stack_bytes;
    }
  }
  EXPECT_EQ(report_kernel(example("robertson"), {.method = "rodas5p"}, 89).spill_store_bytes, 0);
  EXPECT_LE(report_kernel(example("problems/hires"), {.method = "rodas5p"}, 89).spill_store_bytes, 256);
}
#endif

using Libraries = OnBackend;
ON_BACKENDS(Libraries, Backend::cuda_batched);

TEST_P(Libraries, CusolverAndCublasAgreeWhileSystemsDropOut) {
  // The systems end at different times and pivot differently, so their positions in the batch keep changing.
  const Sweep sweep = Sweep().axis("k1", {4, 0.0004, 0.04}).axis("k3", {1e6, 1e2, 1e4});
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    Options options{
        .t_end = 1e3, .atol = 1e-8, .max_steps = 500, .precision = precision, .lu = LuLibrary::cublas};
    const Results by_cublas = run(example("robertson"), options, sweep);
    options.lu = LuLibrary::cusolver;
    const Results by_cusolver = run(example("robertson"), options, sweep);
    const Results expected =
        solve(example("robertson"), sweep,
              {.t_end = 1e3, .method = "rodas5p", .rtol = 1e-9, .backend = Backend::reference});
    EXPECT_TRUE(check_results(by_cublas, expected, 100).passed())
        << check_results(by_cublas, expected, 100).text();
    EXPECT_TRUE(check_results(by_cusolver, expected, 100).passed());
    EXPECT_EQ(by_cublas.report.failures(), 0);
  }
}

TEST_P(Libraries, FactorsAreReusedAndTheMatrixIsNotTransposed) {
  // Newton's method solves a linear system at once, but only with the right matrix.
  const Results results = run(example("two_scales"), {.t_end = 12, .max_step = 0.05, .max_steps = 1000});
  EXPECT_EQ(results.status[0], Status::ok);
  EXPECT_EQ(results.counter(Counter::newton_failures, 0), 0);
  EXPECT_EQ(results.counter(Counter::jacobians, 0), 1);
  EXPECT_LT(results.counter(Counter::factorizations, 0), results.counter(Counter::steps, 0) / 4);
}

TEST_P(Libraries, FactorsKeepTheirOwnPivots) {
  // A large b exchanges the rows and a small one does not, and k sets when a system needs new factors.
  const Sweep sweep = Sweep().axis("k", {1, 30}).axis("b", {0, 1e6, 1e-3, 1e4});
  const Results results = run(model("par b=0, k=1\ninit x=1, y=1\nx' = -k*x\ny' = b*x - y"),
                              {.t_end = 5, .max_steps = 500}, sweep);
  EXPECT_THAT(results.status, Each(Status::ok));
  for (std::size_t system = 0; system < results.size; ++system) {
    EXPECT_EQ(results.counter(Counter::newton_failures, system), 0) << system;
    EXPECT_EQ(results.counter(Counter::jacobians, system), 1) << system;
  }
}

}  // namespace stiffsweep::test
