// The .ode format.
#include <numbers>

#include "model/builtins.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

Results at_start(const std::string& text) {
  return solve(model(text), {}, {.t_start = 0, .t_end = 0, .backend = Backend::reference});
}
double value_of(const std::string& formula, const std::string& lines = "") {
  return at_start("x' = 0\naux f = " + formula + "\n" + lines).value("f");
}
std::string error_in(const std::string& text) {
  return refusal([&] { model(text); });
}

std::string repeated(const std::string& piece, std::size_t count) {
  std::string text;
  while (count-- > 0) text += piece;
  return text;
}

}  // namespace

TEST(Parser, FormulasMeanWhatTheyDoInXppaut) {
  const std::vector<std::pair<std::string, double>> cases = {{"-2^2", -4},
                                                             {"2**3", 8},
                                                             {"2*-3", -6},
                                                             {"2^-1", 0.5},
                                                             {"8/4/2", 1},
                                                             {"1-2-3", -4},
                                                             {"+.5E+1", 5},
                                                             {"1.e-1", 0.1},
                                                             {"1D-3", 1e-3},
                                                             {"1|0&0", 1},
                                                             {"1<2&3>2", 1},
                                                             {"2&3", 1},
                                                             {"not 1<2", 0},
                                                             {"not(0)", 1},
                                                             {"1!=2", 1},
                                                             {"0>-1", 1},
                                                             {"2^2<5", 1},
                                                             {"heav(0)", 1},
                                                             {"sign(0)", 0},
                                                             {"sign(-3)", -1},
                                                             {"flr(-1.5)", -2},
                                                             {"mod(-1,3)", 2},
                                                             {"mod(1,-3)", 1},
                                                             {"mod(-1,-3)", -4},
                                                             {"mod(-3,-3)", 0},
                                                             {"log(exp(2))", 2},
                                                             {"LOG10(1000)", 3},
                                                             {"PI", std::numbers::pi},
                                                             {"if(0)then(1)else(if(2)then(3)else(4))+1", 4}};
  for (const auto& [formula, expected] : cases) EXPECT_DOUBLE_EQ(value_of(formula), expected) << formula;
  EXPECT_EQ(value_of("1/0"), HUGE_VAL);
  EXPECT_TRUE(std::isnan(value_of("0*sqrt(x - 1)")));
}

TEST(Parser, AsksForBracketsWhereXppautAndMathematicsDisagree) {
  for (const std::string formula :
       {"x+1<2", "2*x>4", "-x<0", "3<x^2", "2^3^2", "x|0+1", "x&1*2", "x+1&2", "not x+1"}) {
    EXPECT_THAT(error_in("x' = " + formula), HasSubstr("brackets")) << formula;
  }
  EXPECT_EQ(error_in("x' = 1\nstop when 2*x + 1 > -3*t"), "(accepted)");
}

TEST(Parser, ReadsEveryKindOfLine) {
  const Model read = model(R"(" a title
% a comment
dV/dt = -w + \
   f(v, 2)   # trailing
p a = 1/2 b=3, , c
number n=4
!twice=2*b
w = later*n
later = a
f(u, a) = u*a + later
z' = 0
i v=twice
z(0) = -1
aux w.out=w
aux w=w
set mine {a=2}
only v
b v-v'
@ total=2*5, dt=0.1 xp=v, t0=1
done
not even a model)");
  EXPECT_THAT(read.states(), ElementsAre("V", "z"));
  EXPECT_THAT(read.parameter_values(), ElementsAre(0.5, 3, 0));
  EXPECT_THAT(read.initial_values(), ElementsAre(6, -1));
  EXPECT_THAT(read.outputs(), ElementsAre("w.out", "w"));
  EXPECT_EQ(read.t_end(), 11);
  const Results step =
      solve(read, {}, {.t_end = 2, .method = "euler", .step = 1, .backend = Backend::reference});
  EXPECT_EQ(step.value("v"), 6 - 2 + 12.5);
}

TEST(Parser, OnlyAFileForXppautHasItsValuesCutShortAndThenWithAWarning) {
  const std::string text = "par a=3/2, b=(3/2), c=-1e-3\ny' = a\naux 1=a\n";
  EXPECT_THAT(model(text).parameter_values(), ElementsAre(1.5, 1.5, -1e-3));
  EXPECT_THAT(model(text).warnings(), ElementsAre());
  EXPECT_THAT(model(text + "@ meth=cvode").parameter_values(), ElementsAre(3, 1.5, -1e-3));
  EXPECT_THAT(model(text + "@ meth=cvode").warnings(), ElementsAre(HasSubstr(":1:7: 'a' is 3")));
}

TEST(Parser, AFunctionOfAnyNameLeavesTheOperatorsAlone) {
  std::vector<std::string> names = {"neg", "negate", "minus"};
  for (const auto& [name, builtin] : builtins()) names.push_back(name);
  for (const std::string& name : names) {
    const std::string definition = name + "(a) = 7";
    if (error_in("x' = 0\n" + definition) != "(accepted)") continue;
    EXPECT_EQ(value_of("-(2^2) + (not 0) + (1<2) + (1&1) + if(x)then(9)else(0)", definition), -1) << name;
  }
}

TEST(Parser, WhatWouldBeLostWithoutAWordIsReported) {
  EXPECT_THAT(error_in("y' = 1\nd x/dt = 2\ninit y=3"), HasSubstr(":2:1: 'd' is not a keyword"));
  EXPECT_EQ(error_in("y' = 1\nd\nnot a model"), "(accepted)");
  EXPECT_THAT(model("y' = 1\n@ tend=5, trans=1, tol=1e-3, dt=1").warnings(),
              ElementsAre(HasSubstr(":2:3: the option 'tend'")));
  EXPECT_THAT(model("y' = 1\n# from C:\\models\\\ninit y=3").warnings(),
              ElementsAre(HasSubstr(":3: this line is part of the comment")));
  EXPECT_THAT(model("y' = 1\n# a=1 \\\n# b=2\ninit \\\ny=3").warnings(), ElementsAre());
}

TEST(Parser, ATemperatureIsNotTheTime) {
  const Results results = solve(model("init T=300\nheat(t) = t/T\ndT/dt = 2\naux a = heat(t) + 1000*t"), {},
                                {.t_end = 50, .backend = Backend::reference});
  EXPECT_NEAR(results.value("a"), 50.0 / 400 + 50'000, 1e-9);
  EXPECT_EQ(value_of("T + 1"), 1);
}

TEST(Parser, AnArgumentHidesOtherLetterCasesOnlyWhereTheFileHasOneName) {
  EXPECT_EQ(value_of("g(3, 5)", "g(K, k) = K - k"), -2);
  EXPECT_EQ(value_of("g(3)", "par K=5, k=7\ng(k) = K*k"), 15);
  EXPECT_EQ(value_of("g(3)", "par K=5\ng(k) = K*k"), 9);
  EXPECT_THAT(model("K' = g(3)\ng(k) = K*k").warnings(),
              ElementsAre(HasSubstr(":2:8: 'K' is the argument 'k'")));
  EXPECT_THAT(model("x' = g(3)\ng(T) = T*t").warnings(), ElementsAre(HasSubstr("'t' is the argument 'T'")));
  EXPECT_THAT(model("V' = g(V)\ng(v) = V*V").warnings(), ElementsAre());
}

TEST(Parser, ExpandsArraysAndBlocks) {
  const Model read = model(
      "%[1..2]\nu[j]' = [j]\nv[j]' = u[j]\n%\nw[0..1]' = u[j+1]\ninit u[1..2]=1, "
      "v[j]=[2*j+1]\nw[0..1](0)=a[j*2]\npar a[0..2]=[j]");
  EXPECT_THAT(read.states(), ElementsAre("u1", "v1", "u2", "v2", "w0", "w1"));
  EXPECT_THAT(read.initial_values(), ElementsAre(1, 3, 1, 5, 0, 2));
}

TEST(Parser, LetterCaseMattersOnlyWhereTheFileUsesIt) {
  EXPECT_EQ(value_of("K - k + RATE", "par K=5, k=3, rate=1"), 3);
  EXPECT_THAT(error_in("par Ka=1, kA=2\nx' = ka"), HasSubstr("letter case"));
}

TEST(Parser, RecursionEndsOnConstantsAndLongChainsNeedNoStack) {
  EXPECT_EQ(value_of("fact(5)", "fact(n) = if(n<=1)then(1)else(n*fact(n - 1))"), 120);
  EXPECT_EQ(value_of("w0", "w[0..49999] = w[j+1] + 1\nw50000 = x"), 50000);
  EXPECT_EQ(value_of("x" + repeated("+1", 100'000)), 100'000);
}

TEST(Parser, ErrorsNameThePlaceAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"par rate=1\ny' = -rtae*y", ":2:7: 'rtae' is not defined; did you mean 'rate'?"},
      {"y' = 1 + \\\n  2*(y", ":2:7: expected ')'"},
      {"y' = 2.5y", ":1:9: expected an operator"},
      {"y' = 1 2", ":1:8: expected an operator"},
      {"y' = 1\ny' = 2", ":2:1: 'y' is already defined, on line 1"},
      {"y' = a\na = b\nb = a", "depends on itself"},
      {"y' = 1\nqar a=1", ":2:1: 'qar' is not a keyword; did you mean 'par'?"},
      {"y' = sin(1, 2)", "takes 1 argument, not 2"},
      {"y' = 1\ninit z=1", ":2:6: 'z' is not defined"},
      {"y' = 1\npar a=0,5", "decimals are written with a point"},
      {"y' = 1\npar a=1, b=2*a", "must be a constant"},
      {"y' = 1\ninit y=t", "parameters only"},
      {"y' = w\naux w=1", "aux output"},
      {"t' = 1", "reserved"},
      {"y'' = -y", "second-order"},
      {"y' = 1e999", "range of a double"},
      {"par a=1", "no differential equation"},
      {"y' = x[j]", "needs a range"},
      {"%[1..2]\ny[j]' = 1", "close it"},
      {"y' = 1\nstop when y == 2", "<= or >="},
      {"y' = 1\nstop when y - 2", "must be a comparison"},
      {"y' = z\n0 = y - 1\nsolv z", ":2:1: no algebraic equation determines 'z'"},
      {"y' = z\nsolv z", "each '0=' needs one 'solv'"}};
  for (const auto& [text, message] : cases) EXPECT_THAT(error_in(text), HasSubstr(message));
}

TEST(Parser, RefusesWhatIsOutOfScopeByName) {
  const std::vector<std::pair<std::string, std::string>> cases = {{"z' = delay(y, 1)", "delay"},
                                                                  {"wiener w", "wiener"},
                                                                  {"markov z 2", "markov"},
                                                                  {"z(t) = int{exp(-t)#z}", "Volterra"},
                                                                  {"z(t+1) = z", "discrete"},
                                                                  {"@ meth=discrete", "discrete"},
                                                                  {"special k=conv(even,1,1,w,y)", "special"},
                                                                  {"export {y} {z}", "export"},
                                                                  {"z' = ran(1)", "random"}};
  for (const auto& [line, feature] : cases)
    EXPECT_THAT(error_in("y' = 1\n" + line), AllOf(HasSubstr(":2:"), HasSubstr(feature)));
}

TEST(Parser, RefusesWhatIsPastTheLimits) {
  EXPECT_THAT(error_in("y[1..2001]' = 1"), HasSubstr("at most 2000 states"));
  EXPECT_THAT(error_in("y' = " + repeated("(", 501) + "1" + repeated(")", 501)), HasSubstr("500 deep"));
  EXPECT_EQ(value_of(repeated("(", 500) + "1" + repeated(")", 500)), 1);
  EXPECT_THAT(error_in("y' = f(y)\nf(x) = f(x + 1)"), HasSubstr("500 deep"));
  EXPECT_THAT(error_in("y' = 1\nw[1..999999999999] = 1"), HasSubstr("5000000 operations"));
  EXPECT_THAT(error_in("y' = f40(y)\nf0(x) = sin(x)\nf[1..40](x) = f[j-1](f[j-1](x))"),
              HasSubstr("5000000 operations"));
  EXPECT_THAT(error_in(repeated("#" + std::string(1023, ' ') + "\n", 16400)), HasSubstr("16 MiB"));
}

TEST(Parser, ReadsFilesHoweverTheyWereSaved) {
  const std::string clean = "# caf\u00E9\npar k=-2\ny' = k\n";
  std::string utf16le, utf16be;
  for (const char c : std::string("# caf\xE9\r\npar k=-2\r\ny' = k")) {
    utf16le += {c, '\0'};
    utf16be += {'\0', c};
  }
  for (const std::string& saved : {"\xEF\xBB\xBF" + clean, "\xFF\xFE" + utf16le, utf16le,
                                   "\xFE\xFF" + utf16be, std::string("# caf\xE9\rpar k=-2\ry' = k\x1A")}) {
    EXPECT_EQ(model(saved).text(), clean);
  }
  EXPECT_THAT(model("par\u00A0k=\u22122\ny\u2019 = k").parameter_values(), ElementsAre(-2));
  EXPECT_THAT(error_in("\xFF\xFE" + utf16le.substr(0, 21)), HasSubstr("cut short"));
}

TEST(Builder, TracesATemplatedRightHandSideAndWritesItAsText) {
  const auto rate = [](const auto& y, const auto& k) {
    using std::exp;
    return -k * y * exp(0 * y);
  };
  ModelBuilder builder;
  const Expression k = builder.parameter("k", 2), twice = builder.state("twice"),
                   y = builder.state("y", k / 2);
  builder.constraint(twice, twice - 2 * y);
  builder.derivative(y, rate(y, k));
  builder.event(Crossing::downward, y - 0.5, {{y, 1}, {k, y}});
  builder.output("sign", if_else(builder.time() > 1 && y < 1, -1, 1));
  builder.stop_when(builder.time() >= 1.5);
  builder.interval(0, 2);
  const Model built = builder.build();
  EXPECT_THAT(built.states(), ElementsAre("y", "twice"));
  for (const Model& version : {built, model(built.text())}) {
    const Results results =
        solve(version, {}, {.method = "rodas5p", .rtol = 1e-10, .backend = Backend::reference});
    EXPECT_NEAR(results.value("twice"), 2 * std::exp(-0.5 * (1.5 - std::numbers::ln2 / 2)), 1e-8);
    EXPECT_EQ(results.value("sign"), -1);
    EXPECT_EQ(results.status[0], Status::stopped);
  }
}

TEST(Builder, RefusesMistakes) {
  ModelBuilder builder, other;
  const Expression y = builder.state("y");
  EXPECT_THAT(refusal([&] { builder.build(); }), HasSubstr("'y' has no equation"));
  EXPECT_THAT(refusal([&] { builder.parameter("y", 1); }), HasSubstr("twice"));
  EXPECT_THAT(refusal([&] { builder.state("a b"); }), HasSubstr("name"));
  EXPECT_THAT(refusal([&] { builder.derivative(y, y + other.time()); }), HasSubstr("two models"));
}

}  // namespace stiffsweep::test
