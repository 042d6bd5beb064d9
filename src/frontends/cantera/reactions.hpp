// Reads the reactions of a Cantera file.
#pragma once

#include "frontends/cantera/species.hpp"

namespace stiffsweep::cantera {

/// A leniency says how a phase treats the species that a reaction names but the phase does not have.
struct Leniency {
  bool skips_reactions = false;     ///< A reaction that names such a species is left out.
  bool skips_third_bodies = false;  ///< The third-body efficiency of such a species is ignored.
};

/// Reads one reaction. Returns nothing if the reaction is to be left out.
std::optional<Reaction> read_reaction(const Field& entry, const SpeciesIndex& species, Leniency leniency);

}  // namespace stiffsweep::cantera
