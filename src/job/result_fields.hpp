// The fields of a result. Whatever allocates, copies or writes results goes through this one table.
#pragma once

#include <span>
#include <utility>

#include "kernels/batch.hpp"
#include "stiffsweep/solver.hpp"

namespace stiffsweep {

/// One vector of a Chunk, laid out as [column][system], or as [column][system][row].
struct ResultField {
  enum class Type { real, integer, code };
  /// In the order of a CSV row. The time reached has no column of its own: it stands in `t`.
  enum class InCsv { before_status, status, after_status, nowhere };

  /// How to reach its member of a Chunk, and of a kernel's ResultPointers.
  struct Storage {
    Type type;
    std::size_t element_bytes;
    const void* (*data)(const Chunk& chunk);
    void (*resize)(Chunk& chunk, std::size_t elements);
    void (*point)(kernel::ResultPointers& pointers, void* data);  ///< null if only the host fills it
  };

  Storage storage;
  /// Returns the number of its columns in a run, which is 0 if the run does not have the field.
  std::size_t (*stored)(const Layout& layout);
  /// Returns the columns that reach files and Python.
  std::vector<Layout::Variable> (*written)(const Layout& layout);
  bool per_row = false;
  bool has_derivatives = false;  ///< as Layout::wrt describes them
  InCsv in_csv = InCsv::before_status;
  bool restored = false;  ///< a resumed run reads it back from the store, for its summary
  const char* name =
      nullptr;  ///< of its member of SolverArrays, which the next function gives, if it has one
  std::span<std::byte> (*in_solver)(const SolverArrays& arrays) = nullptr;

  const std::byte* data(const Chunk& chunk) const {
    return static_cast<const std::byte*>(storage.data(chunk));
  }
  std::byte* data(Chunk& chunk) const { return const_cast<std::byte*>(data(std::as_const(chunk))); }
  /// Of one system, in one column.
  std::size_t cell_bytes(std::size_t rows) const { return storage.element_bytes * (per_row ? rows : 1); }
  /// Of one system, in all columns.
  std::size_t bytes_per_system(const Layout& layout) const {
    return stored(layout) * cell_bytes(layout.rows());
  }
};

/// In the order of a store's arrays. The status comes last.
std::span<const ResultField> result_fields();

/// Sizes the results for the chunk's systems.
void allocate_results(const Layout& layout, Chunk& chunk);

/// For a kernel that writes straight into the chunk.
kernel::ResultPointers pointers_into(Chunk& chunk);

/// One field of some systems, with room for `stride` of them in each column.
struct FieldSource {
  const std::byte* data;
  std::size_t systems, stride;
};

/// Copies them into the chunk, from its system `first` on.
void paste_results(const Layout& layout, const ResultField& field, FieldSource source, Chunk& chunk,
                   std::size_t first);

/// From [column][cell] to [cell][column], for elements of 8 bytes.
void interleave(const std::byte* from, std::size_t columns, std::size_t cells, std::byte* to);

struct SystemCopy {
  std::size_t source, target;
};

/// Copies all fields of single systems between chunks.
void copy_systems(const Layout& layout, const Chunk& from, Chunk& to, std::span<const SystemCopy> systems);

}  // namespace stiffsweep
