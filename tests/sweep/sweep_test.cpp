// Axes, chunks, samples and tables.
#include <numeric>
#include <random>
#include <set>

#include "support.hpp"
#include "support/files.hpp"
#include "sweep/chunking.hpp"
#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep::test {
namespace {

/// For each system, its swept values.
std::vector<std::vector<double>> rows_of(const Sweep& sweep, std::uint64_t first, std::size_t count) {
  Chunk chunk{.first = first, .size = count};
  read_inputs(sweep, chunk);
  std::vector<std::vector<double>> rows(count);
  for (const Column<double>& column : chunk.swept) {
    std::size_t i = 0;
    column.for_each_position(count,
                             [&](std::size_t position) { rows[i++].push_back(column.values[position]); });
  }
  return rows;
}

std::vector<double> axis_values(std::string_view text) {
  return values_of(*Sweep().parse_axis("k", text).dimensions()[0]);
}

Sweep table_of(const std::string& text, const TableFormat& format = {}) {
  const ScratchFolder folder;
  write_file(folder.path() / "t.csv", text);
  return Sweep().read_table(folder.path() / "t.csv", example("robertson"), format);
}

}  // namespace

TEST(Axis, HoldsItsEndsAndRoundValues) {
  EXPECT_THAT(axis_values("0:1:11"), ElementsAre(0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1));
  EXPECT_THAT(axis_values("1000:1:4:log"), ElementsAre(1000, 100, 10, 1));
  EXPECT_THAT(axis_values("3, -1,2e1"), ElementsAre(3, -1, 20));
}

TEST(Axis, RefusesBadRanges) {
  const std::map<std::string, std::string> cases = {
      {"0:1:0", "no values"},         {"0:1:1", "both ends"},   {"0:1:2.5", "whole number"},
      {"0:1:3:log", "same sign"},     {"1:2:3:lin", "LO:HI:N"}, {"1,,2", "not a finite number"},
      {"nan", "not a finite number"}, {"0:1:1e13", "1e12"}};
  for (const auto& entry : cases)
    EXPECT_THAT(refusal([&] { axis_values(entry.first); }), HasSubstr(entry.second));
}

TEST(Grid, IndicesHaveSixtyFourBits) {
  const Sweep sweep = Sweep().axis("a", 0, 999'999, 1'000'000).axis("b", 0, 999'999, 1'000'000);
  EXPECT_THAT(rows_of(sweep, 987'654'999'999, 2),
              ElementsAre(ElementsAre(987'654, 999'999), ElementsAre(987'655, 0)));
}

TEST(Grid, ChunksOfRandomGridsAreBoxesThatTileThemInOrder) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 200; ++trial) {
    Layout layout{.model = decay(), .chunk_size = 1 + random() % 40};
    for (std::size_t dimensions = 1 + random() % 3; dimensions > 0; --dimensions) {
      const std::uint64_t size = 1 + random() % 7;
      layout.extents.push_back({"", size, true, false});
      layout.sweep.axis("k", 0, static_cast<double>(size - 1), size);
    }
    const Chunking chunking(layout);
    const auto all = rows_of(layout.sweep, 0, layout.systems());
    ASSERT_TRUE(std::ranges::is_sorted(all));
    Chunk chunk;
    for (std::uint64_t index = 0, next = 0; index < chunking.count(); ++index) {
      chunking.place(index, chunk);
      ASSERT_EQ(chunk.first, next);
      ASSERT_LE(chunk.size, layout.chunk_size);
      for (const std::vector<double>& row : rows_of(layout.sweep, chunk.first, chunk.size)) {
        ASSERT_EQ(row, all[next++]);
        for (std::size_t d = 0; d < row.size(); ++d)
          ASSERT_EQ(static_cast<std::uint64_t>(row[d]) / chunking.shape()[d], chunking.coordinates(index)[d]);
      }
    }
    EXPECT_EQ(chunk.first + chunk.size, layout.systems());
  }
}

TEST(Grid, AnEvenSampleDoesNotFallInStepWithAnAxis) {
  std::set<std::uint64_t> last_axis;
  for (const std::uint64_t system : spread_systems(1'000'000, 1000)) last_axis.insert(system % 100);
  EXPECT_EQ(last_axis.size(), 100);
}

TEST(Samples, DependOnlyOnTheSeedAndTheIndex) {
  for (const Sampler sampler : {Sampler::sobol, Sampler::latin_hypercube, Sampler::random}) {
    const auto sweep = [&](std::uint64_t seed) {
      return Sweep().sample({Distribution::parse("a", "0:1"), Distribution::parse("b", "1:9:log")}, 100,
                            sampler, seed);
    };
    const auto all = rows_of(sweep(7), 0, 100);
    for (const std::uint64_t index : {0, 1, 64, 99}) EXPECT_EQ(rows_of(sweep(7), index, 1)[0], all[index]);
    EXPECT_NE(rows_of(sweep(8), 0, 100), all);
  }
}

TEST(Samples, AreStratified) {
  const std::vector unit = {Distribution::parse("a", "0:1"), Distribution::parse("b", "0:1")};
  std::set<std::pair<int, int>> squares;
  for (const auto& row : rows_of(Sweep().sample(unit, 256, Sampler::sobol, 5), 0, 256))
    squares.emplace(16 * row[0], 16 * row[1]);
  EXPECT_EQ(squares.size(), 256);
  std::set<int> first, second;
  double covariance = 0;
  for (const auto& row : rows_of(Sweep().sample(unit, 1000, Sampler::latin_hypercube), 0, 1000)) {
    first.insert(static_cast<int>(1000 * row[0]));
    second.insert(static_cast<int>(1000 * row[1]));
    covariance += (row[0] - 0.5) * (row[1] - 0.5) / 1000;
  }
  EXPECT_EQ(first.size() + second.size(), 2000);
  EXPECT_NEAR(12 * covariance, 0, 0.1);
}

TEST(Samples, HaveTheMomentsOfTheirDistributions) {
  const Sweep sweep =
      Sweep().sample({Distribution::parse("a", "normal:3:2"), Distribution::parse("b", "lognormal:1:0.5"),
                      Distribution::parse("c", "1:100:log")},
                     1 << 14);
  std::array<double, 3> means{};
  for (const auto& row : rows_of(sweep, 0, 1 << 14))
    means = {means[0] + row[0] * row[0], means[1] + row[1], means[2] + row[2]};
  EXPECT_NEAR(means[0] / (1 << 14), 9 + 4, 0.01);
  EXPECT_NEAR(means[1] / (1 << 14), std::exp(1.125), 0.01);
  EXPECT_NEAR(means[2] / (1 << 14), 99 / std::log(100), 0.01);
}

TEST(Table, IsReadAsPeopleSaveIt) {
  for (const std::string text : {"k1,y1\n0.5,-1250\n0.001,2\n", "\xEF\xBB\xBFk1,y1\r\n0.5,-1250\r\n1e-3,2",
                                 "K1 ; Y1(0)\r0,5 ; -1.250\r1D-3;2\r",
                                 "Rates for k1, second try\n\nk1\ty1\n\t\n0,5\t\u22121 250\n0,001\t2\n\n",
                                 "sep=;\nk1;y1;\n\"0.5\";\"-1,250\";\n;;\n0.001;+2;\n",
                                 "# k1   y1\n 0.5  -1250\n# a remark\n0.001 2\n",
                                 "Title,\n\"k1\",\"y1\"\n\"0,5\",-1250\n\"0,001\",2\n"}) {
    EXPECT_THAT(rows_of(table_of(text), 0, 2), ElementsAre(ElementsAre(0.5, -1250), ElementsAre(0.001, 2)))
        << text;
  }
}

TEST(Table, NamesTheRowAndColumnOfWhatItCannotRead) {
  const std::map<std::string, std::string> cases = {
      {"k1,k2\n1,2\n3,\n", ":3, column 2 (k2): the cell is empty"},
      {"k1,k2\n1\n", ":2, column 2 (k2): the cell is empty"},
      {"k1,k2\n1,n/a\n", ":2, column 2 (k2): 'n/a' is not a finite number"},
      {"k1,k2\n1,5,2\n", ":2, column 3: '2' stands in a column without a name"},
      {"k1;k2\n1,234;2\n", "could be 1234 or 1.234"},
      {"k1;k2\n1.234;2\n", "--decimal"},
      {"k1;k2\n0,5;2\n0.5;2\n", ":3, column 1 (k1): '0.5' does not have the decimal mark ','"},
      {"k1,k22\n1,2\n", "did you mean 'k2'?"},
      {"k1,K1\n1,2\n", "twice"},
      {"k1\n1e-400\n", "not a finite number"},
      {"k1\n", "no rows"},
      {"", "no header"},
      {"1,2\n3,4\n", "no header"},
      {"1,2\nk1,k2\n3,4\n", "above the header"},
      {"k1\n\"1\n", "never closed"},
      {"PK\x03\x04", "workbook"}};
  for (const auto& entry : cases)
    EXPECT_THAT(refusal([&] { table_of(entry.first); }), HasSubstr(entry.second));
  EXPECT_THAT(rows_of(table_of("k1;k2\n1,234;2\n", {.decimal = ','}), 0, 1),
              ElementsAre(ElementsAre(1.234, 2)));
}

TEST(Table, OfManyBlocksReadsTheSameWhereverTheyAreCut) {
  constexpr std::size_t rows = 150'000;
  std::mt19937 random(5);
  for (const std::string line_end : {"\n", "\r\n", "\r"}) {
    // The numbers could have either mark until late in the file, and many rows span several lines.
    const std::size_t first_telling = rows / 2 + random() % 1000;
    std::string text = "name;k1" + line_end;
    std::vector<std::string> names;
    std::vector<double> values;
    for (std::size_t i = 0; i < rows; ++i) {
      const bool spans = i > rows / 4 && i < 3 * rows / 4 && random() % 2 == 0;
      const std::string tail = "\"\"" + std::string(random() % 30, 'x');
      names.push_back(std::string("\u00E4;") + (spans ? "\n\n" : "") + tail.substr(1));
      text += "\"\u00E4;" + (spans ? line_end + line_end : "") + tail + "\";";
      const std::size_t whole = 1 + random() % 999;
      text += std::to_string(whole) + (i < first_telling ? ",125" : ",5") + line_end;
      values.push_back(static_cast<double>(whole) + (i < first_telling ? 0.125 : 0.5));
    }
    const std::size_t lines = std::ranges::count(text, line_end[0]);
    for (const std::uint64_t threads : {1, 4}) {
      const TableFormat format{.keep = {"name"}, .threads = threads};
      Chunk chunk{.size = rows};
      read_inputs(table_of(text, format), chunk);
      EXPECT_TRUE(chunk.swept[0].values == values && chunk.labels[0].values == names);
      EXPECT_THAT(refusal([&] { table_of(text + "a;0.5" + line_end + text, format); }),
                  HasSubstr(":" + std::to_string(lines + 1) + ", column 2 (k1): '0.5' does not have"));
    }
  }
}

TEST(Table, DoesNotGuessAtALabelInAnotherCodePage) {
  for (const std::string label : {"\xD1\xE8\xE2\xE5", "Mi\xEB S\xC3\xAEr"}) {
    EXPECT_THAT(refusal([&] { table_of("name,k1\n" + label + ",1\n", {.keep = {"name"}}); }),
                HasSubstr("save the table as UTF-8"));
  }
}

TEST(Table, CarriesLabelsAndCombinesWithAxes) {
  const Sweep sweep =
      table_of("Name,k1\n\"a, \"\"b\"\"\nc\",1\n#2,2\n,3\n", {.keep = {"name"}}).axis("k2", {5, 6});
  Chunk chunk{.first = 1, .size = 5};
  read_inputs(sweep, chunk);
  EXPECT_EQ(chunk.labels[0][0], "a, \"b\"\nc");
  EXPECT_EQ(chunk.labels[0][1], "#2");
  EXPECT_EQ(chunk.labels[0][4], "");
  EXPECT_THAT(rows_of(sweep, 1, 2), ElementsAre(ElementsAre(1, 6), ElementsAre(2, 5)));
}

}  // namespace stiffsweep::test
