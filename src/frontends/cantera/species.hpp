// Reads the species of a Cantera file.
#pragma once

#include <unordered_map>

#include "frontends/cantera/field.hpp"
#include "frontends/cantera/mechanism.hpp"

namespace stiffsweep::cantera {

/// Returns the atomic weight of a natural element, an isotope of hydrogen or the electron.
std::optional<double> standard_atomic_weight(const std::string& symbol);

/// Reads everything about a species except its molar mass, which depends on the phase's elements.
Species read_species(const Field& entry);

/// Finds species by name. As in Cantera, a name in another letter case is accepted if only one species
/// matches it.
class SpeciesIndex {
 public:
  explicit SpeciesIndex(const std::vector<Species>& species);

  std::optional<std::size_t> find(const std::string& name) const;
  /// Returns a sentence which says that there is no such species, and suggests one.
  std::string complain_of(const std::string& name) const;
  std::size_t size() const { return names_.size(); }

 private:
  std::vector<std::string> names_;
  std::unordered_map<std::string, std::size_t> exact_;
  std::unordered_multimap<std::string, std::size_t> folded_;
};

}  // namespace stiffsweep::cantera
