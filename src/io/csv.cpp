// Writes results and events as CSV.
#include "stiffsweep/csv.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/csv_file.hpp"
#include "job/result_fields.hpp"
#include "schedule/own_rows.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {

class CsvWriter::Printer {
 public:
  Printer(const std::string& path, Rows rows) : file_(path), rows_(rows) {}

  void open(const Layout& layout) {
    layout_ = layout;
    results_ = result_columns(layout);
    file_.header.text("system");
    for (const std::string& name : std::span(layout.swept).subspan(layout.hidden_swept))
      file_.header.text(name);
    for (const std::string& name : layout.labels) file_.header.text(name);
    file_.header.text("t");
    for (const ResultColumn& column : results_) file_.header.text(column.name);
    file_.header.end_row();
    for (int i = 0; i < status_count; ++i)
      statuses_.push_back(std::string(name_of(static_cast<Status>(i))) + ',');
  }

  Finish prepare(const Chunk& chunk) {
    const auto swept = std::span(chunk.swept).subspan(layout_->hidden_swept);
    const auto place = std::make_shared<Place>(Place{.swept = {swept.begin(), swept.end()}});
    if (rows_ != Rows::all) place->number = rows_before(chunk.first);
    return file_.prepare([this, &chunk, place](CsvText& out) { return print_rows(chunk, *place, out); });
  }

  void close() { file_.commit(); }

 private:
  struct ResultColumn {
    std::string name;
    const ResultField* field;
    std::size_t index;  ///< The column's index within the field.
  };

  /// The position of the next row of a chunk that is to be printed.
  struct Place {
    std::size_t system = 0, row = 0;  ///< `row` counts among the system's own rows.
    /// The row's number in the whole output. It matters if only the first and last rows are printed.
    std::uint64_t number = 0;
    std::vector<ColumnCursor> swept;
  };

  /// Returns the columns of results, in the order in which a row has them.
  static std::vector<ResultColumn> result_columns(const Layout& layout) {
    std::vector<ResultColumn> columns;
    for (const ResultField& field : result_fields()) {
      if (field.in_csv == ResultField::InCsv::nowhere) continue;
      for (const Layout::Variable& column : field.written(layout))
        columns.push_back({column.name, &field, column.column});
    }
    std::ranges::stable_sort(columns, {}, [](const ResultColumn& column) { return column.field->in_csv; });
    return columns;
  }

  /// Prints the chunk's rows from `place` on. Returns false if it stopped early to bound the size of the
  /// text. Each row repeats the swept values and labels, so the whole text could be a hundred times the size
  /// of the chunk.
  bool print_rows(const Chunk& chunk, Place& place, CsvText& out) const {
    const std::size_t most_bytes = std::max<std::size_t>(32 << 20, 4 * chunk.values.size() * sizeof(double));
    constexpr std::uint64_t shown = 10;
    const std::uint64_t total = rows_ == Rows::all ? 0 : rows_before(layout_->systems());
    const PrintedNumber end(*layout_->options.t_end);
    const bool share_end = layout_->options.records.empty(), is_end_only = layout_->is_end_only();
    for (; place.system < chunk.size; ++place.system, place.row = 0) {
      const std::size_t i = place.system;
      const auto [first, times] = layout_->rows_of(chunk, i);
      for (; place.row < times.size(); ++place.row, ++place.number) {
        if (out.all().size() >= most_bytes) return false;
        if (rows_ != Rows::all && place.number >= shown && place.number + shown < total) {
          if (place.number == shown)
            out.raw(fmt::format("... {} more rows; -o FILE saves all ...\n", total - 2 * shown));
          continue;
        }
        print_inputs(chunk, place, out);
        if (is_end_only && share_end && chunk.status[i] == Status::ok)
          out.raw(end.cell());
        else
          out.number(is_end_only ? chunk.t_reached[i] : times[place.row]);
        for (const ResultColumn& column : results_) print_result(chunk, column, i, first + place.row, out);
        out.end_row();
      }
      for (ColumnCursor& cursor : place.swept) cursor.advance();
    }
    return true;
  }

  /// Returns the number of rows that the systems before this one have.
  std::uint64_t rows_before(std::uint64_t system) const {
    const std::size_t subjects = layout_->options.records.ids().size();
    if (subjects == 0 || layout_->is_end_only()) return system * layout_->rows();
    const std::uint64_t each = layout_->systems() / subjects;
    std::uint64_t rows = 0;
    for (std::size_t subject = 0; subject * each < system; ++subject)
      rows += std::min(each, system - subject * each) * rows_of_subject(*layout_, subject).times.size();
    return rows;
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

  static void print_inputs(const Chunk& chunk, const Place& place, CsvText& out) {
    out.integer(chunk.first + place.system);
    for (const ColumnCursor& cursor : place.swept) out.raw(cursor.cell());
    for (const Column<std::string>& label : chunk.labels) out.text(label[place.system]);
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
  return unless_derived<CsvWriter>({.prepares = true, .selection_only = true, .own_rows_only = true});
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
  return unless_derived<EventWriter>({.prepares = true, .selection_only = true, .own_rows_only = true});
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
    return true;
  });
}

void EventWriter::write(const Chunk& chunk) { EventWriter::prepare(chunk)(); }
void EventWriter::close() { file_->commit(); }

}  // namespace stiffsweep
