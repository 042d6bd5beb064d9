// Builds Records from a file or from columns in memory, and converts them back to columns.
#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "stiffsweep/error.hpp"
#include "stiffsweep/tables.hpp"
#include "support/allowance.hpp"
#include "support/files.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"
#include "sweep/record_table.hpp"
#include "sweep/table_reader.hpp"

namespace stiffsweep {
namespace {

bool is_known_column(const std::string& name) {
  return is_id_column(name) || std::ranges::any_of(RecordTable::item_names, [&](std::string_view item) {
           return lower_case(item) == lower_case(name);
         });
}

/// Returns the decimal mark by which the block is to be read, or nothing if the file has not decided it yet
/// and the two readings differ.
std::optional<char> mark_that_serves(const TableBlock& block) {
  if (block.with_point.size() != block.with_comma.size())
    return block.with_point.size() > block.with_comma.size() ? '.' : ',';
  const auto bits = [](double number) { return std::bit_cast<std::uint64_t>(number); };
  return std::ranges::equal(block.with_point, block.with_comma, {}, bits, bits) ? std::optional('.')
                                                                                : std::nullopt;
}

/// Returns a generous guess at the number of rows in a file, or 0 for a pipe. The guess may be high, since
/// memory that is reserved and never used costs nothing.
std::size_t expected_rows(const std::string& path, std::size_t columns) {
  constexpr std::size_t least_bytes_of_cell = 2;
  std::error_code unknown;
  const std::uintmax_t bytes = std::filesystem::file_size(path, unknown);
  return unknown ? 0 : bytes / (least_bytes_of_cell * columns);
}

void add_block(const TableBlock& block, char decimal, std::size_t columns, RecordTableBuilder& builder) {
  const std::vector<double>& numbers = decimal == '.' ? block.with_point : block.with_comma;
  std::vector<RecordTable::Cell> cells(columns);
  auto word = block.words.begin();
  for (std::size_t row = 0, id_start = 0; row < block.rows; id_start = block.label_ends[row++]) {
    for (std::size_t k = 0; k < columns; ++k) cells[k].number = numbers[row * columns + k];
    for (; word != block.words.end() && word->cell < (row + 1) * columns; ++word)
      cells[word->cell - row * columns] = builder.word(word->text);
    std::string_view id =
        std::string_view(block.label_text).substr(id_start, block.label_ends[row] - id_start);
    // The special blanks that a spreadsheet leaves are beyond ASCII, so an ID in ASCII needs no cleaning.
    const bool is_ascii = std::ranges::none_of(id, [](char c) { return (c & 0x80) != 0; });
    const std::string plain = is_ascii ? "" : plain_punctuation(std::string(id));
    builder.add_row(is_ascii ? id : trim(plain), cells, block.lines[row]);
  }
}

/// Returns the text of a cell, which is empty if the column has no texts.
std::string_view text_in(const Records::Column& column, std::size_t row) {
  return column.texts.empty() ? std::string_view() : trim(column.texts[row]);
}

RecordTable::Cell cell_in(const Records::Column& column, std::size_t row, RecordTableBuilder& builder) {
  if (const std::string_view text = text_in(column, row); !text.empty()) {
    if (is_missing(text)) return {};
    const std::optional<double> number = parse_number(text);
    return number ? RecordTable::Cell{*number} : builder.word(text);
  }
  if (column.numbers.empty() || std::isnan(column.numbers[row])) return {};
  return std::isfinite(column.numbers[row]) ? RecordTable::Cell{column.numbers[row] + 0}
                                            : builder.word("infinite");
}

}  // namespace

Records::Records(const std::vector<Column>& columns) {
  const auto id = std::ranges::find_if(columns, is_id_column, &Column::name);
  if (id == columns.end()) throw InputError("the records have no column 'ID'");
  const std::size_t rows = std::max(id->numbers.size(), id->texts.size());
  std::vector<const Column*> others;
  std::vector<std::string> names;
  for (const Column& column : columns) {
    const auto fits = [&](std::size_t size) { return size == 0 || size == rows; };
    if (!fits(column.numbers.size()) || !fits(column.texts.size()) ||
        (rows > 0 && column.numbers.empty() && column.texts.empty()))
      throw InputError(
          fmt::format("the column {} of the records needs {} cells, like ID", quote(column.name), rows));
    if (&column == &*id) continue;
    others.push_back(&column);
    names.push_back(column.name);
  }

  RecordTableBuilder builder("", names, id == columns.begin(), "the records");
  builder.reserve(rows);
  std::vector<RecordTable::Cell> cells(others.size());
  std::string label;
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t k = 0; k < others.size(); ++k) cells[k] = cell_in(*others[k], row, builder);
    if (id->numbers.empty() || !text_in(*id, row).empty())
      label = text_in(*id, row);
    else if (row == 0 || id->numbers[row] != id->numbers[row - 1])
      label = std::isnan(id->numbers[row]) ? "" : fmt::format("{}", id->numbers[row]);
    builder.add_row(label, cells, row + 1);
  }
  table_ = std::make_shared<const RecordTable>(std::move(builder).finish());
}

Records Records::read(const std::string& path, std::optional<char> decimal) {
  std::ifstream input = open_input(path);
  CsvReader reader(input, path, is_known_column);
  const CsvHeader& header = reader.header();
  const auto id = std::ranges::find_if(header.names, is_id_column);
  if (id == header.names.end())
    throw InputError(header.place() + ": there is no column 'ID'" + suggest("ID", header.names));
  std::vector<ColumnRole> roles;
  std::vector<std::string> names;
  for (const std::string& name : header.names) {
    // pandas and R write the rows' numbers first, without a name.
    const ColumnRole nameless = roles.empty() ? ColumnRole::ignored : ColumnRole::unnamed;
    roles.push_back(&name == &*id ? ColumnRole::label : name.empty() ? nameless : ColumnRole::number_or_word);
    if (roles.back() == ColumnRole::number_or_word) names.push_back(name);
  }

  RecordTableBuilder builder(path, names, id == header.names.begin(), header.place());
  builder.reserve(expected_rows(path, roles.size()));
  // A block that reads differently with the two decimal marks waits until the file has decided between them.
  std::deque<TableBlock> waiting;
  const char mark = read_blocks(reader, roles, decimal, available_cores(), [&](TableBlock& block) {
    const std::optional<char> own = mark_that_serves(block);
    if (!own || !waiting.empty()) return waiting.push_back(std::move(block));
    add_block(block, *own, names.size(), builder);
  });
  for (; !waiting.empty(); waiting.pop_front()) add_block(waiting.front(), mark, names.size(), builder);
  Records records;
  records.table_ = std::make_shared<const RecordTable>(std::move(builder).finish());
  return records;
}

std::span<const std::string> Records::ids() const {
  return empty() ? std::span<const std::string>() : table_->ids;
}

std::span<const double> Records::observation_times(std::size_t subject) const {
  if (subject >= ids().size()) throw InputError(fmt::format("the records have no subject {}", subject));
  const std::size_t first = table_->first_observations[subject];
  return std::span(table_->observation_times).subspan(first, table_->first_observations[subject + 1] - first);
}

std::size_t Records::most_observations() const { return empty() ? 0 : table_->most_observations; }

std::vector<Records::Column> Records::columns() const {
  if (empty()) return {};
  const RecordTable& table = *table_;
  std::vector<Column> result = {{.name = "ID"}};
  for (std::size_t subject = 0; subject < table.ids.size(); ++subject)
    result[0].texts.resize(table.first_rows[subject + 1], table.ids[subject]);
  for (std::size_t k = 0; k < table.names.size(); ++k) {
    Column& column = result.emplace_back(Column{.name = table.names[k]});
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const RecordTable::Cell cell = table.in_column(row, k);
      const std::uint32_t delay =
          k == table.columns[RecordTable::time] && !table.delays.empty() ? table.delays[row] : 0;
      column.numbers.push_back(cell.number_or(std::nan("")));
      if (cell.word() == 0 && delay == 0) continue;
      column.texts.resize(table.rows());
      column.texts[row] = table.text_of(cell) + (delay > 0 ? "+" + table.words[delay] : "");
    }
  }
  return result;
}

std::string Records::description() const {
  if (empty()) return "";
  const RecordTable& table = *table_;
  const auto of_list = [](const auto& list) {
    return digest({reinterpret_cast<const char*>(list.data()), list.size() * sizeof list[0]});
  };
  const std::string digests = of_list(table.cells) + of_list(table.delays) + of_list(table.first_rows) +
                              digest(join(table.names, "\n")) + digest(join(table.words, "\n")) +
                              digest(join(table.ids, "\n"));
  return fmt::format("{} rows of {} IDs, digest {}", table.rows(), table.ids.size(), digest(digests));
}

}  // namespace stiffsweep
