// A parameter table from a file. It is checked in one pass, before any solving, and kept in scratch files.
#include <fmt/core.h>

#include <algorithm>

#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"
#include "sweep/csv_reader.hpp"
#include "sweep/dimension.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

/// Written once from start to end, then read anywhere.
class Spill {
 public:
  void append(const void* bytes, std::size_t count) {
    pending_.append(static_cast<const char*>(bytes), count);
    size_ += count;
    if (pending_.size() >= 1 << 20) flush();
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
  File file_ = File::scratch();
  std::string pending_, digest_;
  std::uint64_t size_ = 0;
};

/// Keeps both readings of the numbers until a cell shows which decimal mark the file has.
class Numbers {
 public:
  Numbers(std::optional<char> decimal, char separator)
      : decided_(decimal), point_is_usual_(separator != ';') {}

  /// `place` describes the cell, and is called only if that is needed.
  template <class Place>
  void add(const std::string& cell, const Place& place) {
    const auto [point, comma] = read_cell(cell);
    if (cell.empty()) throw InputError(place() + ": the cell is empty");
    if (!point && !comma) throw InputError(place() + ": " + quote(cell) + " is not a finite number");
    if (!decided_ && !(point && comma)) {
      decided_ = point ? '.' : ',';
      evidence_ = fmt::format(", as in {} at {}", quote(cell), place());
    }
    if (decided_) {
      const std::optional<double>& value = decided_ == '.' ? point : comma;
      if (!value)
        throw InputError(fmt::format("{}: {} does not have the decimal mark '{}'{}", place(), quote(cell),
                                     *decided_, evidence_));
      (decided_ == '.' ? with_point_ : with_comma_).append(&*value, sizeof(double));
      return;
    }
    if (*point != *comma && doubt_.empty() && !(point_is_usual_ && cell.find(',') == cell.npos)) {
      doubt_ = fmt::format("{}: {} could be {} or {}; say which with --decimal point or --decimal comma",
                           place(), quote(cell), *point, *comma);
    }
    with_point_.append(&*point, sizeof(double));
    with_comma_.append(&*comma, sizeof(double));
  }

  Spill finish() {
    if (!decided_ && !doubt_.empty()) throw InputError(doubt_);
    Spill& chosen = decided_ == ',' ? with_comma_ : with_point_;
    chosen.flush();
    return std::move(chosen);
  }

 private:
  Spill with_point_, with_comma_;
  std::optional<char> decided_;
  bool point_is_usual_;
  std::string evidence_, doubt_;
};

class FileTable : public Dimension {
 public:
  FileTable(const std::string& path, const InputNames& names, const TableFormat& format) {
    kind = Kind::table;
    std::ifstream input = open_input(path == "-" ? "/dev/stdin" : path);
    CsvReader reader(input, path, [&](const std::string& cell) {
      return names.find(cell) || find_name(cell, format.keep);
    });
    assign_roles(reader, names, format.keep);
    Numbers numbers(format.decimal, reader.separator());
    add_label("");  // so that every label has an end before it
    for (std::vector<std::string> cells; reader.next(cells); ++size) add_row(reader, cells, numbers);
    if (size == 0) throw InputError(path + ": the table has a header, but no rows");
    values_ = numbers.finish();
    label_text_.flush();
    label_ends_.flush();
    description = fmt::format(
        "{} rows of {}, digest {}", size, join(variables, ", "),
        digest(values_.digest() + label_text_.digest() + label_ends_.digest() + join(labels, "\n")));
  }

  void read(std::uint64_t first, std::size_t count, std::span<double* const> columns) const override {
    const auto rows = values_.read<double>(first * columns.size(), count * columns.size());
    for (std::size_t i = 0; i < rows.size(); ++i) columns[i % columns.size()][i / columns.size()] = rows[i];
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
  enum class Role { variable, label, unnamed };

  void assign_roles(const CsvReader& reader, const InputNames& names, const std::vector<std::string>& keep) {
    const std::vector<std::string>& header = reader.header();
    roles_.assign(header.size(), Role::unnamed);
    for (const std::string& name : keep)
      roles_[require_name(name, header, "a column of the table")] = Role::label;
    for (std::size_t i = 0; i < header.size(); ++i) {
      const std::string place = fmt::format("{}, column {}: ", reader.place(), i + 1);
      if (const auto slot = names.find(header[i])) {
        if (std::ranges::count(variables, names.column(*slot)) > 0)
          throw InputError(place + quote(header[i]) + " appears twice");
        variables.push_back(names.column(*slot));
        roles_[i] = Role::variable;
      } else if (roles_[i] == Role::label) {
        labels.push_back(header[i]);
      } else if (!header[i].empty()) {
        throw InputError(fmt::format(
            "{}{} is not a parameter or state of the model{} (--keep {} carries it along as a label)", place,
            quote(header[i]), suggest(header[i], names.all()), quote(header[i])));
      }
    }
    if (variables.empty())
      throw InputError(reader.place() + ": no column names a parameter or state of the model");
  }

  void add_row(const CsvReader& reader, std::vector<std::string>& cells, Numbers& numbers) {
    cells.resize(std::max(cells.size(), roles_.size()));
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const Role role = i < roles_.size() ? roles_[i] : Role::unnamed;
      const auto place = [&] {
        return fmt::format("{}, column {}{}", reader.place(), i + 1,
                           role == Role::unnamed ? "" : " (" + reader.header()[i] + ")");
      };
      if (role == Role::variable) numbers.add(cells[i], place);
      if (role == Role::label && cells[i].find(unreadable) != std::string::npos) {
        throw InputError(place() +
                         ": this text is in neither UTF-8 nor Windows-1252; save the table as UTF-8");
      }
      if (role == Role::label) add_label(cells[i]);
      if (role == Role::unnamed && !cells[i].empty()) {
        throw InputError(
            fmt::format("{}: {} stands in a column without a name; name it, remove it, or put quotes around "
                        "cells that hold the separator",
                        place(), quote(cells[i])));
      }
    }
  }

  void add_label(const std::string& text) {
    label_text_.append(text.data(), text.size());
    const std::uint64_t end = label_text_.size();
    label_ends_.append(&end, sizeof end);
  }

  std::vector<Role> roles_;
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
