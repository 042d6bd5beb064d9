// Declares a dimension of a sweep's grid, which is an axis, a table or a set of samples. The systems of a
// sweep are all combinations of one index from each dimension.
#pragma once

#include <span>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

constexpr std::uint64_t most_systems = 1'000'000'000'000;

/// Gives the values of one or more variables at each index. Its functions may be called from several threads
/// at once.
class Dimension {
 public:
  enum class Kind { linear_axis, logarithmic_axis, table, samples };

  virtual ~Dimension() = default;

  /// Stores the value of variable v at index first + i in columns[v][i].
  virtual void read(std::uint64_t first, std::size_t count, std::span<double* const> columns) const = 0;
  virtual void read_labels(std::uint64_t /*first*/, std::size_t /*count*/,
                           std::span<std::string* const> /*columns*/) const {}

  bool is_axis() const { return kind == Kind::linear_axis || kind == Kind::logarithmic_axis; }

  Kind kind = Kind::linear_axis;
  std::uint64_t size = 0;
  std::vector<std::string> variables;
  std::vector<std::string> labels;
  std::string description;     ///< This text differs whenever the values do. Stores record it.
  double seconds_to_read = 0;  ///< The time that reading took, for a table from a file.
};

/// Fills in `swept` and `labels` for the chunk's systems.
void read_inputs(const Sweep& sweep, Chunk& chunk);

/// Writes out a column's value for each of a chunk's first systems, as many as `systems` has room for.
void expand(const Column<double>& column, std::span<double> systems);

/// Returns all the values of an axis.
std::vector<double> values_of(const Dimension& axis);

}  // namespace stiffsweep
