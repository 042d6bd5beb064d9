// Teams of GPU threads, on models that fill them. The tests of all back ends are also repeated for teams.
#include <fmt/format.h>

#include "support.hpp"

namespace stiffsweep::test {

TEST(TeamOption, IsRefusedWhereItCannotWork) {
  const auto refused = [](Options options) {
    options.t_end = 1;
    return refusal([&] { solve(decay(), {}, options); });
  };
  EXPECT_THAT(refused({.backend = Backend::cpu, .team = 4}),
              HasSubstr("--team does not apply to the back end cpu"));
  EXPECT_THAT(refused({.team = 3}), HasSubstr("1, 2, 4, 8, 16 or 32"));
  EXPECT_THAT(refused({.method = "gauss4", .step = 0.1, .team = 4}), HasSubstr("gauss4 needs --team 1"));
  EXPECT_THAT(refusal([] { Options().set("team", "64"); }), HasSubstr("--team"));
}

#ifdef STIFFSWEEP_HAS_CUDA
namespace {

/// A chain of `links` states feeds a block of `dense` ones, which all read each other. The rates are those of
/// y' = k A (y - 1) with a stable A, so the LU has both a sparse and a dense part, and the reference is
/// accurate.
Model chain_and_block(int links, int dense) {
  std::string text = "par k=1\n";
  for (int i = 0; i < links; ++i)
    text += fmt::format("c{0}' = k*{3}*(c{1} - 3*c{0} + c{2} + 1)\n", i, std::max(i - 1, 0),
                        std::min(i + 1, links - 1), i + 1);
  for (int i = 0; i < dense; ++i) {
    text += fmt::format("d{0}' = k*(c0 - {1}*d{0}", i, dense * (i + 1));
    for (int j = 0; j < dense; ++j) text += fmt::format(" + ({})*d{}", std::sin(7.0 * i + j * j), j);
    text += ")\n";
  }
  return model(text);
}

Results solve_by_teams(const Model& model, const Sweep& sweep, const std::string& method, int team) {
  return solve(model, sweep,
               {.t_end = 0.5,
                .method = method,
                .rtol = 1e-4,
                .atol = 1e-6,
                .stats = true,
                .spot_check = 0,
                .team = team});
}

}  // namespace

TEST(Teams, AgreeWithTheReferenceWhetherTheDenseBlockFitsTheRegistersOrNot) {
  struct Case {
    int links, dense, team;
    const char* method;
  };
  for (const auto& [links, dense, team, method] :
       {Case{37, 9, 32, "rodas4"}, Case{5, 18, 8, "trbdf2"}, Case{7, 6, 4, "radau5"}}) {
    const Model model = chain_and_block(links, dense);
    const Results found = solve_by_teams(model, {}, method, team);
    const Results expected =
        solve(model, {}, {.t_end = 0.5, .method = "rodas5p", .rtol = 1e-10, .backend = Backend::reference});
    EXPECT_TRUE(check_results(found, expected, 10).passed())
        << method << check_results(found, expected, 10).text();
    // With wrong factors, Newton's method would still converge on a linear model, but not at once.
    EXPECT_EQ(found.counter(Counter::newton_failures, 0), 0) << method;
    EXPECT_THAT(found.report.device, HasSubstr(fmt::format("teams of {} threads", team)));
  }
}

TEST(Teams, ASystemsBitsDoNotDependOnItsNeighboursInTheWarp) {
  const Model model = chain_and_block(5, 18);
  const Results among = solve_by_teams(model, Sweep().axis("k", {0.01, 30, 1, 1e-4, 3, 0}), "trbdf2", 8);
  const Results alone = solve_by_teams(model, Sweep().axis("k", {1}), "trbdf2", 8);
  EXPECT_THAT(among.status, Each(Status::ok));
  EXPECT_EQ(fingerprint(among, 2), fingerprint(alone, 0));
}
#endif

}  // namespace stiffsweep::test
