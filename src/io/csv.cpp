// Results and events as CSV.
#include "stiffsweep/csv.hpp"

#include <fmt/core.h>

#include "io/csv_file.hpp"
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
    file_.text("system");
    for (const std::string& name : layout.swept) file_.text(name);
    for (const std::string& name : layout.labels) file_.text(name);
    file_.text("t");
    for (const Layout::Variable& variable : layout.variables) file_.text(variable.name);
    for (const std::string& name : layout.summaries) file_.text(name);
    file_.text("status");
    for (int i = 0; i < counters(); ++i) file_.text(name_of(static_cast<Counter>(i)));
    file_.end_row();
    for (int i = 0; i < status_count; ++i)
      statuses_.push_back(std::string(name_of(static_cast<Status>(i))) + ',');
  }

  void write(const Chunk& chunk) {
    constexpr std::uint64_t shown = 10;
    const std::uint64_t total = layout_->systems() * chunk.rows;
    const Printed end(*layout_->options.t_end);
    std::vector<Cursor> swept(chunk.swept.begin(), chunk.swept.end());
    for (std::size_t i = 0; i < chunk.size; ++i) {
      for (std::size_t row = 0; row < chunk.rows; ++row) {
        const std::uint64_t number = (chunk.first + i) * chunk.rows + row;
        if (rows_ == Rows::all || number < shown || number + shown >= total) {
          print_row(chunk, swept, end, i, row);
        } else if (number == shown) {
          file_.raw(fmt::format("... {} more rows; -o FILE saves all ...\n", total - 2 * shown));
        }
      }
      for (Cursor& cursor : swept) cursor.advance();
    }
    file_.flush();
  }

  void close() { file_.commit(); }

 private:
  int counters() const { return layout_->options.stats ? counter_count : 0; }

  void print_row(const Chunk& chunk, const std::vector<Cursor>& swept, const Printed& end, std::size_t i,
                 std::size_t row) {
    const std::vector<double>& times = layout_->options.save_at;
    file_.integer(chunk.first + i);
    for (const Cursor& cursor : swept) file_.raw(cursor.cell());
    for (const Column<std::string>& label : chunk.labels) file_.text(label[i]);
    if (times.empty() && chunk.status[i] == Status::ok)
      file_.raw(end.cell());
    else
      file_.number(times.empty() ? chunk.t_reached[i] : times[row]);
    for (const Layout::Variable& variable : layout_->variables)
      file_.number(chunk.value(variable.column, i, row));
    for (std::size_t k = 0; k < layout_->summaries.size(); ++k) file_.number(chunk.summary(k, i));
    file_.raw(statuses_[static_cast<std::size_t>(chunk.status[i])]);
    for (int k = 0; k < counters(); ++k) file_.integer(chunk.counter(static_cast<Counter>(k), i));
    file_.end_row();
  }

  CsvFile file_;
  Rows rows_;
  std::optional<Layout> layout_;
  std::vector<std::string> statuses_;
};

CsvWriter::CsvWriter(const std::string& path, Rows rows) : printer_(std::make_unique<Printer>(path, rows)) {}
CsvWriter::~CsvWriter() = default;
void CsvWriter::open(Layout& layout) { printer_->open(layout); }
void CsvWriter::write(const Chunk& chunk) { printer_->write(chunk); }
void CsvWriter::close() { printer_->close(); }

class EventWriter::Printer : public CsvFile {
 public:
  using CsvFile::CsvFile;
};

EventWriter::EventWriter(const std::string& path) : printer_(std::make_unique<Printer>(path)) {}
EventWriter::~EventWriter() = default;

void EventWriter::open(Layout& layout) {
  if (!layout.options.record_events) throw InputError("an EventWriter needs Options::record_events");
  printer_->raw("system,event,t,");
  for (const std::string& name : layout.states) printer_->text(name == "event" ? "event_2" : name);
  printer_->end_row();
}

void EventWriter::write(const Chunk& chunk) {
  for (const EventRecord& event : chunk.events) {
    printer_->integer(event.system);
    printer_->integer(event.event + 1);
    printer_->number(event.t);
    for (const double value : event.states) printer_->number(value);
    printer_->end_row();
  }
}

void EventWriter::close() { printer_->commit(); }

}  // namespace stiffsweep
