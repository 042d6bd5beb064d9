// Describes the fields of a result, such as the values, the summaries and the statuses. All code that
// allocates, copies or writes results goes through this one table, so that it need not name each field.
#pragma once

#include <span>
#include <utility>

#include "kernels/batch.hpp"
#include "stiffsweep/solver.hpp"

namespace stiffsweep {

/// The description of one vector of a Chunk, which is laid out as [column][system] or as
/// [column][system][row].
struct ResultField {
  enum class Type { real, integer, code };
  /// The places that a field can have in a CSV row. The time reached is `nowhere`, since it appears in the
  /// column `t`.
  enum class InCsv { before_status, status, after_status, nowhere };

  /// The functions that reach the field's member of a Chunk, and its member of a kernel's ResultPointers.
  struct Storage {
    Type type;
    std::size_t element_bytes;
    const void* (*data)(const Chunk& chunk);
    void (*resize)(Chunk& chunk, std::size_t elements);
    /// Sets the kernel's pointer to the field. It is null for a field that only the host fills.
    void (*point)(kernel::ResultPointers& pointers, void* data);
  };

  Storage storage;
  /// Returns the number of columns that the field has in a run, which is 0 if the run does not have it.
  std::size_t (*stored)(const Layout& layout);
  /// Returns the columns of the field that are written to files and given to Python.
  std::vector<Layout::Variable> (*written)(const Layout& layout);
  bool per_row = false;
  /// Whether the field's columns are followed by their derivatives, as Layout::wrt describes.
  bool has_derivatives = false;
  InCsv in_csv = InCsv::before_status;
  /// Whether a resumed run reads the field back from the store, because its report needs it.
  bool restored = false;
  /// The name of the field's member of SolverArrays, which `in_solver` returns. Both are null if there is no
  /// such member.
  const char* name = nullptr;
  std::span<std::byte> (*in_solver)(const SolverArrays& arrays) = nullptr;

  const std::byte* data(const Chunk& chunk) const {
    return static_cast<const std::byte*>(storage.data(chunk));
  }
  std::byte* data(Chunk& chunk) const { return const_cast<std::byte*>(data(std::as_const(chunk))); }
  /// Returns the size of one system's values in one column.
  std::size_t cell_bytes(std::size_t rows) const { return storage.element_bytes * (per_row ? rows : 1); }
  /// Returns the size of one system's values in all columns.
  std::size_t bytes_per_system(const Layout& layout) const {
    return stored(layout) * cell_bytes(layout.rows());
  }
};

/// Returns all fields, in the order of a store's arrays. The status comes last.
std::span<const ResultField> result_fields();

/// Makes room in the chunk for the results of its systems, and clears its events.
void allocate_results(const Layout& layout, Chunk& chunk);

/// Returns the pointers through which a kernel writes straight into the chunk.
kernel::ResultPointers pointers_into(Chunk& chunk);

/// The values of one field for some systems, in memory whose columns each have room for `stride` systems.
struct FieldSource {
  const std::byte* data;
  std::size_t systems, stride;
};

/// Copies the systems of `source` into the chunk, starting at the chunk's system `first`.
void paste_results(const Layout& layout, const ResultField& field, FieldSource source, Chunk& chunk,
                   std::size_t first);

/// Transposes an array of 8-byte elements from [column][cell] to [cell][column].
void interleave(const std::byte* from, std::size_t columns, std::size_t cells, std::byte* to);

struct SystemCopy {
  std::size_t source, target;
};

/// Copies all fields of the listed systems from one chunk to another.
void copy_systems(const Layout& layout, const Chunk& from, Chunk& to, std::span<const SystemCopy> systems);

}  // namespace stiffsweep
