// Tables of records and doses whose times are formulas, against the closed forms of one compartment.
#include <sstream>

#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// Makes records from lines of cells between blanks.
Records records_of(const std::string& text) {
  std::vector<Records::Column> columns;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    std::istringstream cells(line);
    const bool is_header = columns.empty();
    std::size_t k = 0;
    for (std::string cell; cells >> cell; ++k) {
      if (is_header)
        columns.push_back({.name = cell});
      else
        columns.at(k).texts.push_back(cell);
    }
  }
  return Records(columns);
}

Model compartment() { return model("par k=0.5, F=0.8, lag=0.25, D=2, tau=3\ny' = -k*y\naux flow = k*y"); }

/// What is left at the time t of an amount that is given at `given`, at once or over a duration.
double left_of(double amount, double given, double t, double duration = 0, double k = 0.5) {
  if (t < given) return 0;
  if (duration == 0) return amount * std::exp(-k * (t - given));
  const double length = std::min(duration, t - given);
  return amount / duration / k * -std::expm1(-k * length) * std::exp(-k * (t - given - length));
}

std::vector<double> own_rows(const Results& results, const std::string& name, std::size_t system) {
  std::vector<double> values;
  const auto [first, times] = results.layout.rows_of(results, system);
  for (std::size_t row = first; row < first + times.size(); ++row)
    values.push_back(results.value(name, system, row));
  return values;
}

auto are_near(const std::vector<double>& expected, double tolerance = 1e-6) {
  return testing::Pointwise(testing::DoubleNear(tolerance), expected);
}

Options precise(Options options) {
  options.method = "rodas5p";
  options.rtol = 1e-9;
  return options;
}

using Trials = OnBackend;
ON_ALL_BACKENDS(Trials);

const char* const trial = R"(ID TIME EVID AMT RATE II ADDL DV k
    a 5 0 . . . . 1 0.5
    a 5 1 10 . 2 2 . .
    a 5 0 . . . . . .
    a 7 0 . . . . 3 .
    a 10 0 . . . . . .
    b 0 1 8 2 . . . 0.5
    b 1 0 . . . . . .
    b 2 4 3 . . . . .
    b 2 0 . . . . . .
    b 3 0 . . . . . 1
    b 6 0 . . . . . .
    c 1 1 4 . . . . 2)";

TEST_P(Trials, RecordsOfOneTimeActInTheirOrder) {
  const Results results =
      run(compartment(), precise({.records = records_of(trial), .observe = "y"}), Sweep().set("y", 1));
  ASSERT_THAT(results.status, ElementsAre(Status::ok, Status::ok, Status::ok));
  EXPECT_THAT(results.t_reached, ElementsAre(10, 6, 1));
  // The second dose of ADDL follows the trough at its time.
  const double trough = left_of(11, 5, 7);
  EXPECT_THAT(own_rows(results, "y", 0),
              are_near({1, 11, trough, left_of(11, 5, 10) + left_of(10, 7, 10) + left_of(10, 9, 10)}));
  // The reset goes back to the initial value and ends the infusion. The covariate holds from its record on.
  const double at_change = left_of(4, 2, 3);
  EXPECT_THAT(own_rows(results, "y", 1),
              are_near({left_of(1, 0, 1) + left_of(8, 0, 1, 4), 4, at_change, at_change * std::exp(-3)}));
  EXPECT_NEAR(results.value("flow", 1, 2), at_change, 1e-6);
  EXPECT_TRUE(std::isnan(results.value("y", 2, 0)));
  EXPECT_THAT(results.summaries, are_near({std::pow(trough - 3, 2), 0, 0}));
}

TEST_P(Trials, ASubjectDoesNotDependOnTheOthers) {
  const auto of = [&](const std::string& text) {
    return run(compartment(), precise({.records = records_of(text), .observe = "y"}), Sweep().set("y", 1));
  };
  const std::string all = trial;
  const std::size_t first = all.find("    b 0");
  const Results alone =
      of(all.substr(0, all.find('\n') + 1) + all.substr(first, all.find("    c 1") - first));
  EXPECT_EQ(fingerprint(alone, 0), fingerprint(of(all), 1));
}

TEST_P(Trials, OutputTimesAndWindowsAreCutToEachSubject) {
  const Records records = records_of("ID TIME AMT\nearly 0 2\nlate 3 2\nlater 7 2");
  const Results results = run(compartment(), precise({.save_at = {1, 3, 8},
                                                      .reduce = {"integral:y"},
                                                      .reduce_from = 2,
                                                      .records = records,
                                                      .reduce_to = 6}));
  EXPECT_THAT(own_rows(results, "y", 0), are_near({left_of(2, 0, 1), left_of(2, 0, 3), left_of(2, 0, 8)}));
  EXPECT_THAT(own_rows(results, "y", 1), are_near({2, left_of(2, 3, 8)}));
  EXPECT_TRUE(std::isnan(results.value("y", 1, 0)));
  EXPECT_NEAR(results.summary(0, 0), 2 * (left_of(2, 0, 2) - left_of(2, 0, 6)), 1e-6);
  EXPECT_NEAR(results.summary(0, 1), 2 * (2 - left_of(2, 3, 6)), 1e-6);
  EXPECT_TRUE(std::isnan(results.summary(0, 2)));
  EXPECT_THAT(results.status, Each(Status::ok));
}

TEST_P(Trials, AlgebraicStatesFollowEachRecordOfOneTime) {
  const Model bound = model("y' = -0.5*y\n0 = z - 2*y\nsolve z=0");
  const Results results =
      run(bound, precise({.records = records_of(
                              "ID TIME AMT\n1 0 .\n1 0 1\n1 0 .\n1 0 2\n1 0 .\n1 2 .\n1 2 1\n1 2 .")}));
  const double trough = left_of(6, 0, 2);
  EXPECT_THAT(own_rows(results, "z", 0), are_near({0, 2, 6, trough, trough + 2}));
}

TEST_P(Trials, ALagAndAFractionHaveTheirDerivatives) {
  const Records records =
      records_of("ID TIME AMT II ADDL\n1 0 . . .\n1 0+lag F*10 2 1\n1 1 . . .\n1 3 . . .");
  const Results results =
      run(compartment(), precise({.select = {"y"}, .sensitivity = {"lag", "F"}, .records = records}),
          Sweep().axis("lag", {0.25, 1, 0}));
  const double y = left_of(8, 0.25, 3) + left_of(8, 2.25, 3);
  EXPECT_THAT(own_rows(results, "y", 0), are_near({0, left_of(8, 0.25, 1), y}));
  EXPECT_NEAR(results.value("d(y)/d(lag)", 0, 2), 0.5 * y, 1e-6);
  EXPECT_NEAR(results.value("d(y)/d(F)", 0, 2), y / 0.8, 1e-6);
  // A dose right at an observation, or at the start, lies before it or after it as the lag changes.
  EXPECT_THAT(results.status, ElementsAre(Status::ok, Status::doubtful, Status::doubtful));
  EXPECT_EQ(results.value("y", 2, 0), 0);
}

TEST_P(Trials, ADelayOfZeroKeepsItsPlaceAndATroughFollowsTheModelsEvents) {
  const Model kicked = model("par lag=0, w=1\ny' = 0\nglobal 1 t-2 {y=y+5}");
  const Records records = records_of(
      "ID TIME AMT EVID w\n1 0 . 0 1\n1 1+lag 100*w 1 .\n1 1 . 0 2\n1 1 1 1 .\n1 2 . 0 .\n1 2+lag 10 1 .\n1 "
      "2 . 0 .\n"
      "1 3+lag 7 1 .\n1 3 . 3 .\n1 3 . 0 .");
  EXPECT_THAT(own_rows(run(kicked, {.records = records}), "y", 0), ElementsAre(0, 100, 106, 116, 0));
}

using TimedDoses = OnBackend;
ON_ALL_BACKENDS(TimedDoses);

using Cell = Dose::Cell;

TEST_P(TimedDoses, ManyRowsShareOneFormula) {
  std::vector<Dose> rows;
  for (int k = 0; k < 150; ++k)
    rows.push_back({.state = "y",
                    .amount = 1.0 + k % 3,
                    .formulas = {{Cell::time, std::to_string(k - 140) + " + lag"}}});
  const std::vector<double> lags = {-0.5, 0, 2.25};
  const Results results =
      run(compartment(), precise({.t_end = 5, .doses = Doses(rows)}), Sweep().axis("lag", lags));
  for (std::size_t i = 0; i < lags.size(); ++i) {
    double expected = 0;
    for (int k = 0; k < 150; ++k)
      expected += k - 140 + lags[i] >= 0 ? left_of(1 + k % 3, k - 140 + lags[i], 5) : 0;
    EXPECT_NEAR(results.value("y", i), expected, 1e-6) << lags[i];
  }
}

TEST_P(TimedDoses, ADurationAndAnIntervalCanBeSweptAndDifferentiated) {
  const Doses doses(
      {{.time = 0.5, .state = "y", .amount = 4, .formulas = {{Cell::duration, "D"}, {Cell::every, "tau"}}},
       {.time = 1, .state = "y", .amount = 6, .parameter = "F", .rate = 2}});
  const auto exact = [](double duration, double every, double fraction) {
    double sum = left_of(6 * fraction, 1, 10, 3 * fraction);
    for (int k = 0; k < 10; ++k) sum += left_of(4, 0.5 + k * every, 10, duration);
    return sum;
  };
  const Results results =
      run(compartment(),
          precise({.t_end = 10, .select = {"y"}, .doses = doses, .sensitivity = {"D", "tau", "F"}}),
          Sweep().axis("D", {2, 4, 0, -1}));
  ASSERT_THAT(results.status, ElementsAre(Status::ok, Status::ok, Status::doubtful, Status::not_finite));
  EXPECT_NEAR(results.value("y", 2), exact(0, 3, 0.8), 1e-6);
  constexpr double h = 1e-5;
  for (const std::size_t i : {0, 1}) {
    const double d = results.swept[0][i];
    EXPECT_NEAR(results.value("y", i), exact(d, 3, 0.8), 1e-6);
    EXPECT_NEAR(results.value("d(y)/d(D)", i), (exact(d + h, 3, 0.8) - exact(d - h, 3, 0.8)) / (2 * h), 1e-5);
    EXPECT_NEAR(results.value("d(y)/d(tau)", i), (exact(d, 3 + h, 0.8) - exact(d, 3 - h, 0.8)) / (2 * h),
                1e-5);
    EXPECT_NEAR(results.value("d(y)/d(F)", i), (exact(d, 3, 0.8 + h) - exact(d, 3, 0.8 - h)) / (2 * h), 1e-5);
  }
}

TEST(Doses, AFarEndTurnsNoInfusionIntoABolus) {
  for (const double every : {0, 1000}) {
    const Doses doses({{.state = "y",
                        .amount = 100,
                        .every = every,
                        .count = every > 0 ? 2 : 1,
                        .formulas = {{Cell::duration, "D/4"}}},
                       {.state = "y", .amount = 1, .formulas = {{Cell::rate, "0*F"}}}});
    const Results results =
        solve(compartment(), {},
              precise({.t_end = 1e9, .reduce = {"max:y"}, .doses = doses, .until_steady = true}));
    EXPECT_NEAR(results.summary(0, 0), left_of(100, 0, 0.5, 0.5) + left_of(1, 0, 0.5), 1e-5);
  }
}

TEST(Records, ADoseKeepsTheCovariatesOfItsOwnRecord) {
  const Records records = records_of(
      "ID TIME AMT RATE F D\n1 lag 100*F . 1 4\n1 0 10 10/D . .\n1 0.125 100*F . 0.1 1\n1 2 . . . .\n1 9 . . "
      ". .");
  const Results results = solve(compartment(), Sweep().set("k", 0), {.records = records});
  EXPECT_THAT(own_rows(results, "y", 0), are_near({115, 120}));

  const Model pump = model("par R=10\ny' = 0\nglobal 1 t-1 {R=1}");
  const Doses doses({{.state = "y", .amount = 100, .formulas = {{Cell::rate, "R"}}}});
  EXPECT_THAT(refusal([&] { solve(pump, {}, {.doses = doses}); }), HasSubstr("may not depend on 'R'"));
}

TEST(Records, DoublesTakeOverWhereFloatsWouldMergeADoseWithItsObservation) {
  const Records records = records_of("ID TIME AMT\n1 1700000000 1\n1 1700000001 .\n2 0 1");
  const Results results = solve(compartment(), {}, {.precision = Precision::f32, .records = records});
  EXPECT_NEAR(results.value("y"), std::exp(-0.5), 1e-3);
}

TEST(Records, WhatCannotBeMeantIsRefusedWithItsRow) {
  const std::pair<const char*, const char*> cases[] = {
      {"ID TIME AMT\n1 2 1\n1 1 1", "row 2 of the records: the TIME 1 follows 2 in ID '1'"},
      {"ID TIME AMT\n1 0 1\n2 0 1\n1 1 1", "row 3 of the records: the records of ID '1' ended at row 1"},
      {"ID TIME AMT SS\n1 0 1 0\n1 1 1 1", "row 2 of the records: SS is '1'"},
      {"ID TIME AMT CMT\n1 0 1 2", "row 1 of the records: CMT 2 is not a compartment"},
      {"ID TIME AMT CMT\n1 0 1 gut", "row 1 of the records: 'gut' is not a differential state"},
      {"ID TIME AMT EVID\n1 0 1 0", "EVID 0 gives no dose"},
      {"ID TIME AMT EVID\n1 0 1 5", "EVID must be a whole number from 0 to 4"},
      {"ID TIME AMT ADDL\n1 0 1 3", "ADDL needs II"},
      {"ID TIME AMT RATE\n1 0 1 -2", "RATE is -2"},
      {"ID TIME AMT\n1 08:30 1", "TIME must be a number"},
      {"ID TIME AMT\n1 0 F*dose", "'dose' is not a number or a parameter"},
      {"ID TIME AMT k\n1 0 1 7o", "k must be a number, but is '7o'"},
      {"ID TIME AMT k\n1 0 1 1\n2 0 1 .", "row 2 of the records: ID '2' has no value of 'k'"},
      {"ID TIME AMT EVID RATE\n1 0 1 4 D", "do not go with an infusion"},
      {"ID TIME AMT\n1 0 1\n1 #VALUE! 1", "row 2 of the records: TIME must be a number"},
      {"ID TIME AMT\n1 0 1\n#REF! 1 1", "row 2 of the records: the ID is missing"},
      {"ID TIME", "there is no column 'AMT'"}};
  for (const auto& [text, message] : cases) {
    const std::string table = text;
    EXPECT_THAT(refusal([&] { solve(compartment(), {}, {.t_end = 9, .records = records_of(table)}); }),
                HasSubstr(message));
  }
}

}  // namespace
}  // namespace stiffsweep::test
