// The instruction sets of the cpu back end, its code generator, and its cache.
#include <filesystem>
#include <random>

#include "jit/cache.hpp"
#include "jit/host_compiler.hpp"
#include "model/random_formula.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

std::vector<Simd> available_simd() {
  std::vector<Simd> list;
  for (const Simd simd : {Simd::scalar, Simd::baseline, Simd::avx2, Simd::avx512}) {
    if (simd <= widest_simd()) list.push_back(simd);
  }
  return list;
}

}  // namespace

TEST(Cpu, EveryInstructionSetAndPrecisionSolvesAndKeepsLanesApart) {
  const Model forced =
      model("par k=1, w=1\ninit y=1\ny' = -k*(y - cos(w*t)) - w*sin(w*t)\naux far = exp(-k) + tan(w) + k^w");
  for (const Simd simd : available_simd()) {
    for (const Precision precision : {Precision::f64, Precision::f32}) {
      const Options options{
          .t_end = 1, .rtol = 1e-5, .atol = 1e-5, .stats = true, .precision = precision, .simd = simd};
      // Huge arguments send a vector function down its slow path.
      const Results mixed =
          solve(forced, Sweep().axis("k", {1, 1e3, 1e5}).axis("w", {1, 2, 1e30, 3, 4, 5, 6}), options);
      for (const std::size_t i : {0, 8, 20}) {
        const Results alone =
            solve(forced, Sweep().set("k", mixed.swept[0][i]).set("w", mixed.swept[1][i]), options);
        EXPECT_NEAR(alone.value("y"), std::cos(mixed.swept[1][i]), 3e-4) << describe(simd);
        EXPECT_EQ(fingerprint(alone, 0), fingerprint(mixed, i)) << describe(simd);
      }
    }
  }
}

using Generated = OnBackend;
ON_BACKENDS(Generated, Backend::cpu, Backend::cuda);

TEST_P(Generated, CodeAgreesWithTheInterpreterOnRandomFormulas) {
  std::mt19937 random(5);
  std::string text = "par p=1\nx' = 0\ny' = 0\n";
  for (int i = 0; i < (on_gpu() ? 100 : 300); ++i)
    text += "aux f" + std::to_string(i) + " = " + random_formula(random, 4) + "\n";
  const Sweep sweep = Sweep().sample(
      {Distribution::parse("p", "-2:2"), Distribution::parse("x", "-2:2"), Distribution::parse("y", "-2:2")},
      20);
  const Options options{
      .t_start = 0.7, .t_end = 0.7, .method = "euler", .step = 1, .backend = Backend::reference};
  const Results expected = solve(model(text), sweep, options), results = run(model(text), options, sweep);
  for (std::size_t i = 0; i < expected.values.size(); ++i) {
    ASSERT_NEAR(results.values[i], expected.values[i], 1e-10 * (1 + std::abs(expected.values[i])))
        << "f" << i / 20 - 2 << " of\n"
        << text;
  }
}

TEST_P(Generated, ALargeDenseModelGoesThroughTablesAndParts) {
  // Each state is pulled toward the mean, which stays put; so it relaxes to it as exp(-t).
  std::string text = "init y[1..30]=[j]\ny[1..30]' = 0";
  for (int k = 1; k <= 30; ++k) text += " + (y" + std::to_string(k) + " - y[j])/30";
  const Results results = run(model(text), {.t_end = 1, .method = "rodas4", .rtol = 1e-8});
  for (std::size_t i = 0; i < 30; ++i)
    EXPECT_NEAR(results.value(i, 0), 15.5 + (i + 1 - 15.5) * std::exp(-1), 1e-6);
  EXPECT_LT(results.counter(Counter::steps, 0), 40);
}

TEST_P(Generated, SparseRowsAndADenseBlockAreFactoredExactly) {
  // A chain hangs on a block whose order is no multiple of a tile. A step this long is wrong unless its LU is
  // right, and the reference has its own.
  std::mt19937 random(11);
  std::uniform_real_distribution<double> weight(-1, 1);
  std::string text =
      "init y[1..26]=[j]\ninit u[1..9]=1\nu0 = y3\nu10 = y20\nu[1..9]' = u[j-1] - 3*u[j] + u[j+1]/2\n";
  for (int i = 1; i <= 26; ++i) {
    text += "y" + std::to_string(i) + "' = u" + std::to_string(i % 9 + 1) + " - 6*y" + std::to_string(i);
    for (int j = 1; j <= 26; ++j) text += " + (" + std::to_string(weight(random)) + ")*y" + std::to_string(j);
    text += "\n";
  }
  for (const char* method : {"rodas3", "radau5"}) {
    if (on_gpu() && method == std::string("radau5")) continue;  // the simulator would take long
    const Options options{
        .t_end = 1, .method = method, .rtol = 1e-10, .step = 1, .stats = true, .backend = Backend::reference};
    const Results expected = solve(model(text), {}, options), results = run(model(text), options);
    EXPECT_THAT(results.values, testing::Pointwise(testing::DoubleNear(1e-11), expected.values)) << method;
    EXPECT_EQ(results.counter(Counter::solves, 0), expected.counter(Counter::solves, 0)) << method;
  }
}

TEST_P(Generated, RatesThatShareAnExponentialKeepTheirDigits) {
  const Model rates = model(R"(v' = 0
a' = exp(-(v + 65)/80)
b' = exp(-(v + 65)/20)
c' = exp((12 - v)/40)
d' = (v + 40)/(1 - exp(-(v + 40)/20))
e' = exp(v/20)
f' = exp(-v/80 - 700))");
  std::vector<double> voltages(61);
  for (std::size_t i = 0; i < voltages.size(); ++i) voltages[i] = 4.1 * static_cast<double>(i) - 150;
  const Results results = run(rates, {.t_end = 1, .method = "euler", .step = 1}, Sweep().axis("v", voltages));
  for (std::size_t i = 0; i < voltages.size(); ++i) {
    const double v = voltages[i];
    const std::map<std::string, double> exact = {
        {"a", std::exp(-(v + 65) / 80)}, {"b", std::exp(-(v + 65) / 20)},
        {"c", std::exp((12 - v) / 40)},  {"d", -(v + 40) / std::expm1(-(v + 40) / 20)},
        {"e", std::exp(v / 20)},         {"f", std::exp(-v / 80 - 700)}};
    for (const auto& [name, value] : exact)
      EXPECT_NEAR(results.value(name, i) / value, 1, name == "f" ? 3e-13 : 1e-14) << name << " at " << v;
  }
}

TEST(Cache, ChangingValuesCompilesNothingAndDamageIsRepaired) {
  namespace fs = std::filesystem;
  const ScratchFolder folder;
  const fs::path wrapper = folder.path() / "compiler", log = folder.path() / "log";
  write_file(wrapper,
             "#!/bin/sh\necho >> '" + log.string() + "'\nexec '" + find_compiler()->string() + "' \"$@\"\n");
  fs::permissions(wrapper, fs::perms::owner_all);
  const Setting compiler("STIFFSWEEP_CXX", wrapper), cache("STIFFSWEEP_CACHE_DIR", folder.path() / "cache");

  solve(decay(), {}, {.compiler = Compiler::host});
  const Options other{.t_start = 3,
                      .t_end = 1,
                      .save_at = {2, 1},
                      .rtol = 1e-7,
                      .atol = 1e-3,
                      .max_step = 0.1,
                      .threads = 2,
                      .compiler = Compiler::host};
  solve(model("par rate=5\ninit z=3\nz' = -rate*z"), Sweep().axis("rate", 1, 2, 50).set("z", 4), other);
  EXPECT_EQ(read_file(log), "\n");
  EXPECT_EQ(fs::status(cache_folder()).permissions(), fs::perms::owner_all);

  fs::resize_file(fs::directory_iterator(cache_folder())->path(), 1000);
  EXPECT_NEAR(solve(decay(), {}, {.t_end = 1, .compiler = Compiler::host}).value("y"), std::exp(-1), 1e-3);
  EXPECT_EQ(read_file(log), "\n\n");
}

TEST(Cache, AFolderThatOthersCanWriteToIsNotTrusted) {
  const ScratchFolder folder;
  std::filesystem::permissions(folder.path(), std::filesystem::perms::all);
  const Setting cache("STIFFSWEEP_CACHE_DIR", folder.path());
  EXPECT_EQ(cached({"key"}, ".bin", [] { return "code"; }).bytes, "code");
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

}  // namespace stiffsweep::test
