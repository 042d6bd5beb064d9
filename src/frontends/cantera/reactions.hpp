// Reads the reactions of a Cantera file.
#pragma once

#include "frontends/cantera/species.hpp"

namespace stiffsweep::cantera {

/// What a phase lets pass of the species that it lacks.
struct Leniency {
  bool skips_reactions = false;     ///< A reaction that names one is left out.
  bool skips_third_bodies = false;  ///< Its efficiency is ignored.
};

/// Returns nothing for a reaction that is to be left out.
std::optional<Reaction> read_reaction(const Field& entry, const SpeciesIndex& species, Leniency leniency);

}  // namespace stiffsweep::cantera
