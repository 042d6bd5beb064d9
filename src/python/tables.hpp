// Declares the bindings that carry tables between Python and the library.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

using Doubles = nanobind::ndarray<const double, nanobind::ndim<1>, nanobind::c_contig, nanobind::device::cpu>;

inline std::vector<double> copy_of(const Doubles& array) {
  return {array.data(), array.data() + array.size()};
}

/// A column that mixes numbers and texts. It has a name, the numbers, and texts that replace the numbers
/// where they are not empty. The list of texts may be empty.
using MixedColumn = std::tuple<std::string, Doubles, std::vector<std::string>>;

/// Sets the doses of the options from columns that are in the order of DoseCells::Column.
void set_doses(Options& options, const std::vector<MixedColumn>& columns);
void set_records(Options& options, const std::vector<MixedColumn>& columns);

/// Returns the input series, doses, data and records of these options, as the keyword arguments that would
/// give them in Python.
nanobind::dict tables_of(const Options& options);

/// Reads a table, and returns the names of its columns and its rows as text. The header is taken to be the
/// line that has the most of the `known` names.
nanobind::tuple read_cells(const std::string& path, const std::vector<std::string>& known);

}  // namespace stiffsweep
