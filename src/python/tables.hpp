// The bindings that carry tables between Python and the library.
#pragma once

#include <nanobind/nanobind.h>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// Returns the inputs, doses and data of these options, as the keyword arguments of Python that would give
/// them.
nanobind::dict tables_of(const Options& options);

/// Returns the names of a table's columns, and its rows as text. The header is the line that has most of the
/// `known` names.
nanobind::tuple read_cells(const std::string& path, const std::vector<std::string>& known);

}  // namespace stiffsweep
