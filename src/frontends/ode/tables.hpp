// The table statement of the .ode format, and XPPAUT's table files.
#pragma once

#include <filesystem>

#include "frontends/ode/scanner.hpp"
#include "model/lookup.hpp"

namespace stiffsweep::ode {

/// Evenly spaced knots.
struct Grid {
  double count, first, last;

  double spacing() const { return (last - first) / (count - 1); }
};

/// COUNT FIRST LAST
Grid read_grid(Scanner& scanner);
/// [extend] x y, x y, ...
Lookup read_points(Scanner& scanner);
/// A grid and then its values, each number on a line. `place` is that of the statement.
Lookup read_table_file(const std::filesystem::path& path, Place place);

/// The statement with the points in it.
std::string spell_table(const std::string& name, const Lookup& table);

}  // namespace stiffsweep::ode
