// Results and events as CSV.
#include "stiffsweep/csv.hpp"

#include <fmt/format.h>

#include "io/csv_file.hpp"
#include "job/result_fields.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

/// A number that is printed again and again, with its comma.
class Printed {
 public:
  explicit Printed(double value) : length_(print_number(digits_.data(), value) - digits_.data()) {
    digits_[length_++] = ',';
  }
  std::string_view cell() const { return {digits_.data(), length_}; }

 private:
  std::array<char, longest_number> digits_{};
  std::size_t length_;
};

/// Walks a swept column, whose values are printed once for the chunk.
class Cursor {
 public:
  Cursor(const Column<double>& column)
      : printed_(column.values.begin(), column.values.end()),
        repeat_(column.repeat),
        left_(repeat_ - column.offset),
        at_(column.position(0)) {}

  std::string_view cell() const { return printed_[at_].cell(); }
  void advance() {
    if (--left_ > 0) return;
    left_ = repeat_;
    if (++at_ == printed_.size()) at_ = 0;
  }

 private:
  std::vector<Printed> printed_;
  std::uint64_t repeat_, left_;
  std::size_t at_;
};

}  // namespace

class CsvWriter::Printer {
 public:
  Printer(const std::string& path, Rows rows) : file_(path), rows_(rows) {}

  void open(const Layout& layout) {
    layout_ = layout;
    results_ = result_columns(layout);
    file_.header.text("system");
    for (const std::string& name : layout.swept) file_.header.text(name);
    for (const std::string& name : layout.labels) file_.header.text(name);
    file_.header.text("t");
    for (const ResultColumn& column : results_) file_.header.text(column.name);
    file_.header.end_row();
    for (int i = 0; i < status_count; ++i)
      statuses_.push_back(std::string(name_of(static_cast<Status>(i))) + ',');
  }

  Finish prepare(const Chunk& chunk) {
    return file_.prepare([&](CsvText& out) { print_rows(chunk, out); });
  }

  void close() { file_.commit(); }

 private:
  struct ResultColumn {
    std::string name;
    const ResultField* field;
    std::size_t index;  ///< within the field
  };

  /// In the order of a row.
  static std::vector<ResultColumn> result_columns(const Layout& layout) {
    std::vector<ResultColumn> columns;
    for (const ResultField& field : result_fields()) {
      if (field.in_csv == ResultField::InCsv::nowhere) continue;
      for (const Layout::Variable& column : field.columns(layout).written)
        columns.push_back({column.name, &field, column.column});
    }
    std::ranges::stable_sort(columns, {}, [](const ResultColumn& column) { return column.field->in_csv; });
    return columns;
  }

  void print_rows(const Chunk& chunk, CsvText& out) const {
    constexpr std::uint64_t shown = 10;
    const std::uint64_t total = layout_->systems() * chunk.rows;
    const Printed end(*layout_->options.t_end);
    std::vector<Cursor> swept(chunk.swept.begin(), chunk.swept.end());
    for (std::size_t i = 0; i < chunk.size; ++i) {
      for (std::size_t row = 0; row < chunk.rows; ++row) {
        const std::uint64_t number = (chunk.first + i) * chunk.rows + row;
        if (rows_ == Rows::all || number < shown || number + shown >= total) {
          print_row(chunk, swept, end, i, row, out);
        } else if (number == shown) {
          out.raw(fmt::format("... {} more rows; -o FILE saves all ...\n", total - 2 * shown));
        }
      }
      for (Cursor& cursor : swept) cursor.advance();
    }
  }

  void print_result(const Chunk& chunk, const ResultColumn& column, std::size_t system, std::size_t row,
                    CsvText& out) const {
    const void* data = column.field->data(chunk);
    std::size_t at = column.index * chunk.size + system;
    if (column.field->per_row) at = at * chunk.rows + row;
    switch (column.field->storage.type) {
      case ResultField::Type::real: return out.number(static_cast<const double*>(data)[at]);
      case ResultField::Type::integer: return out.integer(static_cast<const long long*>(data)[at]);
      case ResultField::Type::code:
        return out.raw(statuses_[static_cast<std::size_t>(static_cast<const Status*>(data)[at])]);
    }
  }

  void print_row(const Chunk& chunk, const std::vector<Cursor>& swept, const Printed& end, std::size_t i,
                 std::size_t row, CsvText& out) const {
    const std::vector<double>& times = layout_->options.save_at;
    out.integer(chunk.first + i);
    for (const Cursor& cursor : swept) out.raw(cursor.cell());
    for (const Column<std::string>& label : chunk.labels) out.text(label[i]);
    if (times.empty() && chunk.status[i] == Status::ok)
      out.raw(end.cell());
    else
      out.number(times.empty() ? chunk.t_reached[i] : times[row]);
    for (const ResultColumn& column : results_) print_result(chunk, column, i, row, out);
    out.end_row();
  }

  CsvFile file_;
  Rows rows_;
  std::optional<Layout> layout_;
  std::vector<ResultColumn> results_;
  std::vector<std::string> statuses_;
};

CsvWriter::CsvWriter(const std::string& path, Rows rows) : printer_(std::make_unique<Printer>(path, rows)) {}
CsvWriter::~CsvWriter() = default;
void CsvWriter::open(Layout& layout) { printer_->open(layout); }
CsvWriter::Abilities CsvWriter::abilities() const {
  return unless_derived<CsvWriter>({.prepares = true, .selection_only = true});
}
CsvWriter::Finish CsvWriter::prepare(const Chunk& chunk) { return printer_->prepare(chunk); }
void CsvWriter::write(const Chunk& chunk) { printer_->prepare(chunk)(); }
void CsvWriter::close() { printer_->close(); }

EventWriter::EventWriter(const std::string& path) : file_(std::make_unique<CsvFile>(path)) {}
EventWriter::~EventWriter() = default;

void EventWriter::open(Layout& layout) {
  if (!layout.options.record_events) throw InputError("an EventWriter needs Options::record_events");
  file_->header.raw("system,event,t,");
  for (const std::string& name : layout.states) file_->header.text(name == "event" ? "event_2" : name);
  file_->header.end_row();
}

EventWriter::Abilities EventWriter::abilities() const {
  return unless_derived<EventWriter>({.prepares = true, .selection_only = true});
}

EventWriter::Finish EventWriter::prepare(const Chunk& chunk) {
  return file_->prepare([&](CsvText& out) {
    for (const EventRecord& event : chunk.events) {
      out.integer(event.system);
      out.integer(event.event + 1);
      out.number(event.t);
      for (const double value : event.states) out.number(value);
      out.end_row();
    }
  });
}

void EventWriter::write(const Chunk& chunk) { EventWriter::prepare(chunk)(); }
void EventWriter::close() { file_->commit(); }

}  // namespace stiffsweep
