// --method auto.
#include "run/method_choice.hpp"

#include "support.hpp"

namespace stiffsweep::test {
namespace {

Model oscillator() { return model("par w=1\ninit x=1\nx' = w*v\nv' = -w*x"); }

Results solve_by_auto(const Model& model, Options options, const Sweep& sweep = {}) {
  options.method = "auto";
  options.backend = Backend::reference;
  options.spot_check = 0;
  return solve(model, sweep, options);
}

std::string family_of(const Results& results) { return Method(results.report.method).family(); }

}  // namespace

TEST(AutoMethod, GoesByTheStiffnessOfTheWholeSweepAndNamesItsChoice) {
  const Model forced = model("par k=1\ny' = k*(sin(t) - y)");
  const Options options{.t_end = 20, .rtol = 1e-8};
  EXPECT_EQ(family_of(solve_by_auto(oscillator(), options, Sweep().axis("w", {1, 2, 3}))), "explicit");

  const Results results = solve_by_auto(forced, options, Sweep().axis("k", {1, 1, 1, 1e7}));
  EXPECT_TRUE(Method(results.report.method).l_stable());
  EXPECT_NEAR(results.value("y", 0), (std::sin(20) - std::cos(20) + std::exp(-20)) / 2, 1e-6);
  EXPECT_NEAR(results.value("y", 3), std::sin(20), 1e-6);
  EXPECT_THAT(results.report.text(), HasSubstr("auto chose " + results.report.method));
}

TEST(AutoMethod, GivesTheBitsOfTheMethodThatItChose) {
  const Sweep sweep = Sweep().axis("k1", {0.01, 0.04, 0.2});
  const Results chosen = solve_by_auto(example("robertson"), {.rtol = 1e-6, .stats = true}, sweep);
  EXPECT_GE(Method(chosen.report.method).order(), 4);
  const Results named = solve(example("robertson"), sweep, chosen.layout.options);
  for (std::size_t i = 0; i < 3; ++i) EXPECT_EQ(fingerprint(chosen, i), fingerprint(named, i));
}

TEST(AutoMethod, IsAdvisedOnlyAfterALongRunByTheDefaultThatItWouldHaveShortened) {
  const Sweep sweep = Sweep().axis("k1", {0.01, 0.04, 0.2});
  const auto advice_after = [&](double seconds, const Options& options) {
    return advise_on_method(example("robertson"), sweep, options, seconds);
  };
  const Options tight{.rtol = 1e-9, .atol = 1e-14};
  const Summary::Advice advice = advice_after(1000, tight);
  EXPECT_EQ(advice.method, solve_by_auto(example("robertson"), tight, sweep).report.method);
  EXPECT_GT(advice.gain, 3);
  EXPECT_EQ(advice_after(9, tight).method, "");
  EXPECT_EQ(advice_after(1000, {.rtol = 1e-2}).method, "");
  for (const auto& [name, value] : {std::pair{"method", "trbdf2"}, {"method", "rodas3"}, {"gamma", "0.5"}})
    EXPECT_EQ(advice_after(1000, Options(tight).set(name, value)).method, "") << name;

  Options divided = tight;
  divided.set("sensitivity", "k1,k2").set("parts", "2");
  EXPECT_GT(advice_after(1000, divided).gain, 3);

  const Summary summary{.method = "trbdf2", .advice = {"rodas5", 4.2}};
  EXPECT_THAT(summary.text(),
              HasSubstr("--method auto would be about 4 times as fast; short trials point to rodas5"));
  EXPECT_THAT(summary.json(), HasSubstr("rodas5"));
}

TEST(AutoMethod, KeepsToTheMethodsThatTheModelAndOptionsAllow) {
  const Model constrained = model("init x=1\nx' = v\nv' = z\n0 = z + x\nsolv z");
  EXPECT_TRUE(Method(solve_by_auto(constrained, {.t_end = 20, .rtol = 1e-8}).report.method)
                  .takes_algebraic_equations());
  EXPECT_EQ(solve_by_auto(oscillator(), {.t_end = 1, .gamma = 0.5}).report.method, "trbdf2");
  EXPECT_THAT(refusal([] { solve_by_auto(oscillator(), {.step = 0.1}); }), HasSubstr("--step"));
  EXPECT_THAT(refusal([] { solve_by_auto(oscillator(), {.rtol = 2}); }), HasSubstr("--rtol"));
}

TEST(AutoMethod, CanBeInterruptedDuringItsTrials) {
  struct Unopened : Writer {
    void open(Layout& /*layout*/) override { ADD_FAILURE() << "the trials went on to their end"; }
    void write(const Chunk& /*chunk*/) override {}
  } writer;
  const Control refusing{.progress = [](const Summary& /*so_far*/) { return false; }};
  EXPECT_THROW(run(decay(), {}, {.method = "auto", .backend = Backend::reference}, writer, refusing),
               Interrupted);
}

TEST(AutoMethod, ChoosesAlsoWhereSystemsFailOrTheIntervalIsTooLongToTry) {
  const Model blowing_up = model("init y=1\ny' = y^2");
  EXPECT_TRUE(is_failure(solve_by_auto(blowing_up, {.t_end = 2}).status[0]));
  EXPECT_EQ(family_of(solve_by_auto(oscillator(), {.t_end = 1e7, .rtol = 1e-8, .max_steps = 100})),
            "explicit");
}

}  // namespace stiffsweep::test
