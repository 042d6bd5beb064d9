// The builtin code and the host compiler's give the same bits, and either can stand in for the other.
#include <fmt/format.h>
#include <sys/prctl.h>

#include <random>
#include <thread>

#include "jit/cache.hpp"
#include "jit/host_compiler.hpp"
#include "model/random_formula.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// All that a run has found out, as bits.
std::vector<long long> all_bits(const Results& results) {
  std::vector<long long> bits;
  for (std::size_t system = 0; system < results.size; ++system)
    std::ranges::copy(fingerprint(results, system), std::back_inserter(bits));
  for (const EventRecord& event : results.events) {
    bits.insert(bits.end(),
                {static_cast<long long>(event.system), event.event, std::bit_cast<long long>(event.t)});
    for (const double state : event.states) bits.push_back(std::bit_cast<long long>(state));
  }
  return bits;
}

/// A model of random size and formulas, with random options. The method may refuse some of them.
class RandomCase {
 public:
  RandomCase(std::mt19937& random, const Method& method) : random_(random) {
    options = {
        .t_end = 2, .method = method.name(), .rtol = pick({1e-3, 1e-5}), .max_steps = 3000, .stats = true};
    options.threads = 1;
    options.spot_check = 0;
    if (!method.adaptive() || chance(0.1)) options.step = 0.02;
    write_model(method);
    choose_options();
  }

  std::string text, settings;
  Options options;

 private:
  bool chance(double probability) { return std::bernoulli_distribution(probability)(random_); }
  template <class T>
  T pick(std::initializer_list<T> items) {
    return items.begin()[random_() % items.size()];
  }

  void write_model(const Method& method) {
    const double rate = options.step || method.family().starts_with("explicit") ? 20 : 2000;
    text = fmt::format("par p=1, k={}\ninit x=0.5, y=-0.3\n", rate);
    text += fmt::format("x' = stiff(-k*(x - {})) + atan({})\n", pick({"y", "sin(y)"}),
                        random_formula(random_, 3));
    text += fmt::format("y' = -y + p*cos(3*t) + atan({})\naux out = {}\n", random_formula(random_, 2),
                        random_formula(random_, 3));
    // A chain, whose mean may feed all its links. Dense couplings take the LU past the length of a program.
    if (const int n = pick({0, 0, 1, 4, 11, 26}); n > 0) {
      const bool is_dense = n > 20 && chance(0.5);
      text += fmt::format("init u[1..{0}]=0.1\nu0 = x\nmean = sum(1,{0})of(shift(u1,i'-1))/{0}\n", n);
      text += fmt::format("u[1..{}]' = u[j-1] - [j]*u[j] - p*u[j]*{}", n, chance(0.6) ? "mean^2" : "u[j]^2");
      for (int j = 1; is_dense && j <= n; ++j) text += fmt::format(" + cos([j]*{0})*u{0}/{1}", j, n);
      text += "\n";
    }
    if (chance(0.3)) text += "global 1 y-0.1 {y = y - 0.3; p = 0.9*p}\n";
    if (chance(0.3)) text += "w' = y - 0.5*p*sign(w - 0.1*x)\naux side = w > (0.1*x)\n";
    if (method.takes_algebraic_equations() && chance(0.3))
      text += "0 = z + z^3 - x - y\nsolv z\naux product = z*y\n";
  }

  void choose_options() {
    const auto maybe = [&](double probability, const char* name, const char* value) {
      if (!chance(probability)) return;
      options.set(name, value);
      settings += fmt::format(" --{} {}", name, value);
    };
    maybe(0.25, "precision", "f32");
    maybe(0.2, "simd", pick({"scalar", "baseline", widest_simd() >= Simd::avx2 ? "avx2" : "auto"}));
    maybe(0.5, "save-at", "0:2:7");
    maybe(0.4, "reduce", pick({"max:out,mean:y", "min:x,mean:out", "argmax:y"}));
    maybe(0.3, "sensitivity", pick({"p", "p,k,y"}));
    maybe(0.1, "until-steady", "true");
    maybe(0.1, "nonnegative", "x");
    maybe(0.1, "guards", "off");
    maybe(0.1, "accuracy", "1e-3");
    maybe(0.15, "jacobian", "fd");
    maybe(0.2, "jacobian-update", pick({"lazy", "step", "iteration"}));
    maybe(0.1, "nonlinear", pick({"damped", "fixed-point"}));
    options.record_events = chance(0.5);
    if (chance(0.2)) options.doses = Doses({{.time = 0.7, .state = "y", .amount = 0.4}});
    if (chance(0.2)) options.input.emplace("k", Series({0, 1, 2}, {20, 10, 15}));
    if (chance(0.15)) options.data = Data({0.5, 1.5}, {{.name = "y", .values = {0.1, 0.2}}});
  }

  std::mt19937& random_;
};

/// A compiler that runs this shell text. $CXX is the real one.
class FakeCompiler {
 public:
  explicit FakeCompiler(const std::string& script) {
    const std::filesystem::path path = folder_.path() / "compiler";
    write_file(path, fmt::format("#!/bin/sh\nCXX='{}'\ntouch '{}'\n{}\n", find_compiler()->string(),
                                 mark().string(), script));
    std::filesystem::permissions(path, std::filesystem::perms::owner_all);
    chosen_.emplace("STIFFSWEEP_CXX", path);
  }

  bool was_started() const { return exists(mark()); }

 private:
  std::filesystem::path mark() const { return folder_.path() / "started"; }

  ScratchFolder folder_;
  Setting cache_{"STIFFSWEEP_CACHE_DIR", folder_.path() / "cache"};
  std::optional<Setting> chosen_;
};

/// Runs the beginning of a sweep that is long enough to be worth compiling for. It ends a few chunks after
/// `is_done` has first said yes, and holds the results to those of the builtin code.
std::string device_of_long_run(const std::function<bool()>& is_done,
                               const Model& model = example("robertson")) {
  struct Keeper : Writer {
    std::vector<Chunk> chunks;
    void write(const Chunk& chunk) override { chunks.push_back(chunk); }
  };
  const Sweep sweep = Sweep().axis("k1", 0.01, 0.1, 100'000'000);
  Options options{.backend = Backend::cpu, .threads = 1, .chunk = 512, .spot_check = 0};
  std::uint64_t next = 0, end = UINT64_MAX;
  Control control;
  control.next_chunk = [&] {
    if (end == UINT64_MAX && is_done()) end = next + 8;
    // The pause leaves the processor to the compiler, and keeps the run short in chunks.
    if (end == UINT64_MAX) std::this_thread::sleep_for(std::chrono::milliseconds(30));
    return next < end ? next++ : UINT64_MAX;
  };
  Keeper mixed, builtin;
  const std::string device = run(model, sweep, options, mixed, control).device;
  next = 0;
  options.compiler = Compiler::builtin;
  run(model, sweep, options, builtin, control);
  EXPECT_EQ(mixed.chunks.size(), end);
  for (std::size_t k = 0; k < mixed.chunks.size(); ++k)
    EXPECT_EQ(mixed.chunks[k].values, builtin.chunks.at(k).values);
  return device;
}

bool cache_has_code() {
  std::error_code missing;
  return std::ranges::any_of(std::filesystem::directory_iterator(cache_folder(), missing),
                             [](const auto& file) { return file.path().extension() == ".so"; });
}

}  // namespace

TEST(Compilers, APeakThatIsNeverRaisedOwesNothingToTheSystemBefore) {
  const Model logarithm = model("par a=1\ny' = a*(1 - t)\naux o = log(abs(y))");
  for (const Compiler compiler : {Compiler::builtin, Compiler::host}) {
    const Options options{
        .t_end = 1.5, .reduce = {"argmax:o"}, .threads = 1, .guards = false, .compiler = compiler};
    const Results results = solve(logarithm, Sweep().axis("a", 1, 0, 100), options);
    EXPECT_NEAR(results.summary(0, 0), 1, 1e-3);
    EXPECT_EQ(results.summary(0, 99), 0);  // o is minus infinity from the start on
  }
}

TEST(Compilers, ARateNearOverflowEndsTheExactFlow) {
  const Results results = solve(model("par k=1\ny' = stiff(-k*y) + 1"), Sweep().axis("k", {1, 1e308}),
                                {.t_end = 1, .method = "strang", .step = 0.1, .compiler = Compiler::builtin});
  EXPECT_THAT(results.status, ElementsAre(Status::ok, Status::not_finite));
}

/// STIFFSWEEP_SEED gives other cases.
TEST(Compilers, GiveTheSameBitsOnRandomModelsByEveryMethod) {
  const std::string seed = environment("STIFFSWEEP_SEED");
  std::mt19937 random(seed.empty() ? 1 : std::stoul(seed));
  std::size_t systems = 0, solved = 0;
  bool fills_wide_lanes = false;
  for (const Method& method : Method::all()) {
    // The builtin code uses its wide lanes only for a batch that fills them.
    fills_wide_lanes = !fills_wide_lanes;
    const Sweep sweep = Sweep().axis("p", -1.5, 2, fills_wide_lanes ? 70 : 11);
    constexpr int most_draws = 200;
    bool was_refused = true;
    for (int draw = 0; was_refused; ++draw) {
      ASSERT_LT(draw, most_draws) << method.name() << " refuses all cases";
      RandomCase drawn(random, method);
      const Model drawn_model = model(drawn.text);
      const auto by = [&](Compiler compiler) {
        drawn.options.compiler = compiler;
        return solve(drawn_model, sweep, drawn.options);
      };
      std::optional<Results> builtin;
      was_refused = refusal([&] { builtin = by(Compiler::builtin); }) != "(accepted)";
      if (was_refused) continue;
      EXPECT_TRUE(all_bits(*builtin) == all_bits(by(Compiler::host)))
          << method.name() << drawn.settings << "\n"
          << drawn.text;
      systems += builtin->size;
      solved += std::ranges::count(builtin->status, Status::ok);
    }
  }
  EXPECT_GT(solved, systems / 2);  // failures alone would compare little
}

TEST(Compilers, TheHostsCodeTakesOverMidwayAndChangesNoBit) {
  const FakeCompiler compiler("exec $CXX \"$@\"");
  EXPECT_THAT(device_of_long_run(cache_has_code), HasSubstr("builtin code, then the host compiler's"));
}

TEST(Compilers, TheHostsCodeAlsoTakesOverForAModelOfTwentyStates) {
  const FakeCompiler compiler("exec $CXX \"$@\"");
  EXPECT_THAT(device_of_long_run(cache_has_code, example("problems/pollu")),
              HasSubstr("then the host compiler's"));
}

TEST(Compilers, CodeThatGivesOtherBitsIsNotUsed) {
  const FakeCompiler compiler(
      "sed -i 's/aim() { return [^;]*;/aim() { return 0.5;/' model.cpp; exec $CXX \"$@\"");
  EXPECT_THAT(device_of_long_run(cache_has_code), testing::EndsWith("builtin code"));
}

TEST(Compilers, OneThatFailsOrHangsCostsNothing) {
  for (const char* script : {"exit 1", "echo nonsense > model.so", "sleep 1000"}) {
    const FakeCompiler compiler(script);
    EXPECT_THAT(device_of_long_run([&] { return compiler.was_started(); }), testing::EndsWith("builtin code"))
        << script;
  }
}

TEST(Compilers, AShortRunStartsNone) {
  const FakeCompiler compiler("exec $CXX \"$@\"");
  EXPECT_NEAR(solve(decay(), Sweep().axis("k", 1, 2, 5000), {.t_end = 1}).value("y"), std::exp(-1), 1e-3);
  EXPECT_FALSE(compiler.was_started());
}

TEST(Compilers, OnlyTheHostsIsMissedWhereThereIsNone) {
  const Setting compiler("STIFFSWEEP_CXX", "no-such-compiler");
  EXPECT_NEAR(solve(decay(), {}, {.t_end = 1, .backend = Backend::cpu}).value("y"), std::exp(-1), 1e-3);
  EXPECT_THAT([] { solve(decay(), {}, {.compiler = Compiler::host}); },
              testing::ThrowsMessage<BackendError>(HasSubstr("--compiler builtin")));
  EXPECT_THAT(
      refusal([] { solve(decay(), {}, {.backend = Backend::reference, .compiler = Compiler::builtin}); }),
      HasSubstr("--compiler does not apply to the back end reference"));
}

TEST(Compilers, WithoutExecutableMemoryTheProgramsAreInterpretedToTheSameBits) {
  constexpr int set_memory_deny_write_execute = 65, get_it = 66;  // from Linux 6.3 on
  if (prctl(get_it, 0, 0, 0, 0) < 0 || widest_simd() < Simd::avx2)
    GTEST_SKIP() << "this system cannot forbid it";
  const Options options{
      .t_end = 2, .reduce = {"max:r"}, .stats = true, .sensitivity = {"K"}, .compiler = Compiler::builtin};
  const auto run_pendulum = [&] { return solve(example("pendulum"), Sweep().axis("K", 5, 50, 9), options); };
  const Results assembled = run_pendulum();
  const auto interpret = [&] {
    prctl(set_memory_deny_write_execute, 1, 0, 0, 0);
    const Results interpreted = run_pendulum();
    fmt::print(stderr, "{}", interpreted.report.device);
    std::_Exit(all_bits(interpreted) == all_bits(assembled) ? 0 : 1);
  };
  EXPECT_EXIT(interpret(), testing::ExitedWithCode(0),
              "interpreted since this system forbids executable memory");
}

}  // namespace stiffsweep::test
