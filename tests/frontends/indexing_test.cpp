// Sums, shifts, tables and the odd spellings of the .ode format. The expected values follow from the rules of
// XPPAUT 6.11.
#include "support.hpp"
#include "support/files.hpp"

namespace stiffsweep::test {
namespace {

/// The last output, at each of these times.
std::vector<double> output_at(const Model& model, const std::vector<double>& times) {
  Options options;
  options.backend = Backend::reference;
  options.t_end = times.back();
  options.save_at = times;
  const Results results = solve(model, {}, options);
  std::vector<double> values(times.size());
  for (std::size_t row = 0; row < times.size(); ++row)
    values[row] = results.value(results.layout.variables.back().column, 0, row);
  return values;
}

double output_of(const std::string& text) { return output_at(model("rest'=0\n" + text), {1})[0]; }
std::string complaint_about(const std::string& text) {
  return refusal([&] { model("y'=0\n" + text); });
}

TEST(Sums, RunOverWholeNumbersAndReachIntoFunctions) {
  EXPECT_EQ(output_of("aux a=2*sum(1,2)of(i')^2"), 18);
  EXPECT_EQ(output_of("f(x)=x*i'\naux a=sum(1,3)of(f(2))"), 12);
  EXPECT_EQ(output_of("aux a=sum(3,1)of(1)"), 0);
  EXPECT_EQ(output_of("aux a=sum(-1.5,2.7)of(i'+10)"), 42);
  EXPECT_EQ(output_of("aux a=sum(1,3)of(sum(1,i')of(i'))"), 1 + 3 + 6);
  EXPECT_THAT(complaint_about("aux a=i'"), HasSubstr("only within a sum"));
  EXPECT_THAT(complaint_about("aux a=sum(0,y)of(1)"), HasSubstr("neither t nor a state"));
  EXPECT_THAT(complaint_about("aux a=sum(0,9e8)of(sum(0,9e8)of(y))"), HasSubstr("expands to more than"));
}

TEST(Sums, AParameterThatCountsBecomesANumber) {
  const Model counted = model("par n=3, k=2\n!last=n-1\ny'=0\naux a=sum(0,last)of(k)");
  EXPECT_THAT(counted.parameters(), ElementsAre("k"));
  EXPECT_THAT(counted.warnings(), ElementsAre(HasSubstr("'n', so it cannot be set or swept")));
  EXPECT_EQ(output_at(counted, {1})[0], 6);
}

TEST(Shifts, MoveAlongTheVariablesOrTheConstants) {
  const std::string file =
      "par a=1,b=2\nnumber c=3\n!d=a+10\nv'=0\nf=shift(f0,1)\nw'=0\nf0=0\ng=20\ninit v=7,w=8\n";
  EXPECT_EQ(output_of(file + "aux x=sum(0,3)of(shift(a,i'))"), 1 + 2 + 3 + 11);
  EXPECT_EQ(output_of(file + "aux x=shift(v,1.7)"), 8);
  EXPECT_EQ(output_of(file + "aux x=shift(v,2)"), 20);
  EXPECT_EQ(output_of("shift(a,b)=a-b\npar a=5\naux x=shift(a,2)"), 3);
  EXPECT_THAT(complaint_about("aux x=shift(y,1)"), HasSubstr("nothing is defined 1 places from 'y'"));
  EXPECT_THAT(complaint_about("f=0\ng=shift(f,1)"), HasSubstr("depends on itself"));
}

TEST(Tables, AFormulaIsTakenAtTheKnotsAndJoinedByLines) {
  const Model squares = model("par c=1\ntable f % 3 0 2 t^2 + c\ny'=1\naux a=f(y - 1)");
  EXPECT_THAT(output_at(squares, {0, 1.5, 2.5, 4}),
              testing::Pointwise(testing::DoubleNear(1e-9), {0.0, 1.5, 3.5, 8.0}));
  EXPECT_THAT(complaint_about("table f % 3 0 2 y*t\naux a=f(1)"), HasSubstr("only its t, and parameters"));
  EXPECT_THAT(complaint_about("table f % 1 0 2 t"), HasSubstr("from 2 to 1e7 points"));
}

TEST(Tables, AFileGivesTheSameOfTimeOfAStateAndFromTheModelsOwnText) {
  const ScratchFolder folder;
  const std::vector<double> times = {0.25, 1.5, 2.5, 3.5, 4.5};
  const std::vector<double> lines = {-6, -1, 3, 3.5, 0.5}, steps = {-6, 1, 1, 5, 0.5};
  for (const auto& [mark, expected] : {std::pair{"", lines}, {"i", steps}}) {
    write_file(folder.path() / "f.tab", mark + std::string("3 values\r\n0\r\n2\r\n1\r\n5\r\n2\r\n"));
    for (const std::string argument : {"t - 2", "y - 2"}) {
      write_file(folder.path() / "m.ode", "y'=1\ntable f \\\n f.tab\naux a=f(" + argument + ")\n");
      const Model read = Model::from_file(folder.path() / "m.ode");
      for (const Model& each : {read, model(read.text())})
        EXPECT_THAT(output_at(each, times), testing::Pointwise(testing::DoubleNear(1e-9), expected))
            << mark << argument;
    }
  }
  write_file(folder.path() / "f.tab", "3\n0\n2\n1\n");
  EXPECT_THAT(refusal([&] { Model::from_file(folder.path() / "m.ode"); }),
              HasSubstr("announces 3 values, but has 1"));
  EXPECT_THAT(complaint_about("table f f.tab"), HasSubstr("given as text cannot read"));
}

TEST(Spellings, KeywordsGoByTheirFirstLetters) {
  const Model read =
      model("Parm a=1, b=2;\npxyz c=3\nnumb d=4\ninits y=5\ny'=0\nboundry y-1\nauxil z=d\ndon\nrubbish");
  EXPECT_THAT(read.parameters(), ElementsAre("a", "b", "c"));
  EXPECT_THAT(read.initial_values(), ElementsAre(5));
  EXPECT_THAT(read.warnings(), ElementsAre(HasSubstr("'pxyz' is read as 'parameter'")));
  EXPECT_THAT(complaint_about("dx dt = 1"), HasSubstr("'dx' is not a keyword"));
}

TEST(Spellings, NamesAndValuesAreReadAsByXppaut) {
  EXPECT_EQ(output_of("par 2Btot=5, k.1=2\n2B=2Btot-k.1\naux 2B=2*2B"), 6);
  EXPECT_EQ(output_of("par never=inf, always=-Inf\naux a=heav(t-never)+2*heav(t-always)"), 2);
  EXPECT_EQ(output_of("par rest(0)=3\naux a=rest"), 0);
  EXPECT_THAT(complaint_about("aux a=2y"), HasSubstr("an operator such as '*'"));
}

TEST(Spellings, AnEventThatCannotRiseThroughZeroDrawsAWarning) {
  const auto warnings_for = [](const std::string& event) {
    return model("init x=-1\nx'=1\nglobal " + event + " {x=-5}").warnings();
  };
  for (const char* event : {"1 x>0", "1 x>0&t>0", "1 heav(x)", "1 abs(x)", "1 x^2"})
    EXPECT_THAT(warnings_for(event), ElementsAre(HasSubstr("never fires"))) << event;
  for (const char* event : {"1 x", "1 heav(x)-0.5", "-1 x<0"})
    EXPECT_THAT(warnings_for(event), ElementsAre()) << event;

  ModelBuilder builder;
  const Expression x = builder.state("x", -1);
  builder.derivative(x, 1);
  builder.event(Crossing::upward, x > 0, {{x, -5}});
  EXPECT_THAT(builder.build().warnings(), ElementsAre(HasSubstr("never fires")));
}

TEST(Spellings, OnlyAFileForXppautGetsItsDivisionByZero) {
  const std::string text = "par gain=0\nperiod'=0\ny'=1 + gain*sin(t/period)\n";
  const Model for_xppaut = model(text + "@ meth=rk4");
  EXPECT_THAT(for_xppaut.warnings(), ElementsAre(HasSubstr("divides by 0, through 'period'")));
  EXPECT_NEAR(output_at(for_xppaut, {2})[0], 2, 1e-9);
  EXPECT_TRUE(std::isnan(output_at(model(text), {2})[0]));

  // The table is 1 + 2 t, whose integral up to 2 is 6.
  const Model with_table = model("par k=0\ntable f = 0 1, 2 5\ny'=f(t) + k/k\n@ meth=rk4");
  EXPECT_NEAR(output_at(with_table, {2})[0], 6, 1e-3);
}

}  // namespace
}  // namespace stiffsweep::test
