// The bindings that carry tables between Python and the library.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

using Doubles = nanobind::ndarray<const double, nanobind::ndim<1>, nanobind::c_contig, nanobind::device::cpu>;

inline std::vector<double> copy_of(const Doubles& array) {
  return {array.data(), array.data() + array.size()};
}

/// A column has its name, its numbers, and the texts that take their places. The last may be left out.
using MixedColumn = std::tuple<std::string, Doubles, std::vector<std::string>>;

/// The columns are in the order of DoseCells::Column.
void set_doses(Options& options, const std::vector<MixedColumn>& columns);
void set_records(Options& options, const std::vector<MixedColumn>& columns);

/// Returns the inputs, doses and data of these options, as the keyword arguments of Python that would give
/// them.
nanobind::dict tables_of(const Options& options);

/// Returns the names of a table's columns, and its rows as text. The header is the line that has most of the
/// `known` names.
nanobind::tuple read_cells(const std::string& path, const std::vector<std::string>& known);

}  // namespace stiffsweep
