// Moves the inputs and results of a GPU worker between the host and the device, and has its Engine solve
// them.
#include "backends/cuda/workspace.hpp"

#include <algorithm>

#include "backends/events.hpp"

namespace stiffsweep::cuda {

Workspace::Workspace(const WorkerSetup& setup, std::size_t capacity, std::size_t engine_bytes)
    : job_(setup.job), module_(setup.module), capacity_(capacity), tickets_(allocate<Tickets>(1)) {
  const std::size_t stride = Piece{0, capacity}.stride(), swept = job_.layout.swept.size();
  atol_ = Mirror<kernel::Number>(job_.atol.size());
  save_at_ = Mirror<kernel::Number>::of(job_.save_at, stream_);
  if (!job_.schedule.changes.empty()) schedule_ = Mirror<double>::of(job_.schedule.changes, stream_);
  if (!job_.levels.empty()) levels_ = Mirror<kernel::Number>::of(job_.levels, stream_);
  if (job_.has_subjects()) {
    subjects_ = Mirror<kernel::Subject>::of(job_.schedule.subjects, stream_);
    stop_after_row_ = Mirror<int>::of(job_.schedule.stop_after_row, stream_);
  }
  column_of_ = Mirror<int>::of(job_.column_of, stream_);
  inputs_ = Mirror<kernel::Input>(Pass(job_).inputs.size());
  axes_ = Mirror<double>(swept * (capacity + 1));
  swept_ = allocate<double>(swept * stride);
  for (const ResultField& field : result_fields()) {
    const auto point = field.storage.point;
    results_.emplace_back(point ? field.bytes_per_system(job_.layout) * stride : 0);
    if (point) point(result_pointers_, results_.back().device.get());
  }
  stream_.launch(module_->kernel("state_bytes"), 1, &tickets_.get()->scratch);
  const std::size_t state_bytes = stream_.read(&tickets_.get()->scratch);
  engine_ = setup.make_engine({job_, setup.device, stream_, setup.kernel, state_bytes, *module_}, capacity,
                              engine_bytes);
}

/// Waits for the stream, since work may still be queued after an error, and must not outlive its buffers.
Workspace::~Workspace() {
  try {
    stream_.synchronize();
  } catch (const BackendError&) {  // NOLINT(bugprone-empty-catch): that error is on its way already
  }
}

/// Uploads only the stretch of each axis that the piece's systems use. A kernel then expands it into a value
/// for each system.
void Workspace::load(const Chunk& chunk, Piece piece) {
  std::vector<kernel::GridColumn> columns;
  std::size_t used = 0;
  for (const Column<double>& column : chunk.swept) {
    const std::uint64_t offset = (column.offset + piece.first) % column.repeat;
    const std::uint64_t length =
        std::min<std::uint64_t>(column.values.size(), (offset + piece.count - 1) / column.repeat + 1);
    columns.push_back({axes_.device.get() + used, length, column.repeat, offset,
                       swept_.get() + columns.size() * piece.stride()});
    const std::size_t start = column.position(piece.first),
                      before_wrap = std::min(length, column.values.size() - start);
    std::copy_n(&column.values[start], before_wrap, axes_.host.get() + used);
    std::copy_n(column.values.data(), length - before_wrap, axes_.host.get() + used + before_wrap);
    used += length;
  }
  axes_.upload(stream_, used);
  for (const kernel::GridColumn& column : columns)
    stream_.launch(module_->kernel("expand_column"), piece.count, column, static_cast<int>(piece.count));
}

void Workspace::load(const double* inputs, Piece piece) {
  const auto names = std::ssize(job_.layout.swept);
  unsigned* const not_finite = &tickets_.get()->not_finite;
  stream_.clear(not_finite, sizeof(unsigned));
  transpose({.from = reinterpret_cast<const unsigned long long*>(inputs + piece.first * names),
             .to = reinterpret_cast<unsigned long long*>(swept_.get()),
             .rows = static_cast<long long>(piece.count),
             .columns = names,
             .from_stride = names,
             .to_stride = static_cast<long long>(piece.stride()),
             .not_finite = not_finite});
  if (stream_.read(not_finite) > 0) throw InputError("some of the inputs are not finite");
}

void Workspace::integrate(const Pass& pass, Piece piece, const std::atomic<bool>& cancelled) {
  std::ranges::copy(pass.atol, atol_.host.get());
  atol_.upload(stream_, pass.atol.size());
  std::ranges::transform(pass.inputs, inputs_.host.get(), [&](const InputSource& source) {
    return kernel::Input{source.kind, source.value, swept_.get() + source.swept * piece.stride()};
  });
  inputs_.upload(stream_, pass.inputs.size());
  Tickets* const tickets = tickets_.get();
  kernel::Batch batch{.settings = pass.settings,
                      .systems = static_cast<int>(piece.count),
                      .stride = static_cast<int>(piece.stride()),
                      .selection = {column_of_.device.get(), static_cast<int>(job_.layout.stored.size())},
                      .inputs = inputs_.device.get(),
                      .results = result_pointers_,
                      .next_system = &tickets->systems};
  batch.settings.atol = atol_.device.get();
  batch.settings.save_at = save_at_.device.get();
  batch.settings.schedule = schedule_.device.get();
  batch.settings.levels = levels_.device.get();
  batch.settings.records.subjects = subjects_.device.get();
  batch.settings.records.stop_after_row = stop_after_row_.device.get();

  // The number of events is not known before the solve. If the log turns out too short, the piece is solved
  // again with a longer one.
  constexpr std::size_t least_event_rows = 256;
  events_ = 0;
  do {
    if (job_.options().record_events && events_ >= event_capacity_) {
      event_capacity_ = 2 * events_ + least_event_rows;
      event_rows_ =
          Mirror<double>(event_capacity_ * (kernel::EventLog::leading_columns + job_.equations.states()));
    }
    batch.events = {event_rows_.device.get(), &tickets->events, event_capacity_};
    stream_.clear(tickets, sizeof(Tickets));
    engine_->integrate(batch, cancelled);
    events_ = job_.options().record_events && !cancelled ? stream_.read(&tickets->events) : 0;
  } while (events_ > event_capacity_);
}

void Workspace::deliver(Chunk& chunk, Piece piece) {
  const std::size_t states = job_.equations.states(),
                    words = events_ * (kernel::EventLog::leading_columns + states);
  event_rows_.download(stream_, words);
  const std::span<const ResultField> fields = result_fields();
  for (std::size_t k = 0; k < fields.size(); ++k) {
    if (fields[k].storage.point)
      results_[k].download(stream_, fields[k].bytes_per_system(job_.layout) * piece.stride());
  }
  stream_.synchronize();
  for (std::size_t k = 0; k < fields.size(); ++k) {
    if (fields[k].storage.point)
      paste_results(job_.layout, fields[k], {results_[k].host.get(), piece.count, piece.stride()}, chunk,
                    piece.first);
  }
  append_events({event_rows_.host.get(), words}, states, chunk.first + piece.first, chunk.events);
}

void Workspace::deliver(std::span<std::byte* const> results, std::span<Doubt> doubts, Piece piece) {
  for (std::size_t k = 0; k < results.size(); ++k) {
    const ResultField& field = result_fields()[k];
    if (!results[k] || !field.storage.point) continue;
    const std::size_t bytes = field.bytes_per_system(job_.layout),
                      rows = field.per_row ? job_.layout.rows() : 1;
    const auto columns = static_cast<long long>(field.stored(job_.layout));
    std::byte* const target = results[k] + piece.first * bytes;
    if (columns == 1) {
      stream_.copy(target, results_[k].device.get(), piece.count * bytes);
      continue;
    }
    transpose({.from = reinterpret_cast<const unsigned long long*>(results_[k].device.get()),
               .to = reinterpret_cast<unsigned long long*>(target),
               .rows = columns,
               .columns = static_cast<long long>(piece.count * rows),
               .from_stride = static_cast<long long>(piece.stride() * rows),
               .to_stride = columns});
  }
  stream_.copy(&doubts[piece.first], result_pointers_.doubts, piece.count * sizeof(Doubt));
  stream_.synchronize();
}

void Workspace::load(const kernel::CellBlock& cells) {
  const Piece piece{0, static_cast<std::size_t>(cells.count)};
  stream_.launch(module_->kernel("read_cells"), piece.count, cells, swept_.get(), piece.stride());
}

std::size_t Workspace::deliver(const kernel::CellBlock& cells) {
  const Piece piece{0, static_cast<std::size_t>(cells.count)};
  unsigned* const failures = &tickets_.get()->failures;
  stream_.clear(failures, sizeof(unsigned));
  stream_.launch(module_->kernel("write_cells"), piece.count, cells, result_pointers_, piece.stride(),
                 failures);
  return stream_.read(failures);
}

void Workspace::deliver_doubts(Chunk& chunk) {
  stream_.copy(chunk.doubts.data(), result_pointers_.doubts, chunk.size * sizeof(Doubt));
  stream_.synchronize();
}

void Workspace::deliver_inputs(Chunk& chunk) {
  const std::size_t stride = Piece{0, chunk.size}.stride();
  for (std::size_t v = 0; v < chunk.swept.size(); ++v)
    stream_.copy(chunk.swept[v].values.data(), swept_.get() + v * stride, chunk.size * sizeof(double));
  stream_.synchronize();
}

void Workspace::replace_results(const Chunk& chunk) {
  const std::size_t stride = Piece{0, chunk.size}.stride();
  const std::span<const ResultField> fields = result_fields();
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const std::size_t cell = fields[k].cell_bytes(chunk.rows);
    for (std::size_t column = 0; fields[k].storage.point && column < fields[k].stored(job_.layout);
         ++column) {
      stream_.copy(results_[k].device.get() + column * stride * cell,
                   fields[k].data(chunk) + column * chunk.size * cell, chunk.size * cell);
    }
  }
}

void Workspace::transpose(const kernel::Transposition& matrix) const {
  stream_.launch(module_->kernel("transpose"), matrix.rows * matrix.columns, matrix);
}

}  // namespace stiffsweep::cuda
