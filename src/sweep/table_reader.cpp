// Reads the numbers and labels of a table on several threads.
//
// The meaning of a block depends on the blocks before it. They may have decided the decimal mark or left a
// quote open, and an error message needs their number of lines. Nearly always none of that matters. So
// threads parse blocks ahead, on the guess that the mark stays as it is and that no quote is open. A block is
// parsed again in its turn if the guess was wrong, or if it holds an error.
#include "sweep/table_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <future>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// What the cells so far have shown about the file's decimal mark.
struct DecimalMark {
  std::optional<char> decided;
  std::string evidence;   ///< This names the cell that decided the mark, for a message.
  std::string ambiguity;  ///< This is the error to report if no cell ever decides the mark.

  bool operator==(const DecimalMark&) const = default;
};

/// What a block takes over from those before it, and hands on.
struct Carry {
  DecimalMark mark;
  std::size_t lines = 0;
  std::string open_row;
};

struct Parsed {
  TableBlock block;
  Carry carry;
};

class BlockParser {
 public:
  BlockParser(const CsvHeader& header, const std::vector<ColumnRole>& roles, std::string_view text,
              const Carry& before, bool is_last)
      : header_(header), roles_(roles), rows_(header, text, before.lines, is_last), mark_(before.mark) {}

  Parsed parse() && {
    for (; rows_.next(); ++block_.rows) {
      block_.lines.push_back(rows_.line());
      for (std::size_t i = 0; i < std::max(rows_.cells().size(), roles_.size()); ++i)
        add_cell(i, rows_.cells()[i]);
    }
    return {std::move(block_), {std::move(mark_), rows_.lines_done(), std::string(rows_.open_row())}};
  }

 private:
  ColumnRole role_of(std::size_t column) const {
    return column < roles_.size() ? roles_[column] : ColumnRole::unnamed;
  }

  std::string place(std::size_t column) const {
    return fmt::format("{}, column {}{}", rows_.place(), column + 1,
                       role_of(column) == ColumnRole::unnamed ? "" : " (" + header_.names[column] + ")");
  }

  void add_cell(std::size_t column, std::string_view cell) {
    switch (role_of(column)) {
      case ColumnRole::number: return add_number(column, cell);
      case ColumnRole::optional_number: return is_missing(cell) ? add_no_number() : add_number(column, cell);
      case ColumnRole::remark: return is_number(cell) ? add_number(column, cell) : add_no_number();
      case ColumnRole::number_or_label: return add_number_or_label(column, cell);
      case ColumnRole::number_or_word: return add_number_or_word(column, cell);
      case ColumnRole::ignored: return;
      case ColumnRole::label: return add_label(column, cell);
      case ColumnRole::unnamed: break;
    }
    if (cell.empty()) return;
    throw InputError(
        fmt::format("{}: {} stands in a column without a name; name it, remove it, or put quotes around "
                    "cells that hold the separator",
                    place(column), quote(cell)));
  }

  void add_to_both(double value) {
    if (mark_.decided != ',') block_.with_point.push_back(value);
    if (mark_.decided != '.') block_.with_comma.push_back(value);
  }
  void add_no_number() { add_to_both(std::nan("")); }

  void add_number_or_label(std::size_t column, std::string_view cell) {
    const bool is_label = !cell.empty() && cell != "." && !is_number(cell);
    add_label(column, is_label ? cell : "");
    return is_label ? add_no_number() : add_number(column, cell);
  }

  [[gnu::flatten]] void add_number_or_word(std::size_t column, std::string_view cell) {
    if (cell.empty() || cell == ".") return add_no_number();
    // Most cells of a table of records are small whole numbers, which read the same with either mark.
    constexpr std::size_t most_exact_digits = 15;
    double whole = 0;
    std::size_t digits = 0;
    for (; digits < cell.size() && cell[digits] >= '0' && cell[digits] <= '9'; ++digits)
      whole = 10 * whole + (cell[digits] - '0');
    if (digits == cell.size() && digits <= most_exact_digits) return add_to_both(whole);
    if (const auto value = mark_.decided ? parse_number(cell, *mark_.decided) : std::nullopt)
      return add_to_both(*value);
    add_other_cell(column, cell);
  }

  [[gnu::noinline]] void add_other_cell(std::size_t column, std::string_view cell) {
    if (is_missing(cell)) return add_no_number();
    // A cell without a digit is no number, and most words are spared the slow search for one.
    if (cell.find_first_of("0123456789") != cell.npos && is_number(cell)) return add_number(column, cell);
    block_.words.push_back({std::max(block_.with_point.size(), block_.with_comma.size()), std::string(cell)});
    add_no_number();
  }

  void add_label(std::size_t column, std::string_view cell) {
    if (cell.find(unreadable) != cell.npos)
      throw InputError(place(column) +
                       ": this text is in neither UTF-8 nor Windows-1252; save the table as UTF-8");
    block_.label_ends.push_back(block_.label_text.append(cell).size());
  }

  /// This function is flattened, since passing optionals between calls would take a fifth of the time.
  [[gnu::flatten]] void add_number(std::size_t column, std::string_view cell) {
    if (!mark_.decided) return add_undecided_number(column, cell);
    const std::optional<double> value = read_number(cell, *mark_.decided);
    if (!value) refuse_number(column, cell);
    (mark_.decided == '.' ? block_.with_point : block_.with_comma).push_back(*value);
  }

  [[gnu::noinline]] void add_undecided_number(std::size_t column, std::string_view cell) {
    const std::optional<double> point = read_number(cell, '.'), comma = read_number(cell, ',');
    if (!point && !comma) refuse_number(column, cell);
    if (point) block_.with_point.push_back(*point);
    if (comma) block_.with_comma.push_back(*comma);

    if (!point || !comma) {
      mark_.decided = point ? '.' : ',';
      mark_.evidence = fmt::format(", as in {} at {}", quote(cell), place(column));
      return;
    }
    const bool point_is_usual = header_.separator != ';' && cell.find(',') == cell.npos;
    if (*point != *comma && mark_.ambiguity.empty() && !point_is_usual) {
      mark_.ambiguity =
          fmt::format("{}: {} could be {} or {}; say which with --decimal point or --decimal comma",
                      place(column), quote(cell), *point, *comma);
    }
  }

  [[noreturn, gnu::noinline]] void refuse_number(std::size_t column, std::string_view cell) const {
    if (cell.empty()) throw InputError(place(column) + ": the cell is empty");
    if (!is_number(cell)) throw InputError(place(column) + ": " + quote(cell) + " is not a finite number");
    throw InputError(fmt::format("{}: {} does not have the decimal mark '{}'{}", place(column), quote(cell),
                                 *mark_.decided, mark_.evidence));
  }

  const CsvHeader& header_;
  const std::vector<ColumnRole>& roles_;
  CsvRows rows_;
  DecimalMark mark_;
  TableBlock block_;
};

/// A block that is being parsed ahead of its turn, as if it came first in the file.
struct Guess {
  std::string text;
  DecimalMark mark;
  std::future<Parsed> parsed;  // This comes last, since its thread reads the other members.

  /// Returns the parsed block if the guess holds after the blocks that `before` describes. Otherwise it
  /// returns nothing, and the block must be parsed again.
  std::optional<Parsed> confirm(const Carry& before) try {
    if (!parsed.valid() || !before.open_row.empty() || before.mark != mark) return std::nullopt;
    Parsed result = parsed.get();
    result.carry.lines += before.lines;
    for (std::size_t& line : result.block.lines) line += before.lines;
    return result.carry.mark == mark ? std::optional(std::move(result)) : std::nullopt;
  } catch (const InputError&) {
    return std::nullopt;
  }
};

}  // namespace

bool is_missing(std::string_view cell) {
  constexpr std::string_view spellings[] = {"", ".", "na", "nan", "n/a", "#n/a", "<na>"};
  return cell.size() <= 4 && std::ranges::count(spellings, lower_case(cell)) > 0;
}

char read_blocks(CsvReader& reader, const std::vector<ColumnRole>& roles, std::optional<char> decimal,
                 std::size_t threads, const std::function<void(TableBlock&)>& take) {
  const CsvHeader& header = reader.header();
  Carry carry{.mark = {.decided = decimal}, .lines = header.line};
  const auto parse_in_turn = [&](const std::string& text) {
    return BlockParser(header, roles, carry.open_row + text, carry, /*is_last=*/text.empty()).parse();
  };
  const auto accept = [&](Parsed parsed) {
    take(parsed.block);
    carry = std::move(parsed.carry);
  };

  // The first block nearly always decides the decimal mark.
  accept(parse_in_turn(reader.next_block()));
  std::deque<Guess> ahead;
  for (bool at_end = false; !at_end || !ahead.empty();) {
    if (!at_end && ahead.size() < threads + (threads > 1 ? 1 : 0)) {
      Guess& guess = ahead.emplace_back(Guess{reader.next_block(), carry.mark});
      at_end = guess.text.empty();
      if (threads == 1 || at_end) continue;
      guess.parsed = std::async(std::launch::async, [&header, &roles, &guess] {
        return BlockParser(header, roles, guess.text, {.mark = guess.mark}, /*is_last=*/false).parse();
      });
    } else {
      std::optional<Parsed> parsed = ahead.front().confirm(carry);
      accept(parsed ? std::move(*parsed) : parse_in_turn(ahead.front().text));
      ahead.pop_front();
    }
  }
  if (!carry.mark.decided && !carry.mark.ambiguity.empty()) throw InputError(carry.mark.ambiguity);
  return carry.mark.decided.value_or('.');
}

}  // namespace stiffsweep
