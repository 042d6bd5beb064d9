// Reads a table of parameters from a file. The table is checked in one pass before any solving, and is then
// kept in scratch files rather than in memory.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "stiffsweep/error.hpp"
#include "support/allowance.hpp"
#include "support/files.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/names.hpp"
#include "sweep/record_table.hpp"
#include "sweep/table_reader.hpp"

namespace stiffsweep {
namespace {

/// A scratch file that is written once from start to end, and then read at any position. It also keeps a
/// digest of its content. That digest depends on where the flushes fall, and stores record it, so the size of
/// a piece must not change.
class Spill {
 public:
  void append(const void* bytes, std::size_t count) {
    pending_.append(static_cast<const char*>(bytes), count);
    size_ += count;
    if (pending_.size() >= piece_bytes) flush();
  }
  /// Appends the numbers, and flushes at the same places as if they were appended one by one.
  void append(std::span<const double> numbers) {
    while (!numbers.empty()) {
      const auto fitting =
          numbers.first(std::min(numbers.size(), (piece_bytes - pending_.size()) / sizeof(double)));
      append(fitting.data(), fitting.size_bytes());
      numbers = numbers.subspan(fitting.size());
    }
  }
  void flush() {
    file_.write(pending_);
    digest_ = stiffsweep::digest(digest_ + stiffsweep::digest(pending_));
    pending_.clear();
  }
  template <class T>
  std::vector<T> read(std::uint64_t first, std::size_t count) const {
    std::vector<T> items(count);
    file_.read_at(first * sizeof(T), items.data(), count * sizeof(T));
    return items;
  }
  std::uint64_t size() const { return size_; }
  const std::string& digest() const { return digest_; }

 private:
  static constexpr std::size_t piece_bytes = 1 << 20;

  File file_ = File::scratch();
  std::string pending_, digest_;
  std::uint64_t size_ = 0;
};

class FileTable : public Dimension {
 public:
  FileTable(const std::string& path, const InputNames& names, const TableFormat& format) {
    const auto start = std::chrono::steady_clock::now();
    kind = Kind::table;
    std::ifstream input = open_input(path == "-" ? "/dev/stdin" : path);
    const auto is_id = [&](const std::string& cell) { return format.keeps_id && is_id_column(cell); };
    CsvReader reader(input, path, [&](const std::string& cell) {
      return names.find(cell) || find_name(cell, format.keep) || is_id(cell);
    });
    std::vector<std::string> keep = format.keep;
    std::ranges::copy_if(reader.header().names, std::back_inserter(keep), is_id);
    const std::vector<ColumnRole> roles = assign_roles(reader.header(), names, keep);
    const std::size_t threads =
        std::clamp<std::size_t>(format.threads.value_or(SIZE_MAX), 1, available_cores());
    Spill with_comma;
    add_label("");  // This gives the first label an end before it, as all others have.
    const char decimal = read_blocks(reader, roles, format.decimal, threads, [&](const TableBlock& block) {
      size += block.rows;
      values_.append(block.with_point);
      with_comma.append(block.with_comma);
      std::size_t first = 0;
      for (const std::size_t end : block.label_ends) {
        add_label(std::string_view(block.label_text).substr(first, end - first));
        first = end;
      }
    });
    if (size == 0) throw InputError(path + ": the table has a header, but no rows");
    if (decimal == ',') values_ = std::move(with_comma);
    for (Spill* spill : {&values_, &label_text_, &label_ends_}) spill->flush();
    description = fmt::format(
        "{} rows of {}, digest {}", size, join(variables, ", "),
        digest(values_.digest() + label_text_.digest() + label_ends_.digest() + join(labels, "\n")));
    seconds_to_read = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  void read(std::uint64_t first, std::size_t count, std::span<double* const> columns) const override {
    const auto rows = values_.read<double>(first * columns.size(), count * columns.size());
    for (std::size_t v = 0; v < columns.size(); ++v) {
      for (std::size_t i = 0; i < count; ++i) columns[v][i] = rows[i * columns.size() + v];
    }
  }

  void read_labels(std::uint64_t first, std::size_t count,
                   std::span<std::string* const> columns) const override {
    const auto ends = label_ends_.read<std::uint64_t>(first * columns.size(), count * columns.size() + 1);
    const auto text = label_text_.read<char>(ends.front(), ends.back() - ends.front());
    for (std::size_t i = 0; i + 1 < ends.size(); ++i) {
      columns[i % columns.size()][i / columns.size()].assign(text.data() + (ends[i] - ends.front()),
                                                             ends[i + 1] - ends[i]);
    }
  }

 private:
  std::vector<ColumnRole> assign_roles(const CsvHeader& line, const InputNames& names,
                                       const std::vector<std::string>& keep) {
    const std::vector<std::string>& header = line.names;
    std::vector<ColumnRole> roles(header.size(), ColumnRole::unnamed);
    for (const std::string& name : keep)
      roles[require_name(name, header, "a column of the table")] = ColumnRole::label;
    for (std::size_t i = 0; i < header.size(); ++i) {
      const std::string place = fmt::format("{}, column {}: ", line.place(), i + 1);
      if (const auto slot = names.find(header[i])) {
        if (std::ranges::count(variables, names.column(*slot)) > 0)
          throw InputError(place + quote(header[i]) + " appears twice");
        variables.push_back(names.column(*slot));
        roles[i] = ColumnRole::number;
      } else if (roles[i] == ColumnRole::label) {
        labels.push_back(header[i]);
      } else if (!header[i].empty()) {
        throw InputError(fmt::format(
            "{}{} is not a parameter or state of the model{} (--keep {} carries it along as a label)", place,
            quote(header[i]), names.advice_on(header[i]), quote(header[i])));
      }
    }
    if (variables.empty())
      throw InputError(line.place() + ": no column names a parameter or state of the model");
    return roles;
  }

  void add_label(std::string_view text) {
    label_text_.append(text.data(), text.size());
    const std::uint64_t end = label_text_.size();
    label_ends_.append(&end, sizeof end);
  }

  Spill values_, label_text_, label_ends_;
};

}  // namespace

TableFormat TableFormat::parse(std::vector<std::string> keep, std::string_view decimal) {
  if (decimal.empty()) return {std::move(keep), std::nullopt};
  const bool comma = require_name(decimal, split("point,comma", ','), "a value of --decimal") == 1;
  return {std::move(keep), comma ? ',' : '.'};
}

Sweep& Sweep::read_table(const std::string& path, const Model& model, const TableFormat& format) {
  return add(std::make_shared<FileTable>(path, InputNames(model), format));
}

}  // namespace stiffsweep
