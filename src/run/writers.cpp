// Lets the run treat plain and parallel writers alike, and implements Writers, which feeds several writers.
#include "run/writers.hpp"

#include <algorithm>

#include "stiffsweep/run.hpp"

namespace stiffsweep {

ParallelWriter::Abilities abilities_of(const Writer& writer) {
  const auto* parallel = dynamic_cast<const ParallelWriter*>(&writer);
  return parallel ? parallel->abilities() : ParallelWriter::Abilities();
}

ParallelWriter::Finish prepare_for(Writer& writer, const Chunk& chunk) {
  if (abilities_of(writer).prepares) return static_cast<ParallelWriter&>(writer).prepare(chunk);
  return [&writer, &chunk] { writer.write(chunk); };
}

void Writers::recall_choices(Options& options) const {
  for (const auto& writer : writers_) writer->recall_choices(options);
}

void Writers::open(Layout& layout) {
  for (auto writer = writers_.rbegin(); writer != writers_.rend(); ++writer) (*writer)->open(layout);
}

bool Writers::restore(Chunk& chunk) const {
  return !writers_.empty() &&
         std::ranges::all_of(writers_, [&](const auto& writer) { return writer->restore(chunk); });
}

Writers::Abilities Writers::abilities() const {
  Abilities common{.prepares = true, .any_order = true, .selection_only = true, .own_rows_only = true};
  for (const auto& writer : writers_) {
    common.any_order &= abilities_of(*writer).any_order;
    common.selection_only &= abilities_of(*writer).selection_only;
    common.own_rows_only &= abilities_of(*writer).own_rows_only;
  }
  return unless_derived<Writers>(common);
}

Writers::Finish Writers::prepare(const Chunk& chunk) {
  std::vector<Finish> rests;
  for (const auto& writer : writers_) rests.push_back(prepare_for(*writer, chunk));
  return [rests = std::move(rests)] {
    for (const Finish& rest : rests) rest();
  };
}

void Writers::write(const Chunk& chunk) {
  for (const auto& writer : writers_) writer->write(chunk);
}

void Writers::close() {
  for (const auto& writer : writers_) writer->close();
}

}  // namespace stiffsweep
