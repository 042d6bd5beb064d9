// Picks a few systems that are spread evenly over a sweep.
#include "sweep/spread.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "stiffsweep/error.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {

std::vector<std::uint64_t> spread_systems(std::uint64_t systems, std::uint64_t count) {
  count = std::min(count, systems);
  if (count == 0 || count > 10'000'000) throw InputError("--systems must lie from 1 to 1e7");
  const auto boundary = [&](std::uint64_t i) {
    return i * (systems / count) + i * (systems % count) / count;
  };
  std::vector<std::uint64_t> chosen(count);
  for (std::uint64_t i = 0; i < count; ++i) {
    const double offset = std::fmod(static_cast<double>(i) * std::numbers::phi, 1.0);
    chosen[i] =
        boundary(i) + static_cast<std::uint64_t>(offset * static_cast<double>(boundary(i + 1) - boundary(i)));
  }
  if (count > 1) chosen.back() = systems - 1;
  return chosen;
}

Sweep select_systems(const Sweep& sweep, const std::vector<std::uint64_t>& systems) {
  if (systems.size() == sweep.size()) return sweep;
  std::vector<std::pair<std::string, std::vector<double>>> columns;
  for (const auto& dimension : sweep.dimensions()) {
    for (const std::string& name : dimension->variables) columns.push_back({name, {}});
  }
  Chunk one{.size = 1};
  for (const std::uint64_t system : systems) {
    one.first = system;
    read_inputs(sweep, one);
    for (std::size_t v = 0; v < columns.size(); ++v) columns[v].second.push_back(one.swept[v][0]);
  }
  Sweep result;
  for (const auto& [name, value] : sweep.settings()) result.set(name, value);
  return result.table(std::move(columns));
}

}  // namespace stiffsweep
