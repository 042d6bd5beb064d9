// Reads and writes the table statement of the .ode format, and reads XPPAUT's table files.
#include "frontends/ode/tables.hpp"

#include <fmt/format.h>

#include <cmath>

#include "frontends/model_text.hpp"
#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

double signed_number(Scanner& scanner) {
  const bool is_negative = scanner.accept("-");
  if (!is_negative) scanner.accept("+");
  if (!scanner.at_number()) scanner.unexpected("a number");
  return is_negative ? -scanner.number() : scanner.number();
}

void check_grid(const Grid& grid, Place place) {
  if (grid.count < 2 || grid.count > limits::table_rows || grid.count != std::floor(grid.count))
    place.fail(fmt::format("a table has from 2 to 1e7 points, not {}", grid.count));
  if (!(std::isnormal(grid.spacing()) && grid.spacing() > 0))
    place.fail(fmt::format("a table's range must rise, but goes from {} to {}", grid.first, grid.last));
}

struct TableFile {
  std::vector<double> numbers;
  char mark = 0;  ///< This is the letter before the first number: i for steps, s for splines, or 0 for none.
};

/// Reads the numbers of a table file. As in XPPAUT, whatever follows the number on a line is a comment.
TableFile read_numbers(const std::filesystem::path& path) {
  if (!std::filesystem::is_regular_file(path))
    throw InputError("there is no table file " + quote(path.string()));
  TableFile file;
  std::size_t line_number = 0;
  for (const std::string& line : split(plain_punctuation(read_model_text(path)), '\n')) {
    ++line_number;
    std::string_view text = trim(line);
    if (text.empty()) continue;
    if (file.numbers.empty() && (text[0] == 'i' || text[0] == 's')) {
      file.mark = text[0];
      text = trim(text.substr(1));
    }
    const std::optional<double> number = parse_number(text.substr(0, text.find_first_of(" \t#")));
    if (!number)
      throw InputError(fmt::format("{}:{}: this line must start with a number", path.string(), line_number));
    file.numbers.push_back(*number);
    if (static_cast<double>(file.numbers.size()) == 3 + file.numbers[0]) break;
  }
  return file;
}

/// Returns the points as a step function. As in XPPAUT, the first value already holds from one spacing before
/// its knot, and straight lines continue the function beyond the steps.
Series as_steps(const Series& points, double spacing) {
  const std::vector<double>&x = points.times(), &y = points.values();
  const double first_rise = y[1] - y[0], last_rise = y.back() - y[y.size() - 2];
  std::vector<double> knots = {x[0] - 2 * spacing, x[0] - spacing, x[0] - spacing};
  std::vector<double> values = {y[0] - 2 * first_rise, y[0] - first_rise, y[0]};
  for (std::size_t k = 1; k < x.size(); ++k) {
    knots.insert(knots.end(), {x[k], x[k]});
    values.insert(values.end(), {y[k - 1], y[k]});
  }
  knots.push_back(x.back() + spacing);
  values.push_back(y.back() + last_rise);
  return {std::move(knots), std::move(values)};
}

}  // namespace

Grid read_grid(Scanner& scanner) {
  const Place start = scanner.place();
  const Grid grid{signed_number(scanner), signed_number(scanner), signed_number(scanner)};
  check_grid(grid, start);
  return grid;
}

Lookup read_points(Scanner& scanner) {
  const bool extends = scanner.accept_word("extend");
  std::vector<double> knots, values;
  do {
    const Place place = scanner.place();
    const double knot = signed_number(scanner);
    if (!knots.empty() && knot < knots.back()) place.fail("the points of a table must be in rising order");
    knots.push_back(knot);
    values.push_back(signed_number(scanner));
  } while (scanner.accept(","));
  return {Series(std::move(knots), std::move(values)), extends};
}

Lookup read_table_file(const std::filesystem::path& path, Place place) {
  TableFile file;
  try {
    file = read_numbers(path);
  } catch (const InputError& error) {
    place.fail(error.what());
  }
  if (file.mark == 's')
    place.fail("a table of splines is not supported; without its 's', its points are joined by lines");
  if (file.numbers.size() < 3)
    place.fail("a table file starts with its count of values, and the two ends of its range");
  const Grid grid{file.numbers[0], file.numbers[1], file.numbers[2]};
  check_grid(grid, place);
  const std::vector<double> values(file.numbers.begin() + 3, file.numbers.end());
  if (static_cast<double>(values.size()) < grid.count)
    place.fail(
        fmt::format("{} announces {} values, but has {}", quote(path.string()), grid.count, values.size()));
  std::vector<double> knots(values.size());
  for (std::size_t k = 0; k < knots.size(); ++k)
    knots[k] = grid.first + static_cast<double>(k) * grid.spacing();
  const Series points(std::move(knots), values);
  return {file.mark == 'i' ? as_steps(points, grid.spacing()) : points, /*extends=*/true};
}

std::string spell_table(const std::string& name, const Lookup& table) {
  std::string text = fmt::format("table {} ={}", name, table.extends ? " extend" : "");
  const std::vector<double>&x = table.points.times(), &y = table.points.values();
  for (std::size_t k = 0; k < x.size(); ++k)
    fmt::format_to(std::back_inserter(text), "{} {} {}", k > 0 ? "," : "", x[k], y[k]);
  return text;
}

}  // namespace stiffsweep::ode
