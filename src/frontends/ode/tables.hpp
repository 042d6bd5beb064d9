// Reads and writes the table statement of the .ode format, and reads XPPAUT's table files.
#pragma once

#include <filesystem>

#include "frontends/ode/scanner.hpp"
#include "model/lookup.hpp"

namespace stiffsweep::ode {

/// A grid has `count` evenly spaced knots from `first` to `last`.
struct Grid {
  double count, first, last;

  double spacing() const { return (last - first) / (count - 1); }
};

/// Reads text of the form "COUNT FIRST LAST".
Grid read_grid(Scanner& scanner);
/// Reads text of the form "[extend] x y, x y, ...".
Lookup read_points(Scanner& scanner);
/// Reads a file that holds a grid and then its values, with one number on each line. Errors are reported at
/// `place`, which is the statement that names the file.
Lookup read_table_file(const std::filesystem::path& path, Place place);

/// Returns a table statement that lists the points.
std::string spell_table(const std::string& name, const Lookup& table);

}  // namespace stiffsweep::ode
