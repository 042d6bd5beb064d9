// Sorts the lines of a .ode file into statements.
#include "frontends/ode/statements.hpp"

#include <fmt/format.h>

#include <charconv>

#include "frontends/ode/keywords.hpp"
#include "frontends/ode/lines.hpp"
#include "model/limits.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

using Kind = Statement::Kind;

/// A statement takes about as much memory as this many operations, and counts as that many against the limit
/// on operations.
constexpr std::size_t statement_weight = 10;

struct Range {
  long first;
  long last;
};

/// Returns the first range [a..b] of a line, if it has one.
std::optional<Range> find_range(const Line& line) {
  const std::string_view text = line.text;
  const std::size_t dots = text.find("..");
  const std::size_t open = text.rfind('[', dots);
  const std::size_t close = text.find(']', open);
  if (dots == text.npos || close == text.npos || close < dots) return std::nullopt;
  const auto bound = [&](std::size_t from, std::size_t to) {
    const std::string_view digits = trim(text.substr(from, to - from));
    long value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (error != std::errc() || end != digits.data() + digits.size() || value < 0) {
      Place{&line, from}.fail("the bounds of an array are whole numbers from 0, as in [1..9]");
    }
    return value;
  };
  const Range range{bound(open + 1, dots), bound(dots + 2, close)};
  if (range.last < range.first) Place{&line, open}.fail("this array ends before it starts");
  if (range.last - range.first >= static_cast<long>(limits::nodes / statement_weight)) {
    Place{&line, open}.fail(fmt::format("this array expands to more than {} operations", limits::nodes));
  }
  return range;
}

/// Returns whether an option, such as tend or totl, seems to be an attempt at giving the interval. It then
/// starts with t, and is not one of XPPAUT's options.
bool seems_meant_for_the_interval(std::string_view option) {
  const auto is = [&](std::string_view known) { return option.starts_with(known); };
  return is("t") && !is("trans") && !is("tol") && !is("tor_per") && !is("theta");
}

class StatementReader {
 public:
  StatementReader(Source& source, const Folder& folder) : source_(source), folder_(folder) {}

  void read_all() {
    const auto& lines = source_.lines;
    if (lines.size() > limits::nodes / statement_weight) check_size(limits::nodes + 1, {&lines.back(), 0});
    for (std::size_t i = 0; i < lines.size() && !done_; ++i) {
      const bool block = trim(lines[i].text).starts_with('%');
      const std::optional<Range> range = find_range(lines[i]);
      if (!range) {
        if (!block) read(lines[i], std::nullopt);
        continue;
      }
      std::size_t end = i + 1;
      while (block && end < lines.size() && !trim(lines[end].text).starts_with('%')) ++end;
      if (block && (end == lines.size() || trim(lines[end].text) != "%")) {
        Place{&lines[i], 0}.fail("this block needs a line with only % to close it");
      }
      for (long offset = 0; offset <= range->last - range->first; ++offset) {
        const std::size_t before = operations_;
        for (std::size_t k = block ? i + 1 : i; k < end; ++k) read(lines[k], range->first + offset);
        // Each element costs the same, so an array that is too large can be refused after its first element.
        if (offset == 0)
          check_size(before + (operations_ - before) * (range->last - range->first + 1), {&lines[i], 0});
      }
      i = block ? end : i;
    }
    if (source_.names_solver) cut_values_as_xppaut_does();
  }

 private:
  /// Cuts each value down to its leading number, as XPPAUT does, so that a=1/2 gives 1. A file that names one
  /// of XPPAUT's solvers was run there, and its published results come from that reading.
  void cut_values_as_xppaut_does() {
    for (Statement& statement : source_.statements) {
      const Place place = statement.formula.place;
      const std::string_view text = std::string_view(place.line->text).substr(place.offset);
      const bool is_value = statement.kind == Kind::parameter || statement.kind == Kind::number ||
                            (statement.kind == Kind::initial && place.line->text.find('[') == text.npos);
      double number = 0;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
      if (!is_value || error != std::errc() || std::string_view("+-*/^").find(*end) == text.npos) continue;
      statement.formula.code = {{.kind = Instruction::Kind::number, .number = number}};
      source_.warnings.push_back(
          fmt::format("{}: {} is {}, since this file is written for XPPAUT (it sets meth), which ignores "
                      "what follows the number; put the value in brackets to have it computed",
                      place.text(), quote(source_.names[statement.name]), number));
    }
  }

  void read(const Line& line, std::optional<long> j) {
    Scanner scanner(line, j);
    const Place start = scanner.place();
    charge(1 + line.text.size() / 16, start);
    if (scanner.accept("@")) return read_options(scanner);
    if (scanner.accept("!")) {
      read_definition(scanner, Kind::derived);
    } else if (!scanner.at_name() && scanner.accept("0")) {
      scanner.expect("=");
      add(Kind::residual, "", start, formula(scanner));
    } else {
      const std::string word = scanner.name();
      const bool blank = scanner.at_blank();
      const bool keyword = scanner.at_end() ||
                           (blank && std::string_view("=('/").find(scanner.peek()) == std::string_view::npos);
      if (keyword && !read_keyword(scanner, lower_case(word), start)) return;
      if (!keyword) read_equation(scanner, word, start);
    }
    scanner.accept(";");
    if (!scanner.at_end()) scanner.unexpected("an operator or the end of the line");
  }

  /// Returns whether the line was read, rather than ignored.
  bool read_keyword(Scanner& scanner, const std::string& word, Place start) {
    switch (keyword_of(word, scanner.at_end(), start, source_.warnings)) {
      case Keyword::parameter: return read_list(scanner, Kind::parameter);
      case Keyword::number: return read_list(scanner, Kind::number);
      case Keyword::initial: return read_list(scanner, Kind::initial);
      case Keyword::solve: return read_list(scanner, Kind::unknown);
      case Keyword::auxiliary: return read_definition(scanner, Kind::output);
      case Keyword::global: return read_event(scanner);
      case Keyword::stop: return read_stop(scanner);
      case Keyword::table: return read_table(scanner);
      case Keyword::done: done_ = true; break;
      case Keyword::ignored: break;
    }
    return false;
  }

  bool read_table(Scanner& scanner) {
    const Place start = scanner.place();
    const std::string name = scanner.name();
    Table& table = source_.tables[source_.names.intern(name)];
    Formula values{start, {}};
    if (scanner.accept("%")) {
      table.grid = read_grid(scanner);
      values = formula(scanner);
    } else if (scanner.accept("=")) {
      table.points = read_points(scanner);
    } else {
      const Place place = scanner.place();
      if (scanner.at_end()) scanner.unexpected("a file's name, '%' or '='");
      if (!folder_) place.fail("a model that is given as text cannot read a table file");
      if (scanner.is_in_array()) place.fail("a table file needs a line of its own, outside any array");
      table.points = read_table_file(*folder_ / scanner.rest(), place);
      charge(table.points->points.times().size(), place);
      source_.rewritten.emplace_back(place.line, spell_table(name, *table.points));
    }
    add(Kind::table, name, start, std::move(values));
    source_.statements.back().arguments = {source_.names.intern(time_name)};
    return true;
  }

  void read_equation(Scanner& scanner, std::string name, Place start) {
    Kind kind = Kind::fixed;
    std::vector<NameId> arguments;
    if (scanner.accept("'")) {
      if (scanner.peek() == '\'')
        start.fail("write a second-order equation as two of first order: x'=v and v'=...");
      kind = Kind::state;
    } else if (name.size() > 1 && (name[0] == 'd' || name[0] == 'D') && scanner.accept("/")) {
      if (!scanner.accept_word("dt")) scanner.unexpected("'dt'");
      kind = Kind::state;
      name.erase(0, 1);
    } else if (scanner.accept("(")) {
      kind = scanner.accept("0") ? Kind::initial : Kind::function;
      while (kind == Kind::function && (arguments.empty() || scanner.accept(","))) {
        arguments.push_back(source_.names.intern(scanner.name()));
      }
      if (scanner.peek() == '+') start.refuse("discrete maps");
      scanner.expect(")");
    }
    scanner.expect("=");
    add(kind, name, start, formula(scanner));
    source_.statements.back().arguments = std::move(arguments);
  }

  bool read_definition(Scanner& scanner, Kind kind) {
    const Place start = scanner.place();
    const std::string name = scanner.name(kind == Kind::output);
    scanner.expect("=");
    add(kind, name, start, formula(scanner));
    return true;
  }

  bool read_list(Scanner& scanner, Kind kind) {
    do {
      const Place start = scanner.place();
      if (scanner.at_number()) scanner.unexpected("a name (decimals are written with a point)");
      const std::string name = scanner.name();
      const bool at_start = (kind == Kind::initial || kind == Kind::parameter) && scanner.accept("(0");
      if (at_start) scanner.expect(")");
      Formula value = scanner.accept("=") ? formula(scanner) : Formula{start, {{Instruction::Kind::number}}};
      if (at_start && kind == Kind::parameter) {
        source_.warnings.push_back(
            fmt::format("{}: {} is ignored here, as by XPPAUT; 'init' gives an initial value", start.text(),
                        quote(name + "(0)")));
      } else {
        add(kind, name, start, std::move(value));
      }
    } while (more_items(scanner));
    return true;
  }

  static bool more_items(Scanner& scanner) {
    while (scanner.accept(",") || scanner.accept(";")) {
    }
    return !scanner.at_end();
  }

  void read_options(Scanner& scanner) {
    while (more_items(scanner)) {
      const Place start = scanner.place();
      const std::string key = lower_case(scanner.name(true));
      scanner.expect("=");
      if (key == "t0" || key == "total") {
        add(Kind::option, key, start, formula(scanner));
        continue;
      }
      const std::string value = lower_case(scanner.raw_value());
      if (seems_meant_for_the_interval(key)) {
        source_.warnings.push_back(fmt::format("{}: the option {} is ignored; t0 and total give the interval",
                                               start.text(), quote(key)));
      }
      if (!key.starts_with("meth")) continue;
      if (value.starts_with('d')) start.refuse("discrete maps");
      source_.names_solver = true;
    }
  }

  bool read_event(Scanner& scanner) {
    EventStatement event;
    if (scanner.accept("-1")) {
      event.kind = Event::Kind::downward;
    } else if (scanner.accept("1") || scanner.accept("+1")) {
      event.kind = Event::Kind::upward;
    } else if (scanner.accept("0")) {
      event.kind = Event::Kind::on_zero;
    } else {
      scanner.unexpected("the direction of the event: 1, -1 or 0");
    }
    if (!scanner.at_blank() && scanner.peek() != '{')
      scanner.unexpected("a blank after the direction of the event");
    const bool braced = scanner.accept("{");
    event.condition = formula(scanner);
    if (braced) scanner.expect("}");
    scanner.expect("{");
    while (!scanner.accept("}")) {
      const Place start = scanner.place();
      const NameId target = source_.names.intern(scanner.name());
      scanner.expect("=");
      event.assignments.push_back({target, start, formula(scanner)});
      if (scanner.peek() != '}') scanner.expect(";");
    }
    source_.events.push_back(std::move(event));
    return true;
  }

  bool read_stop(Scanner& scanner) {
    if (!scanner.accept_word("when")) scanner.unexpected("'when'");
    source_.events.push_back({Event::Kind::stop, formula(scanner, Precedence::ordinary), {}});
    return true;
  }

  Formula formula(Scanner& scanner, Precedence precedence = Precedence::unambiguous) {
    Formula result = parse_formula(scanner, source_.names, precedence);
    charge(result.code.size() + statement_weight, result.place);
    return result;
  }

  void add(Kind kind, const std::string& name, Place place, Formula formula) {
    if ((kind == Kind::state || kind == Kind::unknown) && ++states_ > limits::states) {
      place.fail(fmt::format("a model may have at most {} states", limits::states));
    }
    charge(1, place);
    source_.statements.push_back({kind, source_.names.intern(name), place, std::move(formula), {}});
  }

  void charge(std::size_t operations, Place place) { check_size(operations_ += operations, place); }

  static void check_size(std::size_t operations, Place place) {
    if (operations > limits::nodes) {
      place.fail(fmt::format("the model expands to more than {} operations", limits::nodes));
    }
  }

  Source& source_;
  const Folder& folder_;
  std::size_t states_ = 0;
  std::size_t operations_ = 0;
  bool done_ = false;
};

}  // namespace

Source read_statements(std::string_view text, const std::string& file, const Folder& folder) {
  Source source;
  read_lines(text, file, source);
  StatementReader(source, folder).read_all();
  return source;
}

}  // namespace stiffsweep::ode
